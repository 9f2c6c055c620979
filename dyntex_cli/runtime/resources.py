"""How much memory and disk a job may use, and where arrays too large for memory go."""

import math
import mmap
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from dyntex_cli.engine.core.arrays import AnyArray, Frames
from dyntex_cli.engine.core.host import Host
from dyntex_cli.errors import DyntexError, OutOfMemoryError
from dyntex_cli.runtime import console

# Past this a file is as fast as memory, as the system caches it, and can never exhaust memory.
LARGEST_IN_MEMORY = 1_000_000_000
ASSUMED_MEMORY = 8_000_000_000
REMEDY = "use --resize, a lower --order or fewer frames"

_sharers = 1


def share_memory(jobs: int) -> None:
    """Declare that this process is one of `jobs` that run at once."""
    global _sharers
    _sharers = jobs


def available_memory() -> int:
    """Bytes that this job may use: its share of what the machine and its container allow."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError, ValueError):
        after_label = Path("/proc/meminfo").read_text().split("MemAvailable:")[1]
        limits.append(int(after_label.split()[0]) * 1024)
    for container_limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", container_limit).read_text()))
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["DYNTEX_MEMORY_MB"]) * 10**6)
    share = min(limits, default=ASSUMED_MEMORY) // _sharers
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            return min(share, address_space)
    return share


def require_memory(needed: int, remedy: str = REMEDY) -> None:
    """Fail before the work starts if `needed` bytes of memory are not to be had."""
    available = available_memory()
    if needed > available:
        raise OutOfMemoryError(
            f"needs about {console.format_bytes(needed)} of memory, "
            f"and {console.format_bytes(available)} is available; {remedy}"
        )


def require_disk(folder: Path, needed: int, remedy: str = REMEDY) -> None:
    """Fail before the work starts if `folder` has no room for `needed` bytes."""
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise DyntexError(
            f"needs about {console.format_bytes(needed)} of disk space in {folder}, "
            f"and {console.format_bytes(free)} is free; {remedy}"
        )


def _memory_allowance() -> int:
    return min(LARGEST_IN_MEMORY, available_memory() // 4)


def _scratch_file(size: int) -> IO[bytes]:
    """A file with no name, which the system removes however the process ends."""
    require_disk(Path(tempfile.gettempdir()), size, f"set TMPDIR to a larger disk, or {REMEDY}")
    return tempfile.TemporaryFile(prefix="dyntex-")


def allocate(shape: tuple[int, ...], dtype: DTypeLike) -> AnyArray:
    """An uninitialised array, mapped from a temporary file if it is large."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= _memory_allowance():
        return np.empty(shape, dtype)
    with _scratch_file(size) as file:
        file.truncate(size)
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error now, not SIGBUS later
            os.posix_fallocate(file.fileno(), 0, size)
        return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), size))


def collect(batches: Iterable[Frames], samples: int, expected: int | None) -> Frames:
    """Join batches of frames into one array, mapped from a temporary file if it is large."""
    expected_bytes = (expected or 0) * samples
    capacity = _memory_allowance() // samples if expected_bytes <= _memory_allowance() else 0
    frames, count = np.empty((capacity, samples), np.uint8), 0  # untouched pages cost nothing
    rest = iter(batches)
    for batch in rest:
        if count + len(batch) > capacity:
            break
        frames[count : count + len(batch)] = batch
        count += len(batch)
    else:
        return frames[:count]
    with _scratch_file(expected_bytes) as file:
        file.write(frames[:count].data)
        del frames
        file.write(batch.data)
        file.writelines(later.data for later in rest)
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0)
        return np.ndarray((len(mapped) // samples, samples), np.uint8, mapped)


MACHINE = Host(
    warn=lambda caution: console.warn(*caution), allocate=allocate, require_memory=require_memory
)


@contextmanager
def local_host() -> Iterator[Host]:
    """`MACHINE`, with a progress bar."""
    with console.progress_bar() as progress:
        yield replace(MACHINE, progress=progress)
