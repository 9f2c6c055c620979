"""Reads a video through ffmpeg, in the clip's own colour encoding where the engine has it."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from io import BufferedReader
from typing import Any, cast, get_args

import numpy as np

from dyntex_cli.engine.core.arrays import Frames, to_levels
from dyntex_cli.engine.core.colour import luma
from dyntex_cli.engine.core.layout import Display, Layout, Matrix, Primaries, Transfer
from dyntex_cli.errors import DyntexError
from dyntex_cli.media import ffmpeg
from dyntex_cli.media.inputs import Input
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.probe import VIDEO_STREAM, Probe, probe
from dyntex_cli.media.source import TRANSPARENCY_NOTICE, Source
from dyntex_cli.media.truncation import ends_early
from dyntex_cli.runtime import console

BATCH_BYTES = 2**21
SEEK_MARGIN = 10  # seconds decoded before --from, as not every container seeks to a key frame
_HDR_TRANSFERS = ("smpte2084", "arib-std-b67")
_HAS_ALPHA = re.compile(r"yuva|gbrap|ya\d|rgba|bgra|argb|abgr|pal8|ayuv|vuya")
_IS_RGB = re.compile(r"rgb|bgr|gbr|pal8|bayer|xyz")
_IS_GRAY = re.compile(r"gray|ya\d|mono")
_IS_420 = re.compile(r"420|410|nv12|nv21|p01\d")
_CUT_SHORT = re.compile(r"(?i)prematurely|partial file|truncat|packet corrupt|end of file")
_DAMAGED = re.compile(r"\[error\]|(?i:corrupt|concealing)")


@contextmanager
def open_video(source: Input, options: ReadOptions) -> Iterator[Source]:
    """Start decoding; each stored frame comes once, whatever its timing."""
    found = probe(source)
    layout = _layout(found, options)
    is_hdr = found.transfer in _HDR_TRANSFERS
    display = Display(options.rate or found.rate, found.pixel_aspect)
    if is_hdr:
        console.note("HDR video is tone-mapped to standard range")
    else:
        primaries = _known(found.primaries, Primaries, display.primaries)
        transfer = _known(found.transfer, Transfer, display.transfer)
        display = replace(display, primaries=primaries, transfer=transfer)
    expected = None
    if found.duration is not None:
        stored = round(found.duration * found.rate)
        expected = len(range(stored)[options.frame_range(display.rate)])
    with closing(_batches(source, found, layout, options)) as batches:
        yield Source(layout, display, batches, expected, found.has_audio)


def _known(tag: str, choices: Any, default: str) -> Any:
    return tag if tag in get_args(choices) else default


def _layout(found: Probe, options: ReadOptions) -> Layout:
    width, height = options.final_size(found.width, found.height)
    name, crop = found.pixel_format, options.crop
    if options.gray or _IS_GRAY.search(name):
        return Layout(width, height, "gray")
    if _IS_RGB.search(name) or _has_alpha(found):
        return Layout(width, height, "rgb")
    splits_chroma = crop is not None and (crop.left % 2 == 1 or crop.top % 2 == 1)
    layout = Layout(
        width, height, "yuv420" if _IS_420.search(name) and not splits_chroma else "yuv444"
    )
    if found.transfer in _HDR_TRANSFERS:
        return replace(layout, matrix="bt709", full_range=False)
    # Like ffmpeg, take an untagged clip for BT.601 in limited range.
    full_range = found.colour_range == "pc" or name.startswith("yuvj")
    return replace(layout, matrix=_known(found.matrix, Matrix, "smpte170m"), full_range=full_range)


def _has_alpha(found: Probe) -> bool:
    return bool(found.alpha_decoder or _HAS_ALPHA.search(found.pixel_format))


def _filters(found: Probe, layout: Layout, options: ReadOptions) -> list[str]:
    filters = ["bwdif=mode=send_frame:deint=interlaced"] if found.interlaced else []
    if found.transfer in _HDR_TRANSFERS:
        matrix = "bt2020nc" if found.matrix == "unknown" else found.matrix
        primaries = "bt2020" if found.primaries == "unknown" else found.primaries
        filters += [
            f"format=yuv444p16le|gbrp16le,setparams=colorspace={matrix}:color_primaries={primaries}",
            "zscale=transfer=linear:npl=203,format=gbrpf32le,zscale=primaries=bt709",
            "tonemap=mobius:desat=0,zscale=transfer=bt709",
        ]
    if crop := options.crop:
        # The first scale brings frames of another size, later in the stream, to the probed one.
        filters.append(f"scale={found.width}:{found.height}:{ffmpeg.EXACT_SCALING}")
        if layout.pixels == "yuv444":
            filters.append("format=yuv444p")
        filters.append(f"crop={crop.width}:{crop.height}:{crop.left}:{crop.top}:exact=1")
    scale = f"scale={layout.width}:{layout.height}:{ffmpeg.EXACT_SCALING}"
    if _has_alpha(found):
        return [*filters, scale, "format=gbrap"]
    if layout.pixels == "gray":
        scale += ":in_color_matrix=bt601"  # takes Y as stored, whatever its matrix
    if layout.is_yuv and found.matrix != "unknown":
        scale += f":out_color_matrix={layout.matrix}"
    if layout.pixels == "gray" or found.colour_range != "unknown":
        scale += f":out_range={ffmpeg.colour_range(layout)}"
    return [*filters, scale, f"format={ffmpeg.PIXEL_FORMATS[layout.pixels]}"]


def _arguments(
    found: Probe, layout: Layout, options: ReadOptions, *, can_seek: bool
) -> tuple[list[str], list[str]]:
    before = ["-c:v", found.alpha_decoder] if found.alpha_decoder else []
    filters = _filters(found, layout, options)
    if options.rate is None:
        skipped = max(0, int(options.start or 0) - SEEK_MARGIN) if can_seek else 0
        before += ["-ss", str(skipped)] if skipped else []
        # Half a millisecond, as Matroska rounds its times to whole ones.
        limits = {"start": options.start, "end": options.end}
        trim = [f"{k}={max(0, t - skipped - 0.0005):.6f}" for k, t in limits.items() if t]
        if trim:
            filters.insert(0, f"settb=AVTB,trim={':'.join(trim)}")
    after = [*VIDEO_STREAM, "-vf", ",".join(filters), "-fps_mode", "passthrough"]
    return before, [*after, "-threads", "1", "-f", "rawvideo", "pipe:1"]


def _batches(
    source: Input, found: Probe, layout: Layout, options: ReadOptions
) -> Generator[Frames, None, None]:
    pixels = layout.width * layout.height
    frame_bytes = 4 * pixels if _has_alpha(found) else layout.samples
    wanted = options.frame_range(options.rate) if options.rate else slice(0, None)
    position, noticed = 0, False
    with source.decoder(*_arguments(found, layout, options, can_seek=not source.is_pipe)) as child:
        while wanted.stop is None or position < wanted.stop:
            batch = np.empty((max(1, BATCH_BYTES // frame_bytes), frame_bytes), np.uint8)
            count = cast(BufferedReader, child.output).readinto(batch.data) // frame_bytes
            if count == 0:
                break
            stop = count if wanted.stop is None else min(count, wanted.stop - position)
            batch = batch[max(0, wanted.start - position) : stop]
            position += count
            if not len(batch):
                continue
            if _has_alpha(found):
                if batch[:, 3 * pixels :].min() < 255 and not noticed:
                    noticed = True
                    console.note(TRANSPARENCY_NOTICE)
                yield _over_black(batch, layout)
            else:
                yield _from_gbr(batch, pixels) if layout.pixels == "rgb" else batch
        else:
            return
        status = child.wait()
    log = "\n".join(
        line for line in child.log if not line.startswith(("[rawvideo", "[vost", "[out"))
    )
    if status != 0 and (status < 0 or position == 0 or not _DAMAGED.search(log)):
        raise DyntexError(f"decoding failed ({child.complaint()}); check that the file plays")
    if _CUT_SHORT.search(log) or (options.end is None and ends_early(source, found)):
        console.warn(
            "truncated",
            f"the file is truncated; using the {position} frames that could be read "
            "(copy it again, or end earlier with --to)",
        )
    elif _DAMAGED.search(log):
        console.warn(
            "damaged-frames", "some frames are damaged; pick a clean part with --from and --to"
        )


def _from_gbr(batch: Frames, pixels: int) -> Frames:
    return np.concatenate([batch[:, 2 * pixels : 3 * pixels], batch[:, : 2 * pixels]], axis=1)


def _over_black(batch: Frames, layout: Layout) -> Frames:
    pixels = layout.width * layout.height
    rgb, alpha = _from_gbr(batch, pixels), batch[:, 3 * pixels :]
    if alpha.min() < 255:
        rgb = to_levels(rgb * np.tile(alpha / np.float32(255), 3))
    if layout.pixels == "gray":
        return to_levels(luma(rgb, replace(layout, pixels="rgb"))).reshape(len(rgb), -1)
    return rgb
