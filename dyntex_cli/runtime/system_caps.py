"""The caps that containers, Slurm, systemd and ulimit put on this process, less what is in use."""

import functools
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROC = Path("/proc/self")
# The files of cgroup version 2, then of version 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.high", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _mounts() -> Iterator[tuple[str, Path, str, list[str]]]:
    """Each mount's root within its file system, its place, its type and its options."""
    with suppress(OSError, ValueError):
        for line in (PROC / "mountinfo").read_text(errors="replace").splitlines():
            mount, _, system = line.partition(" - ")
            root, place = (word.replace("\\040", " ") for word in mount.split()[3:5])
            kind, *_, options = system.split()
            yield root.replace("\\134", "\\"), Path(place), kind, options.split(",")


@functools.cache
def _groups(controller: str) -> list[Path]:
    """The folders of this process's control group and of those above it, which all bind it."""
    try:
        lines = [line.split(":", 2) for line in (PROC / "cgroup").read_text().splitlines()]
    except (OSError, ValueError):
        return []
    own = {name: Path(group) for _, names, group in lines for name in names.split(",")}
    folders = []
    for root, place, kind, options in _mounts():
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            group = own.get("" if kind == "cgroup2" else controller, Path(root))
            inside = group.relative_to(root) if group.is_relative_to(root) else Path()
            folders += [place / level for level in (inside, *inside.parents)]
    return folders


def _numbers(path: Path) -> dict[str, int]:
    """The lines of a file that are a name and a number."""
    with suppress(OSError):
        rows = (line.split() for line in path.read_text(errors="replace").splitlines())
        return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}
    return {}


def group_memory_left() -> int | None:
    """Bytes under the tightest cap. Cached files do not count as used, as they make way."""
    left = []
    for folder in _groups("memory"):
        for cap_file, use_file, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # no such file, or "max"
                cap = int((folder / cap_file).read_text())
                left.append(cap)
                if cap < 2**60:
                    stat = _numbers(folder / "memory.stat")
                    cached = sum(
                        stat.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive")
                    )
                    left.append(max(0, cap - int((folder / use_file).read_text()) + cached))
    return min(left, default=None)


def core_quota() -> int | None:
    """The cores' worth of time that the tightest quota grants, rounded up."""
    quotas = []
    for folder in _groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                time, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                quotas += [math.ceil(time / period)] if time > 0 else []
    return min(quotas, default=None)


def _ulimit_left(name: str, use: str) -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(getattr(resource, name))[0]
    if cap == resource.RLIM_INFINITY:
        return None
    return max(0, cap - 1024 * _numbers(PROC / "status").get(use, 0))


def address_space_left() -> int | None:
    """Bytes under `ulimit -v`, which counts mapped files too."""
    return _ulimit_left("RLIMIT_AS", "VmSize:")


def data_left() -> int | None:
    """Bytes under `ulimit -d`."""
    return _ulimit_left("RLIMIT_DATA", "VmData:")


def is_in_memory(folder: Path) -> bool:
    """Whether files in `folder` take memory rather than disk, as in /tmp on many systems."""
    folder = folder.resolve()
    kinds = {place: kind for _, place, kind, _ in _mounts()}
    return next((kinds[at] for at in (folder, *folder.parents) if at in kinds), "") == "tmpfs"
