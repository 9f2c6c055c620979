"""All that is printed: results on standard output, everything else on standard error."""

import json
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal

from dyntex_cli.errors import ClosedPipe

Level = Literal["error", "warning", "note", "detail"]
Message = tuple[Level, str]

_COLOURS: dict[Level, int] = {"error": 31, "warning": 33, "note": 36, "detail": 2}


@dataclass(frozen=True)
class Report:
    """What one job has to say: lines for people, and one object for `--json`."""

    lines: Sequence[str]
    data: Mapping[str, object]
    is_answer: bool = False  # printed under --quiet too, as it is what the user asked for


@dataclass
class _Settings:
    quiet: bool = False
    verbose: bool = False
    json: bool = False


@dataclass(frozen=True)
class _Scope:
    subject: str = ""
    held: list[Message] | None = field(default=None)


_settings = _Settings()
_scope: ContextVar[_Scope | None] = ContextVar("scope", default=None)


def configure(*, quiet: bool, verbose: bool, as_json: bool) -> None:
    """Set how much is printed, and how."""
    _settings.quiet, _settings.verbose, _settings.json = quiet, verbose, as_json


def wants_json() -> bool:
    """Whether `--json` was given."""
    return _settings.json


def printable(text: str) -> str:
    """Escape control characters, so that a file name cannot break a line or drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def about(subject: str, *, hold: bool = False) -> Iterator[list[Message]]:
    """Prefix messages with `subject`. With `hold`, collect them in the yielded list instead."""
    held: list[Message] = []
    token = _scope.set(_Scope(subject, held if hold else None))
    try:
        yield held
    finally:
        _scope.reset(token)


def say(level: Level, text: str) -> None:
    """Print one line on standard error, if the verbosity allows it."""
    scope = _scope.get() or _Scope()
    if scope.subject:
        text = f"{scope.subject}: {text}"
    if scope.held is not None:
        scope.held.append((level, text))
        return
    if (_settings.quiet and level != "error") or (level == "detail" and not _settings.verbose):
        return
    label: str = level
    if sys.stderr.isatty() and not os.environ.get("NO_COLOR"):
        label = f"\x1b[{_COLOURS[level]}m{level}\x1b[0m"
    with suppress(OSError):
        print(f"dyntex: {label}: {printable(text)}", file=sys.stderr, flush=True)


def warn(code: str, text: str) -> None:
    """The result may be poorer than the user expects. `code` is as in a `Caution`."""
    say("warning", text)


def note(text: str) -> None:
    """Something was done that the user did not ask for."""
    say("note", text)


def detail(text: str) -> None:
    """Shown under --verbose only."""
    say("detail", text)


def trace() -> None:
    """Print the exception being handled, if DYNTEX_TRACEBACK asks for it."""
    if os.environ.get("DYNTEX_TRACEBACK"):
        traceback.print_exc()


def write(text: str) -> None:
    """Write text to standard output as it is."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        raise ClosedPipe from None


def show(report: Report) -> None:
    """Print a job's result on standard output."""
    if _settings.json:
        write(json.dumps(report.data, allow_nan=False) + "\n")
    elif report.is_answer or not _settings.quiet:
        write("".join(f"{printable(line)}\n" for line in report.lines))


def format_bytes(count: float) -> str:
    """Write a size as people read it: 1.5 MB."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.0f} {unit}" if unit == "bytes" else f"{count:.1f} {unit}"
        count /= 1000
    return f"{count:.1f} TB"


def format_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align rows of equal length in columns."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    """Yield a callback (stage, done, total) that draws a bar, on a terminal only."""
    scope = _scope.get() or _Scope()
    if _settings.quiet or scope.held is not None or not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return
    from dyntex_cli.runtime.progress import stage_bar

    with stage_bar() as update:
        yield update
