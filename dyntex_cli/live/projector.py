"""Plays one synthesis, while the next is made ready out of sight."""

import threading
import time
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Generic, TypeVar

from dyntex_cli.engine.core.arrays import Frames
from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.linear.rendering import short_batches

SETTLING_SECONDS = 0.12  # for which a slider must rest before its synthesis is begun

Settings = TypeVar("Settings")


class Projector(Generic[Settings]):
    """`start` makes the endless footage for some settings. Only the latest ones are ever begun."""

    def __init__(
        self, start: Callable[[Settings], Footage], settings: Settings, batch: int
    ) -> None:
        self._start, self._batch = start, batch
        self._wanted = self._shown = settings
        self._reel = self._threaded(settings)
        self._state, self._playing = threading.Lock(), threading.Lock()
        self._is_preparing = False
        self._failure: Exception | None = None

    @property
    def layout(self) -> Layout:
        return self._reel[0]

    @property
    def is_behind(self) -> bool:
        """Whether it still plays settings that are no longer wanted."""
        return self._shown != self._wanted

    def want(self, settings: Settings) -> None:
        with self._state:
            self._wanted = settings
            if self.is_behind and not self._is_preparing:
                self._is_preparing = True
                threading.Thread(target=self._catch_up, daemon=True).start()

    def next_frame(self) -> tuple[Frames, Layout]:
        """A frame (samples,). It raises what kept the latest settings from starting."""
        if self._failure:
            raise self._failure
        with self._playing, short_batches(self._batch):
            layout, frames = self._reel
            return next(frames), layout

    def _threaded(self, settings: Settings) -> tuple[Layout, Iterator[Frames]]:
        """The first frame takes longest, so it is made here."""
        footage = self._start(settings)
        frames = chain.from_iterable(footage.batches)
        with short_batches(1):
            return footage.layout, chain([next(frames)], frames)

    def _catch_up(self) -> None:
        while True:
            with self._state:
                settings, self._is_preparing = self._wanted, self.is_behind
                if not self._is_preparing:
                    return
            time.sleep(SETTLING_SECONDS)
            if settings == self._wanted:
                try:
                    self._reel, self._shown = self._threaded(settings), settings
                except Exception as error:
                    self._failure = error
                    return
