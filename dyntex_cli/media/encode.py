"""The ffmpeg arguments that turn raw frames into an output format, in the same colours."""

from dataclasses import replace

from dyntex_cli.engine.core.layout import Display, Layout
from dyntex_cli.media import ffmpeg
from dyntex_cli.media.formats import Format

LARGEST_STANDARD_DEFINITION = 576  # rows; above it, players expect BT.709
_PALETTE = "split[a][b];[a]palettegen=reserve_transparent=0[p];[b][p]paletteuse=dither=sierra2_4a"


def stored_layout(layout: Layout, form: Format) -> Layout:
    """The colour encoding that frames of `layout` get in the file."""
    if form.colour == "unchanged" or (
        layout.pixels == "gray" and form.colour in ("packed", "planar")
    ):
        return layout
    if form.colour in ("packed", "bgra"):
        return Layout(layout.width, layout.height, "rgb")
    if form.colour == "planar":  # y4m has no tag for the matrix, and is read as BT.601
        pixels = layout.pixels if layout.is_yuv else "yuv444"
        return Layout(layout.width, layout.height, pixels, "smpte170m", full_range=False)
    if layout.is_yuv and layout.matrix in ("smpte170m", "bt709", "bt2020nc"):
        return replace(layout, pixels="yuv420", full_range=False)
    is_large = layout.height > LARGEST_STANDARD_DEFINITION
    return replace(
        layout, pixels="yuv420", matrix="bt709" if is_large else "smpte170m", full_range=False
    )


def _pixel_format(stored: Layout, form: Format) -> str:
    if form.colour not in ("packed", "planar", "unchanged"):
        return form.colour
    if stored.pixels == "rgb":
        return "rgb24" if form.colour == "packed" else "bgr0"
    return ffmpeg.PIXEL_FORMATS[stored.pixels]


def _tags(layout: Layout, display: Display) -> str:
    tags = f"setparams=range={ffmpeg.colour_range(layout)}"
    tags += f":color_primaries={display.primaries}:color_trc={display.transfer}"
    return tags + (f":colorspace={layout.matrix}" if layout.is_yuv else "")


def encoder_arguments(
    layout: Layout,
    display: Display,
    form: Format,
    scaled: tuple[int, int],
    final: tuple[int, int],
    crf: int | None,
) -> list[str]:
    """Everything but the output's name. Frames are scaled to `scaled`, then cut to `final`."""
    stored = stored_layout(layout, form)
    filters = ["shuffleplanes=1:2:0"] if layout.pixels == "rgb" else []  # ffmpeg's order is G, B, R
    filters.append(_tags(layout, display))
    if final != scaled:
        filters.append(f"scale={max(2, scaled[0])}:{max(2, scaled[1])}:{ffmpeg.EXACT_SCALING}")
        filters.append(f"crop={final[0]}:{final[1]}:0:0")
    scale = f"scale={final[0]}:{final[1]}:{ffmpeg.EXACT_SCALING}"
    scale += f":out_range={ffmpeg.colour_range(stored)}"
    scale += f":out_color_matrix={stored.matrix}" if stored.is_yuv else ""
    aspect = display.pixel_aspect
    filters += [scale, f"format={_pixel_format(stored, form)}", _tags(stored, display)]
    filters.append(f"setsar={aspect.numerator}/{aspect.denominator}:max=65535")
    if form.muxer == "image2":  # viewers would apply a video's gamma to the stored levels
        filters.append("setparams=color_primaries=unknown:color_trc=unknown")
    if form.muxer == "gif":
        filters.append(_PALETTE)
    quality = (
        [] if form.default_crf is None else ["-crf", str(form.default_crf if crf is None else crf)]
    )
    return [
        *("-f", "rawvideo", "-pixel_format", ffmpeg.PIXEL_FORMATS[layout.pixels]),
        *("-video_size", f"{layout.width}x{layout.height}", "-framerate", str(display.rate)),
        *("-i", "pipe:0", "-vf", ",".join(filters), "-fps_mode", "passthrough"),
        *("-color_range", ffmpeg.colour_range(stored)),  # or ffmpeg narrows full-range frames
        *(*form.codec, *quality, "-fflags", "+bitexact", "-f", form.muxer),
    ]
