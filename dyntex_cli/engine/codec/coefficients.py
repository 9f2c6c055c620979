"""Quantises and entropy-codes coefficients, held as (256 frequencies, 16 planes, cubes)."""

from collections.abc import Iterable, Iterator

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Doubles
from dyntex_cli.engine.codec import rans, trellis
from dyntex_cli.engine.codec.classes import (
    FILLER,
    choose_classes,
    read_classes,
    write_classes,
)
from dyntex_cli.engine.codec.contexts import CONTEXTS, coefficient_count, passes
from dyntex_cli.engine.codec.extents import read_extents, write_extents
from dyntex_cli.engine.codec.fields import Reader, Writer
from dyntex_cli.engine.codec.tiles import SIDE
from dyntex_cli.engine.parallel import spans

# An index below DIRECT is its own symbol. A larger one has a symbol for its length and parity,
# and the bits between its first and last are stored as they are.
DIRECT_BITS = 4
DIRECT = 1 << DIRECT_BITS
LONGEST_INDEX = 24  # bits
SYMBOLS = DIRECT + 2 * (LONGEST_INDEX - DIRECT_BITS)
TABLES = 2 * (FILLER + 1)  # for each class and quantiser
ROUNDING = 6  # sixteenths of a level: how the first guess at the indices rounds
THRESHOLDS = (5, 10, 7)
_ROWS_AT_ONCE = 256


def write_coefficients(writer: Writer, coefficients: AnyArray, extents: AnyArray) -> None:
    """Code whole numbers of step / `trellis.FRACTION`, within the planes' extents (16, cubes).

    The search needs the price of each index, which depends on its neighbours; a plain rounding
    stands in for those. The real contexts are worked out afterwards.
    """
    write_extents(writer, extents)
    lanes = rans.lane_count(coefficient_count(extents))
    values, guessed_contexts = [], []
    for step in passes(extents):
        gathered = step.gather(coefficients)
        step.record(_rounded(abs(gathered)))
        values.append(rans.in_rows(gathered, lanes, 0))
        guessed_contexts.append(rans.in_rows(step.contexts, lanes, CONTEXTS))
    magnitudes, contexts = np.concatenate(values), np.concatenate(guessed_contexts)
    del values, guessed_contexts
    is_negative = magnitudes < 0
    np.abs(magnitudes, out=magnitudes)
    classes = _looked_up(choose_classes(contexts, _rounded(magnitudes)), contexts)
    indices, quantisers = trellis.search(magnitudes, classes, _prices(magnitudes, classes))
    del magnitudes

    row = 0
    for step in passes(extents):
        laid = rans.in_rows(step.contexts, lanes, CONTEXTS)
        contexts[row : row + len(laid)] = laid
        step.record(indices[row:].reshape(-1)[: step.contexts.size])
        row += len(laid)
    class_of = choose_classes(contexts, indices)
    write_classes(writer, class_of)
    entries = _looked_up(class_of.astype(np.uint16) * (2 * SYMBOLS), contexts)
    entries += quantisers * np.uint8(SYMBOLS)
    entries += _symbols(indices)
    counts = _histogram((entries[r] for r in _row_groups(entries)), TABLES * SYMBOLS)
    rans.write_symbols(writer, rans.write_tables(writer, counts.reshape(TABLES, -1)), entries)
    large = indices[indices >= DIRECT].astype(np.int32)
    widths = np.frexp(large)[1] - 2
    for bit, chosen in _middle_bits(widths):
        writer.bits(large[chosen] >> bit & 1)
    writer.bits(is_negative.reshape(-1).compress(indices.reshape(-1) > 0))


def _rounded(magnitudes: AnyArray) -> AnyArray:
    indices: AnyArray = (magnitudes + ROUNDING) // (2 * trellis.FRACTION)
    return indices


def _row_groups(rows: AnyArray) -> list[slice]:
    """numpy widens indices to eight bytes, so long arrays are looked up a part at a time."""
    return spans(len(rows), _ROWS_AT_ONCE)


def _looked_up(table: AnyArray, keys: AnyArray) -> AnyArray:
    return np.concatenate([table.take(keys[rows]) for rows in _row_groups(keys)])


def _histogram(parts: Iterable[AnyArray], size: int) -> AnyArray:
    return sum((np.bincount(p.reshape(-1), minlength=size) for p in parts), np.zeros(size, int))


