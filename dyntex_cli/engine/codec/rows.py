"""Long sequences laid out as (rows, lanes), where a row is what numpy works on in one go."""

from collections.abc import Iterable

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray
from dyntex_cli.engine.core.parallel import spans

ITEMS_AT_ONCE = 2**16


def in_rows(values: AnyArray, lanes: int, filler: int) -> AnyArray:
    """Lay values out as (rows, lanes), filling up the last row."""
    rows = np.empty(-(-values.size // lanes) * lanes, values.dtype)
    rows[: values.size], rows[values.size :] = values.reshape(-1), filler
    return rows.reshape(-1, lanes)


def row_groups(rows: AnyArray) -> list[slice]:
    """Parts that stay in the cache even when numpy widens them to eight bytes, as it does keys."""
    return spans(len(rows), max(1, ITEMS_AT_ONCE // rows.shape[1]))


def looked_up(table: AnyArray, keys: AnyArray) -> AnyArray:
    """table[keys]"""
    found = np.empty(keys.shape, table.dtype)
    for rows in row_groups(keys):
        table.take(keys[rows], out=found[rows], mode="clip")
    return found


def histogram(parts: Iterable[AnyArray], size: int) -> AnyArray:
    """How often each number below `size` occurs in all the parts."""
    return sum((np.bincount(p.reshape(-1), minlength=size) for p in parts), np.zeros(size, int))
