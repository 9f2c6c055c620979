"""The options that say what `synth` makes."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated

from dyntex_cli import limits
from dyntex_cli.commands.options import parsers
from dyntex_cli.commands.options.common import at_most_one
from dyntex_cli.commands.options.groups import Group
from dyntex_cli.commands.options.parsers import flag, option
from dyntex_cli.commands.options.view import Viewing
from dyntex_cli.engine.settings import DEFAULT_NOVELTY, Noise, Synthesis
from dyntex_cli.errors import UsageError
from dyntex_cli.media.options import Size

DEFAULT_SECONDS = 10


@dataclass(frozen=True)
class SynthOptions:
    """A request whose length may still depend on the model: on its rate or its frame count."""

    request: Synthesis
    duration: Fraction | None
    forever: bool

    def request_for(self, rate: Fraction, learned: int) -> Synthesis:
        request = replace(self.request, rate=float(rate))
        if request.replay:
            return replace(request, frames=learned - (request.first_frame or 0))
        if self.forever or request.frames:
            return request
        frames = max(1, int((self.duration or DEFAULT_SECONDS) * rate + Fraction(1, 2)))
        if frames > limits.MAX_FRAMES:
            raise UsageError(
                f"--duration is past the limit of {limits.MAX_FRAMES:,} frames; use --forever"
            )
        return replace(request, frames=frames)


Seed = Annotated[
    int | None,
    option(
        metavar="S",
        parser=parsers.whole(0, 2**64),
        help="Another seed gives other footage. Default: 0.",
    ),
]
Novelty = Annotated[
    float | None,
    option(
        metavar="F",
        parser=parsers.real(0, 1),
        help=f"0 only re-orders the clip; 1 is the papers' random model. "
        f"Default: {DEFAULT_NOVELTY}.",
    ),
]


def _synth_options(
    view: Viewing,
    frames: Annotated[
        int | None, option(metavar="N", parser=parsers.whole(1), help="Make so many frames.")
    ] = None,
    duration: Annotated[
        Fraction | None,
        option(
            metavar="TIME",
            parser=parsers.seconds,
            help=f"Make so long a video: 90, 1.5s or 1:30. Default: {DEFAULT_SECONDS}s.",
        ),
    ] = None,
    forever: Annotated[
        bool, flag("--forever", help="Go on until Ctrl-C, or until the pipe closes.")
    ] = False,
    loop: Annotated[bool, flag("--loop", help="Make the last frame lead into the first.")] = False,
    replay: Annotated[
        bool, flag("--replay", help="Write the clip as the model reconstructs it.")
    ] = False,
    seed: Seed = None,
    first_frame: Annotated[
        int | None,
        option(
            metavar="N",
            parser=parsers.whole(0),
            help="Start from this frame of the clip; the first is 0.",
        ),
    ] = None,
    novelty: Novelty = None,
    noise: Annotated[
        Noise | None,
        option(
            metavar="gaussian|sampled",
            help="Draw the driving noise from a Gaussian (default) or from the clip's residuals.",
        ),
    ] = None,
    canvas: Annotated[
        Size | None,
        option(
            metavar="WxH",
            parser=parsers.size,
            help="For spot, ar and mar: grow the texture to this size.",
        ),
    ] = None,
    no_color_match: Annotated[
        bool, flag("--no-color-match", help="For spot, ar and mar: leave the colours Gaussian.")
    ] = False,
) -> SynthOptions:
    at_most_one(frames=frames, duration=duration, forever=forever, replay=replay)
    at_most_one(loop=loop, forever=forever, replay=replay)
    at_most_one(replay=replay, novelty=novelty)
    at_most_one(replay=replay, noise=noise)
    if duration == 0:
        raise UsageError("--duration must be more than 0")
    request = Synthesis(
        frames=frames,
        seed=seed or 0,
        novelty=novelty,
        noise=noise,
        first_frame=first_frame,
        loop=loop,
        replay=replay,
        canvas=(canvas.width, canvas.height) if canvas else None,
        color_match=not no_color_match,
        view=view,
    )
    return SynthOptions(request, duration, forever)


Synthesizing = Annotated[SynthOptions, Group(_synth_options)]