def _prices(magnitudes: AnyArray, classes: AnyArray) -> Doubles:
    """The bits that each index is likely to cost, sign included; (classes, 2, indices)."""
    keys = (
        classes[rows] * np.uint16(trellis.BINS) + trellis.folded(magnitudes[rows])
        for rows in _row_groups(classes)
    )
    counts = _histogram(keys, (FILLER + 1) * trellis.BINS).reshape(FILLER + 1, -1)
    bins, indices = np.arange(trellis.BINS), np.arange(trellis.BINS // (2 * trellis.FRACTION) + 2)
    first = (bins + THRESHOLDS[0]) // 16
    second = np.where(bins < THRESHOLDS[2], 0, np.maximum((bins + 8 + THRESHOLDS[1] - 4) // 16, 1))
    shares = np.stack([counts @ (k[:, None] == indices) for k in (first, second)], axis=1)
    shares = shares + 0.5 ** (1 + indices / 2)
    bits: Doubles = (indices > 0) - np.log2(shares / shares.sum(axis=2, keepdims=True))
    bits[..., DIRECT - 3 :] = bits[..., DIRECT - 4, None]  # where the folded bins pile up
    bits[FILLER] = np.where(indices > 0, np.inf, 0)
    return bits


def _symbols(indices: AnyArray) -> AnyArray:
    symbols = indices.astype(np.uint8)
    is_large = indices >= DIRECT
    large = indices[is_large]
    symbols[is_large] = DIRECT + 2 * (np.frexp(large)[1] - DIRECT_BITS - 1) + (large & 1)
    return symbols


def _middle_bits(widths: AnyArray) -> Iterator[tuple[int, AnyArray]]:
    """Each bit that large indices store, with the indices that are long enough to have it."""
    for bit in range(1, int(widths.max(initial=0)) + 1):
        yield bit, np.flatnonzero(widths >= bit)


def read_coefficients(reader: Reader, cubes: int) -> AnyArray:
    """The quantised coefficients, in steps; (256, 16, cubes)."""
    extents = read_extents(reader, cubes)
    lanes = rans.lane_count(coefficient_count(extents))
    offsets = read_classes(reader).astype(np.uint32) * (2 * rans.TOTAL)
    source = rans.SymbolReader(reader, rans.read_tables(reader, TABLES, SYMBOLS), lanes)
    # A lane's state is kept doubled, so that adding a parity indexes the next one, and above
    # that it holds the offset of its quantiser's table.
    following = (
        2 * trellis.NEXT_STATE + trellis.QUANTISER[trellis.NEXT_STATE] * rans.TOTAL
    ).ravel()
    following = np.resize(following, 2 * rans.TOTAL).astype(np.uint32)
    state, found = np.zeros(lanes, np.uint32), []
    for step in passes(extents):
        rows = offsets.take(rans.in_rows(step.contexts, lanes, CONTEXTS))
        symbols = np.empty(rows.shape, np.uint8)
        for row, read in zip(rows, symbols, strict=True):
            row += state & rans.TOTAL
            read[:] = new = source.row(row)
            new &= 1
            state = following.take(state + new)
        size = step.contexts.size
        quantisers = (rows.reshape(-1)[:size] & rans.TOTAL).astype(np.bool_)
        step.record(symbols.reshape(-1)[:size])
        found.append((step.frequencies, step.planes, symbols.reshape(-1)[:size], quantisers))
    source.finish()
    return _placed(reader, found, cubes)


def _placed(
    reader: Reader, found: list[tuple[slice, AnyArray, AnyArray, AnyArray]], cubes: int
) -> AnyArray:
    """Complete the symbols that are not zero with their stored bits, and put them in place."""
    places, symbols, quantisers = [], [], []
    for frequencies, planes, read, second in found:
        rows = zip(read.reshape(-1, len(planes)), second.reshape(-1, len(planes)), strict=True)
        for frequency, (row, row_quantisers) in enumerate(rows, frequencies.start):
            where = (row > 0).nonzero()[0]
            places.append(planes.take(where) + frequency * SIDE * cubes)
            symbols.append(row.take(where))
            quantisers.append(row_quantisers.take(where))
    if not places:
        return np.zeros((SIDE * SIDE, SIDE, cubes), np.int16)
    indices = np.concatenate(symbols).astype(np.int32)
    is_large = np.flatnonzero(indices >= DIRECT)
    widths = (indices[is_large] - DIRECT) // 2 + DIRECT_BITS - 1
    large = (2 << widths) + (indices[is_large] & 1)
    for bit, chosen in _middle_bits(widths):
        large[chosen] += reader.bits(len(chosen)).astype(np.int32) << bit
    indices[is_large] = large
    levels = trellis.levels_of(indices, np.concatenate(quantisers))
    dtype = np.int16 if levels.max(initial=0) < 2**15 else np.int32
    levels *= 1 - 2 * reader.bits(len(levels)).view(np.int8)
    coefficients = np.zeros((SIDE * SIDE, SIDE, cubes), dtype)
    coefficients.reshape(-1)[np.concatenate(places)] = levels.astype(dtype)
    return coefficients
