"""Names for the array types that the engine passes around, and a check of their shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.errors import InvalidModelError

AnyArray = NDArray[Any]
Frames = NDArray[np.uint8]  # (frames, samples): each row holds a `Layout`'s planes in turn
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.int64]

TINY = 1e-30  # keeps a quotient defined where a clip has no variation at all


def expect_shape(name: str, array: AnyArray, *shape: int | None) -> None:
    """Raise `InvalidModelError` unless `array` has `shape`; None stands for any size above 0."""
    if array.ndim != len(shape) or any(
        size < 1 if wanted is None else size != wanted
        for size, wanted in zip(array.shape, shape, strict=True)
    ):
        raise InvalidModelError(f"{name} has the inconsistent shape {array.shape}")


def to_levels(values: AnyArray) -> NDArray[np.uint8]:
    """Round to the nearest of the 8-bit levels."""
    levels: NDArray[np.uint8] = np.clip(values + np.float32(0.5), 0, 255).astype(np.uint8)
    return levels
