"""Resamples frames, plane by plane. Past its edge a picture repeats its last pixel."""

import cv2
import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Frames
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout, join_planes
from dyntex_cli.engine.warping.homography import FrameSize, conjugate, scaling
from dyntex_cli.engine.warping.mesh import Field, positions

_TO_CHROMA = scaling(0.5, -0.25)


def warp_image(image: AnyArray, homography: Doubles, size: FrameSize) -> AnyArray:
    """out(p) = image(H p), bilinear, for an output of `size`."""
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    return cv2.warpPerspective(image, homography, size, None, flags, cv2.BORDER_REPLICATE)


def warp_frame(
    frame: AnyArray,
    layout: Layout,
    homography: AnyArray,
    target: Layout,
    *,
    repeat_edge: bool = True,
) -> AnyArray:
    """out(p) = frame(H p), bicubic; (layout.samples,) -> (target.samples,)."""
    flags, planes = cv2.WARP_INVERSE_MAP | cv2.INTER_CUBIC, []
    border = cv2.BORDER_REPLICATE if repeat_edge else cv2.BORDER_CONSTANT
    for number, plane in enumerate(layout.split(frame)):
        is_halved = number > 0 and layout.pixels == "yuv420"
        mapping = conjugate(homography, _TO_CHROMA) if is_halved else homography
        size = target.plane_shapes[number][::-1]
        planes.append(cv2.warpPerspective(plane, mapping, size, None, flags, border))
    return join_planes(planes)


def rectify(
    frames: Frames, layout: Layout, homographies: Doubles, target: Layout, host: Host
) -> Frames:
    """`warp_frame` on each frame of a clip, with its own homography."""
    steady = host.allocate((len(frames), target.samples), np.uint8)
    for time, homography in enumerate(homographies):
        steady[time] = warp_frame(frames[time], layout, homography, target)
        paging.release(frames)
        paging.release(steady)
        host.progress("steadying", time + 1, len(frames))
    return steady


def remap_image(image: AnyArray, x: AnyArray, y: AnyArray, *, sharp: bool = False) -> AnyArray:
    """out[i, j] = image at (x[i, j], y[i, j]); bicubic if `sharp`, else bilinear."""
    method = cv2.INTER_CUBIC if sharp else cv2.INTER_LINEAR
    return cv2.remap(image, x, y, method, None, cv2.BORDER_REPLICATE)


def bend_frame(frame: AnyArray, layout: Layout, shift: Field) -> AnyArray:
    """out(p) = frame(p + shift(p)), for a frame (samples,) and shifts (rows, columns)."""
    full, *others = layout.plane_shapes
    maps = [positions(shift, full)] * (1 + len(others))
    if layout.pixels == "yuv420":
        maps[1:] = [positions(shift, others[0], (layout.height / 2, layout.width / 2))] * 2
    pairs = zip(layout.split(frame), maps, strict=True)
    return join_planes([remap_image(plane, x, y, sharp=True) for plane, (x, y) in pairs])


def resize(image: AnyArray, size: FrameSize) -> AnyArray:
    """A copy of `size`, averaged over areas if it is smaller."""
    method = cv2.INTER_AREA if size[0] <= image.shape[1] else cv2.INTER_LINEAR
    return cv2.resize(image, size, interpolation=method)


def blur(image: AnyArray, sigma: float) -> AnyArray:
    """Gaussian smoothing, in floating point."""
    return cv2.GaussianBlur(np.asarray(image, np.float32), (0, 0), sigma)


def gradients(image: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Central differences along x and along y."""
    return (
        cv2.Sobel(image, cv2.CV_32F, 1, 0, ksize=1, scale=0.5),
        cv2.Sobel(image, cv2.CV_32F, 0, 1, ksize=1, scale=0.5),
    )
