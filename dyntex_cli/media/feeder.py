"""Hands each frame to every outlet, while the next batch is being made."""

import contextvars
import threading
from collections.abc import Sequence

import numpy as np

from dyntex_cli.engine.core.arrays import Frames
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Footage
from dyntex_cli.errors import ClosedPipe, Interrupted
from dyntex_cli.media.outlets import Outlet


class Feeder:
    """Writes from a thread, where no signal can cut a frame in two.

    Nothing waits for that thread after an interrupt, as the reader of a stream may have stalled.
    """

    def __init__(self, outlets: Sequence[Outlet], total: int | None) -> None:
        self.files = [outlet for outlet in outlets if not outlet.output.is_stream]
        self.streams = [outlet for outlet in outlets if outlet.output.is_stream]  # still read
        self.count, self._total = 0, total
        self._is_stopped = False
        self._error: BaseException | None = None
        self._writing_files = threading.Lock()

    def run(self, footage: Footage, host: Host) -> Interrupted | None:
        """Feed all frames. An interrupt is returned, not raised, if it ends an endless file."""
        writing = None
        try:
            for batch in footage.batches:
                self._await(writing)
                if self._is_stopped:
                    break
                host.progress("writing", self.count, self._total)
                in_scope = contextvars.copy_context().run
                writing = threading.Thread(target=in_scope, args=(self._write, batch), daemon=True)
                writing.start()
            self._await(writing)
        except BaseException as error:
            self._is_stopped = True
            if self._total is None and self.files and self.count and isinstance(error, Interrupted):
                with self._writing_files:
                    self.streams = []
                    return error
            raise
        return None

    def _await(self, writing: threading.Thread | None) -> None:
        if writing:
            writing.join()
        if self._error:
            raise self._error

    def _write(self, batch: Frames) -> None:
        try:
            for frame in np.ascontiguousarray(batch):
                with self._writing_files:
                    if self._is_stopped:
                        return
                    for outlet in self.files:
                        outlet.write(frame.data)
                    self.count += 1
                self._write_streams(frame.data)
        except BaseException as error:
            self._error = error

    def _write_streams(self, frame: memoryview) -> None:
        for outlet in self.streams:
            try:
                outlet.write(frame)
            except ClosedPipe:
                self.streams = [other for other in self.streams if other is not outlet]
                if not (self.files or self.streams):
                    raise
                if self._total is None and not self.streams:
                    self._is_stopped = True
