"""Outputs appear whole or not at all: written under a temporary name, then renamed."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dyntex_cli.errors import DyntexError


def check_writable(path: Path) -> None:
    """Fail now, before any work, if `path` could not be written later."""
    target = path.resolve()
    if not target.parent.is_dir():
        raise DyntexError(f"cannot write {path}: its folder does not exist; create it first")
    if target.exists() and not target.is_file():
        raise DyntexError(f"cannot write {path}: it is not an ordinary file; name another output")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise DyntexError(f"cannot write {path}: permission denied; name another output")


def temporary_name(folder: Path) -> Path:
    """A hidden, unused name that no pattern rule or folder scan takes for a result."""
    return folder / f".dyntex-{os.urandom(6).hex()}.part"


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path; on success it replaces `path`, on failure it is removed."""
    check_writable(path)
    target = path.resolve()
    temporary = temporary_name(target.parent)
    try:
        yield temporary
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
