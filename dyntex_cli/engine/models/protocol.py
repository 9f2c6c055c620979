"""What every model kind provides."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Protocol, Self, runtime_checkable

from dyntex_cli.engine.arrays import Frames
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.layout import Footage, Layout
from dyntex_cli.engine.panels import Panel
from dyntex_cli.engine.settings import FitOptions, Synthesis

if TYPE_CHECKING:
    from dyntex_cli.engine.models.lds import Lds


class Model(Protocol):
    """A frozen dataclass of arrays, plain values and more such dataclasses.

    `archive` saves and loads it by its annotations, and on loading calls `check` on each record.
    """

    kind: ClassVar[str]

    @classmethod
    def fit(cls, frames: Frames, layout: Layout, options: FitOptions, host: Host) -> Self:
        """Learn from frames (frames, samples)."""

    @property
    def layout(self) -> Layout:
        """The layout of the frames that it makes by default."""

    @property
    def order(self) -> int:
        """The size of its state."""

    @property
    def path_length(self) -> int | None:
        """How many states of the clip it keeps; None if it keeps no path."""

    def check(self) -> None:
        """Raise `InvalidModelError` if its parts do not fit together."""

    def facts(self) -> dict[str, float | int | str | bool]:
        """How well it fits, for `info`."""

    def panels(self) -> list[Panel]:
        """Its pictures, for `info --plot`."""

    def synthesize(self, request: Synthesis, host: Host) -> Footage:
        """Exactly `request.frames` frames, in memory that does not grow with their number."""


@runtime_checkable
class Linear(Protocol):
    """A kind whose pictures come from one linear system, which `kl` and `martin` can compare."""

    def linear_system(self) -> "Lds":
        """That system, without any warp that the kind lays over it."""


@runtime_checkable
class Warping(Protocol):
    """A kind that must register a frame before its linear system can explain it."""

    @property
    def source(self) -> Layout:
        """The layout of the clip that was learned."""

    def future(self, frames: Frames, layout: Layout, count: int, host: Host) -> Iterator[Frames]:
        """The `count` frames (samples,) that are expected after the last of `frames`."""

    def forecast(self, frames: Frames, layout: Layout, horizon: int, host: Host) -> Frames:
        """Row t is frame t + horizon as predicted from frames[: t + 1] alone.

        `frames` (frames, samples) have the size of the clip that was learned, as has the result.
        """
