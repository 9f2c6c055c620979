"""Reads clips that are not videos: .npy arrays and folders of images."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from dyntex_cli import limits
from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray, Frames, to_levels
from dyntex_cli.engine.core.colour import from_rgb
from dyntex_cli.engine.core.layout import Display, Layout, join_planes
from dyntex_cli.errors import DyntexError
from dyntex_cli.media.inputs import Input
from dyntex_cli.media.names import frames_of_folder
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.source import TRANSPARENCY_NOTICE, Source
from dyntex_cli.runtime import console

OVERSHOOT = 0.1  # of the range: floating-point frames may ring past black and white
_ARRAY_SHAPES = "(frames, height, width) or (frames, height, width, 3)"


def open_array(source: Input, options: ReadOptions) -> Source:
    """A .npy file of whole numbers up to 255 or 65535, or of floats up to 1 or 255."""
    source.file.seek(0)
    try:
        first_version = npy.read_magic(source.file) == (1, 0)
        read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, column_major, dtype = read(source.file)
        if dtype.kind not in "buif":
            raise DyntexError(f"the array holds {dtype}, not pixel values; save it as uint8")
        if len(shape) not in (3, 4) or shape[3:] not in ((), (1,), (3,), (4,)) or min(shape) < 1:
            raise DyntexError(f"the array's shape is {shape}; a clip is {_ARRAY_SHAPES}")
        offset, order = source.file.tell(), ("F" if column_major else "C")
        array = np.memmap(source.file, dtype, "r", offset, shape, order)  # type: ignore[call-overload]
    except (DyntexError, OSError):
        raise
    except Exception:  # numpy answers a bad header with many kinds of exception
        raise DyntexError("the array is truncated or damaged; save it again") from None
    gain = _gain_to_levels(array)

    def picture(index: int) -> AnyArray:
        paging.release(array)
        frame: AnyArray = np.asarray(array[index])
        return frame if dtype == np.uint8 else to_levels(frame.astype(np.float32) * gain)

    return _source(picture, len(array), options, is_gray=shape[3:] in ((), (1,)))


def _gain_to_levels(array: AnyArray) -> float:
    if array.dtype == np.uint8:
        return 1
    low, high = float(array.min()), float(array.max())
    if not np.isfinite([low, high]).all():
        raise DyntexError("the array has values that are not finite; replace them")
    is_float = array.dtype.kind == "f"
    whites = {"b": [1], "f": [1, 255]}.get(array.dtype.kind, [255, 65535])
    for white in whites:
        slack = OVERSHOOT * white * is_float
        if -slack <= low and high <= white + slack:
            return 255 / white
    raise DyntexError(f"the array's values run from {low:g} to {high:g}; scale them to 0-255")


def open_folder(folder: Path, options: ReadOptions) -> Source:
    """The images of a folder in natural order."""
    paths, strays = frames_of_folder(folder)
    if not paths:
        raise DyntexError("the folder holds no frames; name a video, or a folder of images")
    if strays:
        console.note(
            f"read as one clip; left out {len(strays)} other file(s), such as {strays[0].name}"
        )
    is_gray = all(
        read_image(path).ndim == 2 for path in {paths[0], paths[len(paths) // 2], paths[-1]}
    )
    return _source(lambda index: read_image(paths[index]), len(paths), options, is_gray=is_gray)


def read_image(path: Path) -> AnyArray:
    """An upright 8-bit image: (height, width), or (height, width, 3 or 4) in RGB and alpha."""
    import imageio.v3 as imageio

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,  # a name could be taken for a URL or a member of a zip file
            imageio.imopen(file, "r", plugin="pillow") as image,
        ):
            about = image.metadata(index=0)
            width, height = about["shape"]
            limits.check_frame_size(width, height)
            stored = about["mode"]
            mode = "RGBA" if "A" in stored or "transparency" in about else "RGB"
            is_plain = stored in ("1", "L", "I", "F") or stored.startswith("I;")
            how: dict[str, Any] = {"mode": None if is_plain else mode, "rotate": True}
            pixels: AnyArray = image.read(index=0, **how)
    except (DyntexError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception:  # each of Pillow's decoders has its own exceptions
        raise DyntexError(f"{path.name} is truncated or not an image; replace it") from None
    if pixels.dtype == np.uint8:
        return pixels
    gain = 255 / 65535 if pixels.dtype.kind in "iu" else _gain_to_levels(pixels)
    return to_levels(pixels.astype(np.float32) * gain)


def resize_image(image: AnyArray, width: int, height: int) -> AnyArray:
    """An 8-bit image at another size."""
    if image.shape[:2] == (height, width):
        return image
    from PIL import Image

    return np.asarray(Image.fromarray(image).resize((width, height), Image.Resampling.BICUBIC))


def _source(
    picture: Callable[[int], AnyArray], count: int, options: ReadOptions, *, is_gray: bool
) -> Source:
    height, width = picture(0).shape[:2]
    layout = Layout(
        *options.final_size(width, height), "gray" if is_gray or options.gray else "rgb"
    )
    display = Display(options.rate) if options.rate else Display()
    indices = range(count)[options.frame_range(display.rate)]
    noticed: set[str] = set()

    def note_once(text: str) -> None:
        if text not in noticed:
            noticed.add(text)
            console.note(text)

    def batches() -> Iterator[Frames]:
        for index in indices:
            image = picture(index)
            if image.shape[2:] == (1,):
                image = image[..., 0]
            elif image.shape[2:] == (4,):
                if image[..., 3].min() < 255:
                    note_once(TRANSPARENCY_NOTICE)
                image = to_levels(image[..., :3] * (image[..., 3:] / np.float32(255)))
            if image.shape[:2] != (height, width):
                note_once(f"the frames differ in size; all are scaled to {width}x{height}")
                image = resize_image(image, width, height)
            if crop := options.crop:
                image = image[crop.top : crop.top + crop.height, crop.left : crop.left + crop.width]
            yield _samples(resize_image(image, layout.width, layout.height), layout)[None]

    return Source(layout, display, batches(), len(indices))


def _samples(image: AnyArray, layout: Layout) -> Frames:
    if image.ndim == 2:
        return join_planes([image] * len(layout.plane_shapes))
    if layout.pixels == "gray":
        return to_levels(from_rgb(image, layout))
    return join_planes([image[..., channel] for channel in range(3)])
