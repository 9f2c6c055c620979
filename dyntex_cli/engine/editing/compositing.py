"""The edits that act on finished frames, and so on every kind of model: masks and channels."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import get_args

import numpy as np

from dyntex_cli.engine.core.arrays import Floats, Frames, to_levels
from dyntex_cli.engine.core.colour import halve, to_rgb
from dyntex_cli.engine.core.layout import Footage, Layout, join_planes
from dyntex_cli.engine.editing.controls import Channel
from dyntex_cli.engine.editing.edits import Mask


def _coverage(masks: Iterable[Mask], layout: Layout) -> Floats:
    """The product of the masks, from 0 to 1, for each sample; (samples,)."""
    size = (layout.height, layout.width)
    share = np.ones(size, np.float32)
    for mask in masks:
        levels = mask.astype(np.float32)
        if mask.shape != size:
            from scipy.ndimage import zoom

            levels = zoom(
                levels, np.divide(size, mask.shape), order=1, mode="nearest", grid_mode=True
            )
        share *= levels / 255
    return join_planes([share if s == size else halve(share) for s in layout.plane_shapes])


def masked(footage: Footage, still: Frames, masks: Iterable[Mask]) -> Footage:
    """y = m moving + (1 - m) still, for a frame `still` (samples,) and the masks' product m."""
    moving = np.rint(255 * _coverage(masks, footage.layout)).astype(np.uint16)
    rest = (255 - moving) * still + np.uint16(127)

    def batches() -> Iterator[Frames]:
        for batch in footage.batches:
            mixed = np.empty_like(batch)
            for index, frame in enumerate(batch):
                mixed[index] = (moving * frame + rest) // 255
            yield mixed

    return replace(footage, batches=batches())


def by_channel(sources: Mapping[Channel, Footage]) -> Footage:
    """RGB frames, each channel taken from its own footage. Channels may share one."""
    shown = [sources[channel] for channel in get_args(Channel)]
    distinct = {id(footage): footage for footage in shown}
    layout = shown[0].layout

    def batches() -> Iterator[Frames]:
        streams = [chain.from_iterable(footage.batches) for footage in distinct.values()]
        for frames in zip(*streams, strict=True):
            rgb = {key: to_rgb(frame, layout) for key, frame in zip(distinct, frames, strict=True)}
            planes = [to_levels(rgb[id(footage)][..., k]) for k, footage in enumerate(shown)]
            yield join_planes(planes)[None]

    return Footage(
        Layout(layout.width, layout.height, "rgb", layout.matrix), batches(), shown[0].regions
    )
