"""Keeps memory-mapped arrays from filling the process's resident memory."""

import mmap

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray

# A smaller mapping is left resident, as faulting it in again on every pass costs more.
LARGE_BYTES = 256 * 2**20


def release(array: AnyArray) -> None:
    """Hand the pages of a large mapped array back to the system's cache; its values stay."""
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and len(owner) > LARGE_BYTES and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)
