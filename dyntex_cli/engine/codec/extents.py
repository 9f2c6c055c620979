"""How far into the high frequencies each plane of a cube is coded. The rest of it is zero."""

import numpy as np

from dyntex_cli.engine.codec import rans
from dyntex_cli.engine.codec.bitstream import Reader, Writer
from dyntex_cli.engine.codec.contexts import BAND_OF, BANDS
from dyntex_cli.engine.codec.rows import in_rows
from dyntex_cli.engine.codec.tiles import SIDE
from dyntex_cli.engine.core.arrays import AnyArray, Floats

# In squared steps of error: what a lone coefficient costs to code, what a zero does, and a band.
PRICE_OF_A_LEVEL = 2.1
PRICE_OF_A_ZERO = 0.035
PRICE_OF_A_BAND = 0.5
SMALLEST_CODED = PRICE_OF_A_LEVEL**0.5  # steps
MOST_ROWS = 32  # for each plane

_WITHIN = (BAND_OF[:, None] < np.arange(BANDS + 1)).astype(np.float32)  # (256, extents)
_SYMBOLS = BANDS + 1
_FIRST_PLANE = 3 * BANDS + 1
_FILLER = _FIRST_PLANE + 1


def choose_extents(coefficients: Floats) -> AnyArray:
    """Coefficients in steps (cubes, 16, 256) -> the extents (cubes, 16) that repay their bits."""
    gains = np.square(coefficients).reshape(-1, SIDE * SIDE)
    gains -= np.float32(PRICE_OF_A_LEVEL)
    np.clip(gains, -np.float32(PRICE_OF_A_ZERO), 1000, out=gains)
    worth = gains @ _WITHIN - np.float32(PRICE_OF_A_BAND) * np.arange(_SYMBOLS, dtype=np.float32)
    extents: AnyArray = worth.argmax(axis=1).astype(np.uint8).reshape(-1, SIDE)
    return extents


def _lane_count(extents: AnyArray) -> int:
    return max(rans.lane_count(extents.size), extents.shape[1] // MOST_ROWS)


def _tables(extents: AnyArray, plane: int, lanes: int) -> AnyArray:
    """The table for each cube's extent in `plane`, from the two planes before; (rows, lanes)."""
    if plane == 0:
        tables = np.full(extents.shape[1], _FIRST_PLANE)
    else:
        tables = 2 * extents[plane - 1] + extents[max(0, plane - 2)]
    return in_rows(tables.astype(np.uint32), lanes, _FILLER)


def write_extents(writer: Writer, extents: AnyArray) -> None:
    """Code extents (cubes, 16)."""
    extents = extents.T
    lanes = _lane_count(extents)
    entries = np.concatenate(
        [
            _tables(extents, plane, lanes) * _SYMBOLS + in_rows(extents[plane], lanes, 0)
            for plane in range(SIDE)
        ]
    )
    counts = np.bincount(entries.reshape(-1), minlength=(_FILLER + 1) * _SYMBOLS)
    rans.write_symbols(writer, rans.write_tables(writer, counts.reshape(-1, _SYMBOLS)), entries)


def read_extents(reader: Reader, cubes: int) -> AnyArray:
    """The inverse of `write_extents`."""
    extents = np.zeros((SIDE, cubes), np.uint8)
    lanes = _lane_count(extents)
    symbols = rans.SymbolReader(reader, rans.read_tables(reader, _FILLER + 1, _SYMBOLS), lanes)
    for plane in range(SIDE):
        rows = _tables(extents, plane, lanes) * rans.TOTAL
        for row in rows:
            symbols.read(row, row)
        extents[plane] = rows.reshape(-1)[:cubes]
    symbols.finish()
    return extents.T
