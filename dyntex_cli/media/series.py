"""Sorts the names of stills into series, and each series into the order of its numbers."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dyntex_cli.limits import MIN_CLIP_FRAMES

MOST_UNNAMED_CHANNELS = 4
_COPY = re.compile(r" ?\(([0-9]+)\)$")  # how systems tell apart pictures of the same second
_DOTTED = re.compile(r"[0-9]+(?:\.[0-9]+){2,}")  # a date or a time, and no decimal
_NUMBER = re.compile(r"(-*)\+?([0-9]+)(?:\.([0-9]+))?(e[-+][0-9]{1,2}(?![0-9]))?")
_FRAME_WORDS = ("t", "time", "tp", "f", "frame")
_CLOCK_WORDS = (*_FRAME_WORDS, "d", "day", "h", "hr", "hour", "m", "min", "sec", "ms", "part")


class _Number(NamedTuple):
    dashes: int
    whole: str
    fraction: str
    exponent: str


class _Name(NamedTuple):
    path: Path
    words: tuple[str, ...]  # before, between and after the numbers
    numbers: list[_Number]
    copy: int


def _parse(path: Path) -> _Name:
    stem = path.stem.casefold()
    copy = _COPY.search(stem)
    stem = _DOTTED.sub(lambda found: found[0].replace(".", ":"), _COPY.sub("", stem))
    parts = [part or "" for part in _NUMBER.split(stem)]
    numbers = [_Number(len(parts[at]), *parts[at + 1 : at + 4]) for at in range(1, len(parts), 5)]
    return _Name(path, (*parts[::5], path.suffix.casefold()), numbers, int(copy[1]) if copy else 0)


def _values(field: Sequence[_Number], before: str, *, is_first: bool) -> list[tuple[float, int]]:
    """One number of every name, to sort by. What a dash or a dot means shows only across names."""
    joining_dashes = min(number.dashes for number in field)
    if joining_dashes == 1 and (before.endswith(("_", "=")) or (is_first and not before)):
        joining_dashes = 0
    fractions = {number.fraction for number in field} - {""}
    # Nobody writes both 1.9 and 1.10 as decimals.
    dot_joins = len(set(map(len, fractions))) > 1 and any(
        len(fraction) > 1 and fraction.endswith("0") for fraction in fractions
    )
    values: list[tuple[float, int]] = []
    for dashes, whole, fraction, exponent in field:
        sign = -1 if dashes > joining_dashes else 1
        if exponent:
            values.append((sign * float(f"{whole}.{fraction}{exponent}"), 0))
        elif dot_joins or not fraction:
            values.append((sign * int(whole), int(fraction or 0)))
        else:  # a float may round off the last digits of a long time stamp
            tail = int(fraction.ljust(30, "0")[:30])
            values.append((sign * float(f"{whole}.{fraction}"), sign * tail))
    return values


def _channel_fields(words: Sequence[str], fields: list[list[tuple[float, int]]]) -> list[int]:
    """The numbers that tell series apart, as c does in cell_t001_c2, rather than count time."""
    varying = [at for at, field in enumerate(fields) if len(set(field)) > 1]
    if len(varying) < 2:
        return []
    labels = [re.split(r"[\W_]", word.rstrip("_ =."))[-1] for word in words]
    counter = max(varying, key=lambda at: (labels[at] in _FRAME_WORDS, len(set(fields[at])), at))
    if len(set(fields[counter])) == len(fields[counter]):
        return []

    def is_channel(at: int) -> bool:
        if labels[at]:
            follows_minutes = at > 0 and labels[at] == words[at] == "s" and labels[at - 1] == "m"
            return labels[at] not in _CLOCK_WORDS and not follows_minutes
        values = sorted({value for value, _ in fields[at]})
        is_grid = len(values) * len(set(fields[counter])) == len(fields[at])
        counts_up = values[0] in (0, 1) and values[-1] - values[0] == len(values) - 1
        return len(varying) == 2 and is_grid and counts_up and len(values) <= MOST_UNNAMED_CHANNELS

    channels = [at for at in varying if at != counter and is_channel(at)]
    series = {tuple(fields[at][name] for at in channels) for name in range(len(fields[0]))}
    return channels if len(fields[0]) >= MIN_CLIP_FRAMES * len(series) else []


def split_series(paths: Sequence[Path]) -> list[list[Path]]:
    """Each series in its order, the longest first."""
    alike: dict[tuple[str, ...], list[_Name]] = defaultdict(list)
    for name in map(_parse, paths):
        alike[name.words].append(name)
    found: list[list[Path]] = []
    for words, names in alike.items():
        columns = zip(*(name.numbers for name in names), strict=True)
        fields = [_values(field, words[at], is_first=at == 0) for at, field in enumerate(columns)]
        channels = _channel_fields(words, fields)
        keys = [([field[at] for field in fields], name.copy) for at, name in enumerate(names)]
        series: dict[object, list[Path]] = defaultdict(list)
        for at in sorted(range(len(names)), key=keys.__getitem__):
            series[tuple(fields[channel][at] for channel in channels)].append(names[at].path)
        found += series.values()
    return sorted(found, key=len, reverse=True)


def pattern_of(series: Sequence[Path]) -> str | None:
    """A name such as cell_t%03d_c2.tif that stands for the series, if one number counts it."""
    pieces = [re.split(r"([0-9]+)", path.name) for path in series]
    columns = list(zip(*pieces, strict=False))
    varying = [at for at, column in enumerate(columns) if len(set(column)) > 1]
    if len(set(map(len, pieces))) > 1 or len(varying) != 1 or varying[0] % 2 == 0:
        return None
    width = min(map(len, columns[varying[0]]))
    pieces[0][varying[0]] = f"%0{width}d" if width > 1 else "%d"
    return "".join(pieces[0])
