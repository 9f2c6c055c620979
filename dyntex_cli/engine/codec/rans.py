"""An entropy coder that numpy can run: range ANS (Duda 2013) on many lanes at once.

Symbols lie in rows, one for each lane, and the lanes share one stream of 16-bit words. A symbol
of frequency f and start c takes its lane's state x to (x // f) TOTAL + x % f + c. All is integer
arithmetic, so every machine reads the same symbols.
"""

import numpy as np

from dyntex_cli.engine.codec.bitstream import Reader, Writer, expect
from dyntex_cli.engine.codec.rows import row_groups
from dyntex_cli.engine.core.arrays import AnyArray, Indices

PRECISION = 12
TOTAL = 1 << PRECISION
LOWEST_STATE = 1 << 16
SYMBOL_BITS = 6
LARGEST_ROOT = 255
# As arrays, because converting a Python number takes as long as the operation on a row.
_SLOT_SHIFT, _SLOT_MASK, _SYMBOL_SHIFT, _SYMBOL_MASK, _WORD_SHIFT, _LOWEST = (
    np.array(number, np.uint32)
    for number in (PRECISION, TOTAL - 1, SYMBOL_BITS, (1 << SYMBOL_BITS) - 1, 16, LOWEST_STATE)
)


def lane_count(symbols: int) -> int:
    """A lane costs about three bytes, and a row some microseconds: about symbols^(2/3) / 16."""
    lanes = 1
    while (16 * lanes) ** 3 < symbols**2:
        lanes += 1 + lanes // 8
    return lanes


def write_tables(writer: Writer, counts: AnyArray) -> Indices:
    """Store the distributions of counts (tables, symbols); return their frequencies.

    Roots of the counts are stored, only as finely as so many symbols can repay.
    """
    roots = np.sqrt(counts) / 2
    roots *= np.minimum(1, LARGEST_ROOT / np.maximum(roots.max(axis=1, keepdims=True), 1))
    stored = np.maximum(np.rint(roots), counts > 0).astype(np.uint8)
    writer.lzma_array(stored.T)
    return _frequencies(stored)


def read_tables(reader: Reader, tables: int, symbols: int) -> Indices:
    """The inverse of `write_tables`."""
    return _frequencies(reader.lzma_array(tables * symbols, np.uint8).reshape(symbols, tables).T)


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
    for rows in reversed(row_groups(entries)):
        chosen = entries[rows][::-1].astype(np.intp)
        size = sizes.take(chosen)
        limits = (size << (32 - PRECISION)) - 1  # wraps round to the largest state for TOTAL
        for f, rest, c, limit in zip(size, TOTAL - size, starts.take(chosen), limits, strict=True):
            full = (state > limit).nonzero()[0]
            spilled = state[full]
            words.append(spilled.astype("<u2"))
            state[full] = spilled >> _WORD_SHIFT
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
        self._places = np.empty(lanes, np.uint32)
        # For each slot of each table: its symbol's frequency, its place in that symbol, the symbol.
        sizes = frequencies.reshape(-1)
        symbols = np.arange(len(sizes)) % frequencies.shape[1]
        heads = (sizes << PRECISION) - (np.cumsum(sizes) - sizes) << SYMBOL_BITS
        places = np.arange(len(frequencies) * TOTAL) << SYMBOL_BITS
        self._slots = ((heads + symbols).repeat(sizes) + places).astype(np.uint32)

    def read(self, offsets: AnyArray, symbols: AnyArray) -> None:
        """Fill `symbols` with each lane's next, from the tables offsets / TOTAL; both uint32."""
        state, places = self._state, self._places
        np.bitwise_and(state, _SLOT_MASK, out=places)
        places += offsets
        slots = self._slots.take(places, mode="clip")
        np.bitwise_and(slots, _SYMBOL_MASK, out=symbols)
        slots >>= _SYMBOL_SHIFT
        state >>= _SLOT_SHIFT
        state *= slots >> _SLOT_SHIFT
        slots &= _SLOT_MASK
        state += slots
        low = (state < _LOWEST).nonzero()[0]
        words = self._words[self._at : self._at + len(low)]
        expect(len(words) == len(low), "an early end")
        state[low] = state[low] << _WORD_SHIFT | words
        self._at += len(low)

    def finish(self) -> None:
        """Every lane must be back where the encoder began."""
        is_home = self._at == len(self._words) and (self._state == LOWEST_STATE).all()
        expect(is_home, "symbols that do not add up")
