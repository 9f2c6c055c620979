"""An entropy coder that numpy can run: range ANS (Duda 2013) on many lanes at once.

Symbols lie in rows, one for each lane, and the lanes share one stream of 16-bit words. A symbol
of frequency f and start c takes its lane's state x to (x // f) TOTAL + x % f + c. All is integer
arithmetic, so every machine reads the same symbols.
"""

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Indices
from dyntex_cli.engine.codec.fields import Reader, Writer, expect
from dyntex_cli.engine.parallel import spans

PRECISION = 12
TOTAL = 1 << PRECISION
LOWEST_STATE = 1 << 16
SYMBOL_BITS = 6
LARGEST_ROOT = 255
ROWS_AT_ONCE = 64


def lane_count(symbols: int) -> int:
    """A lane costs about three bytes, and a row some microseconds: about symbols^(2/3) / 28."""
    lanes = 1
    while (28 * lanes) ** 3 < symbols**2:
        lanes += 1 + lanes // 8
    return lanes


def write_tables(writer: Writer, counts: AnyArray) -> Indices:
    """Store the distributions of counts (tables, symbols); return their frequencies.

    Roots of the counts are stored, only as finely as so many symbols can repay.
    """
    roots = np.sqrt(counts) / 2
    roots *= np.minimum(1, LARGEST_ROOT / np.maximum(roots.max(axis=1, keepdims=True), 1))
    stored = np.maximum(np.rint(roots), counts > 0).astype(np.uint8)
    writer.squeezed(stored.T)
    return _frequencies(stored)


def read_tables(reader: Reader, tables: int, symbols: int) -> Indices:
    """The inverse of `write_tables`."""
    return _frequencies(reader.squeezed(tables * symbols, np.uint8).reshape(symbols, tables).T)


def _frequencies(roots: AnyArray) -> Indices:
    """Rows that sum to TOTAL. An empty table holds only the symbol 0, which then costs nothing."""
    weights = roots.astype(np.int64) ** 2
    shares = weights * TOTAL // np.maximum(weights.sum(axis=1, keepdims=True), 1)
    frequencies: Indices = np.maximum(shares, weights > 0)
    frequencies[np.arange(len(roots)), weights.argmax(axis=1)] += TOTAL - frequencies.sum(axis=1)
    return frequencies


def write_symbols(writer: Writer, frequencies: Indices, entries: AnyArray) -> None:
    """Code entries (rows, lanes), each an index into the flattened (tables, symbols)."""
    sizes = frequencies.astype(np.uint32).reshape(-1)
    starts = (np.cumsum(frequencies, axis=1) - frequencies).astype(np.uint32).reshape(-1)
    state = np.full(entries.shape[1], LOWEST_STATE, np.uint32)
    words = []
    for rows in reversed(spans(len(entries), ROWS_AT_ONCE)):
        chosen = entries[rows][::-1].astype(np.intp)
        size = sizes.take(chosen)
        limits = (size << (32 - PRECISION)) - 1  # wraps round to the largest state for TOTAL
        for f, rest, c, limit in zip(size, TOTAL - size, starts.take(chosen), limits, strict=True):
            full = (state > limit).nonzero()[0]
            spilled = state[full]
            words.append(spilled.astype("<u2"))
            state[full] = spilled >> 16
            state += state // f * rest + c
    ends = [(state >> 16).astype("<u2"), state.astype("<u2")]
    writer.block(np.concatenate([*ends, *words[::-1]]).tobytes())


class SymbolReader:
    """Reads back the rows of `write_symbols`, first to last."""

    def __init__(self, reader: Reader, frequencies: Indices, lanes: int) -> None:
        data = reader.block()
        expect(len(data) % 2 == 0 and len(data) >= 4 * lanes, "an early end")
        self._words, self._at = np.frombuffer(data, "<u2").astype(np.uint32), 2 * lanes
        self._state = self._words[:lanes] << 16 | self._words[lanes : 2 * lanes]
        # For each slot of each table: its symbol's frequency, its place in that symbol, the symbol.
        sizes = frequencies.reshape(-1)
        symbols = np.arange(len(sizes)) % frequencies.shape[1]
        heads = (sizes << PRECISION) - (np.cumsum(sizes) - sizes) << SYMBOL_BITS
        places = np.arange(len(frequencies) * TOTAL) << SYMBOL_BITS
        self._slots = ((heads + symbols).repeat(sizes) + places).astype(np.uint32)

    def row(self, offsets: AnyArray) -> AnyArray:
        """The next symbol of each lane, from the tables offsets / TOTAL; uint32 (lanes,)."""
        state = self._state
        slots: AnyArray = self._slots.take(offsets + (state & (TOTAL - 1)))
        state >>= PRECISION
        state *= slots >> (PRECISION + SYMBOL_BITS)
        state += (slots >> SYMBOL_BITS) & (TOTAL - 1)
        low = (state < LOWEST_STATE).nonzero()[0]
        words = self._words[self._at : self._at + len(low)]
        expect(len(words) == len(low), "an early end")
        state[low] = state[low] << 16 | words
        self._at += len(low)
        slots &= (1 << SYMBOL_BITS) - 1
        return slots

    def finish(self) -> None:
        """Every lane must be back where the encoder began."""
        is_home = self._at == len(self._words) and (self._state == LOWEST_STATE).all()
        expect(is_home, "symbols that do not add up")


def in_rows(values: AnyArray, lanes: int, filler: int) -> AnyArray:
    """Lay values out as (rows, lanes), filling up the last row."""
    rows = np.empty(-(-values.size // lanes) * lanes, values.dtype)
    rows[: values.size], rows[values.size :] = values.reshape(-1), filler
    return rows.reshape(-1, lanes)
