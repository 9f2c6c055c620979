"""The codec's parts against independent truth, and its round trip on any clip."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.fft import dctn
from scipy.stats import entropy

from dyntex_cli.engine.codec import contexts, cubes, rans, segment, transforms, trellis
from dyntex_cli.engine.codec.bitstream import Reader, Writer
from dyntex_cli.engine.codec.clip import cut_segments
from dyntex_cli.engine.codec.coefficients import read_coefficients, write_coefficients
from dyntex_cli.engine.codec.encoder import encode_segment
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.mode_search import choose_modes
from dyntex_cli.engine.codec.quantising import prepared
from dyntex_cli.engine.codec.states import read_states, write_states
from dyntex_cli.engine.codec.tiles import TileGrid
from dyntex_cli.engine.core import parallel
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.errors import InvalidModelError
from tests.helpers import waves


def encode(frames, layout, goal):
    """The bitstream of each segment."""
    grid, blocks = TileGrid(layout), []
    images = segment.no_images(grid)
    for tiles, _ in cut_segments(np.array_split(frames, 3), grid):
        coded = encode_segment(tiles, grid, images, goal)
        blocks.append(coded.data)
        images = coded.images
    return blocks


def decode(blocks, layout):
    return np.concatenate(list(segment.decode_segments(blocks, TileGrid(layout))))


def luma_psnr(first, second, layout):
    weights = [0.299, 0.587, 0.114] if layout.pixels == "rgb" else [1]
    planes = layout.split(first.astype(float) - second)
    error = sum(weight * plane for weight, plane in zip(weights, planes, strict=False))
    return 10 * np.log10(255**2 / (np.mean(error**2) + 1e-20))


def grey_waves(frames, side=32):
    return waves(frames, side, side)[..., 1].reshape(frames, -1), Layout(side, side, "gray")


@given(st.lists(st.integers(-(2**31), 2**31 - 1)), st.integers(0, 2**62))
def test_fields_come_back(integers, number):
    writer = Writer()
    writer.integers(np.array(integers, np.int64))
    writer.number(number)
    reader = Reader(writer.data)
    assert reader.integers(len(integers)).tolist() == integers
    assert reader.number(0, 2**62) == number
    reader.finish()


def test_the_entropy_coder_costs_the_entropy_and_three_bytes_a_lane():
    generator = np.random.default_rng(0)
    odds = np.array([[0.97, 0.02, 0.009, 0.001], [0.1, 0.2, 0.3, 0.4], [1, 0, 0, 0]])
    tables = generator.integers(3, size=(3000, 50)).astype(np.uint32)
    symbols = (generator.random(tables.shape)[..., None] > odds.cumsum(axis=1)[tables]).sum(axis=2)
    entries, writer = 4 * tables + symbols, Writer()
    counts = np.bincount(entries.ravel(), minlength=12).reshape(3, 4)
    rans.write_symbols(writer, rans.write_tables(writer, counts), entries)
    ideal = counts.sum(axis=1) @ entropy(counts.T, base=2) / 8
    assert ideal < len(writer.data) < 1.003 * ideal + 3 * 50

    reader, read = Reader(writer.data), np.empty_like(tables)
    source = rans.SymbolReader(reader, rans.read_tables(reader, 3, 4), 50)
    for row, into in zip(tables * rans.TOTAL, read, strict=True):
        source.read(row, into)
    source.finish()
    assert np.array_equal(read, symbols)


def test_the_trellis_finds_the_best_of_all_paths():
    magnitudes = np.random.default_rng(1).integers(8, 50, (5, 20)).astype(np.int16)
    found = trellis.search(magnitudes, np.zeros((5, 20), np.uint8), np.zeros((1, 2, 18)))
    every = np.array(list(product(range(5), repeat=5)), np.uint32).T
    follower, levels = trellis.Follower(every.shape[1], 0), []
    for indices in every:
        levels.append(np.maximum(2.0 * indices - follower.quantisers, 0))
        follower.advance(indices)
    errors = np.sum((magnitudes[:, :, None] / 8 - np.array(levels)[:, None]) ** 2, axis=0)
    chosen = np.sum((magnitudes / 8 - trellis.levels_of(*found)) ** 2, axis=0)
    assert chosen == pytest.approx(errors.min(axis=1))


def test_gaussian_noise_is_coded_closer_to_shannons_bound_than_any_scalar_quantiser_can():
    values = np.random.default_rng(2).normal(0, 6, (60, 16, 256)).astype(np.float32)
    _, extents, whole = prepared(values)
    writer = Writer()
    write_coefficients(writer, whole, extents)
    error = np.mean((read_coefficients(Reader(writer.data), 60) - values) ** 2)
    bound = 36 * 2 ** (-2 * 8 * len(writer.data) / values.size)
    assert 0 < 10 * np.log10(error / bound) < 1  # a scalar quantiser loses 1.53 dB


def test_coefficients_of_every_size_come_back():
    generator = np.random.default_rng(3)
    values = generator.choice([-1, 1], (3, 16, 256)) * 2 ** generator.uniform(3, 23, (3, 16, 256))
    _, extents, whole = prepared(values.astype(np.float32))
    writer = Writer()
    write_coefficients(writer, whole, extents)
    assert abs(read_coefficients(Reader(writer.data), 3) - values).max() < 3


@pytest.mark.parametrize("depth", [1, 3, 10, 16])
def test_every_transform_is_orthonormal(depth):
    values = np.random.default_rng(4).normal(size=(transforms.MODES, 16, 256)).astype(np.float32)
    values[:, depth:] = 0
    modes, depths = np.arange(transforms.MODES), np.full(transforms.MODES, depth)
    coefficients = transforms.forward(values, modes, depths)
    assert np.sum(coefficients**2, (1, 2)) == pytest.approx(np.sum(values**2, (1, 2)), rel=1e-4)
    assert abs(transforms.inverse(coefficients, modes, depths) - values).max() < 1e-4
    whole = dctn(values[1, :depth].reshape(depth, 16, 16), norm="ortho").reshape(depth, 256)
    assert abs(coefficients[1, :depth] - whole).max() < 1e-4


def test_the_search_finds_the_mode_in_which_a_cube_is_sparse():
    generator = np.random.default_rng(6)
    modes, depths = np.arange(transforms.MODES), np.full(transforms.MODES, 16)
    shape = (len(modes), 16, 256)
    sparse = (20 * generator.normal(size=shape) * (generator.random(shape) < 0.03)).astype("f4")
    longest = modes < len(transforms.IN_TIME)
    unchanged_in_time = modes % len(transforms.IN_TIME) == 0
    found, coefficients = choose_modes(transforms.inverse(sparse, modes, depths), depths)
    sure = longest | unchanged_in_time
    assert np.array_equal(found[sure], modes[sure])
    assert abs(coefficients - sparse)[sure].max() < 1e-3


@given(st.integers(0, 2**32 - 1), st.integers(1, 30))
@settings(max_examples=10, deadline=None)
def test_dropping_cubes_that_have_ended_changes_no_context(seed, count):
    def all_contexts(worth_dropping):
        generator, found = np.random.default_rng(seed), []
        reaches = generator.integers(1, contexts.BANDS + 1, (count, 1))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(contexts, "WORTH_DROPPING", worth_dropping)
            for step in contexts.passes(generator.integers(0, reaches + 1, (count, 16), np.uint8)):
                step.record(generator.integers(0, 9, step.contexts.shape))
                found += [step.planes.tolist(), step.contexts.tolist()]
        return found

    assert all_contexts(1) == all_contexts(0)


def test_overlapping_groups_change_no_byte_and_pass_on_a_fault(monkeypatch):
    monkeypatch.setattr(cubes, "GROUP_CUBES", 12)
    frames, layout = grey_waves(20, 64)
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "_threads", threads)
        blocks = encode(frames, layout, Goal())
        results.append((blocks, decode(blocks, layout).tobytes()))
    assert results[0] == results[1]
    with pytest.raises(InvalidModelError):
        decode([blocks[0][:-20]], layout)


def test_colours_as_detailed_as_luma_are_kept_better_than_it():
    layout = Layout(64, 64, "yuv420")
    frames = np.random.default_rng(7).integers(90, 170, (16, layout.samples), np.uint8)
    errors = layout.split(decode(encode(frames, layout, Goal(34)), layout) - frames.astype(float))
    luma, *chroma = (10 * np.log10(np.mean(plane**2)) for plane in errors)
    assert all(1 < luma - plane < 3 for plane in chroma)


def test_states_come_back_exactly_and_their_innovations_are_cheaper():
    angle = 0.3 * np.arange(600)
    noise = np.random.default_rng(5).normal(0, 2, (600, 2))
    states = np.rint(900 * np.column_stack([np.cos(angle), np.sin(angle)]) + noise).astype(np.int64)
    predicted, plain = Writer(), Writer()
    write_states(predicted, states)
    plain.integers(states.T)
    assert np.array_equal(read_states(Reader(predicted.data), 600, 2), states)
    assert len(predicted.data) < 0.7 * len(plain.data)


LAYOUTS = st.builds(
    Layout,
    st.integers(1, 40),
    st.integers(1, 20),
    st.sampled_from(["gray", "yuv420", "yuv444", "rgb"]),
)
CONTENTS = {
    "noise": lambda generator, shape: generator.integers(256, size=shape),
    "still": lambda generator, shape: generator.integers(256, size=shape[1]) + np.zeros(shape),
    "flat": lambda generator, shape: np.full(shape, generator.choice([0, 128, 255])),
    "sparks": lambda generator, shape: 255 * (generator.random(shape) < 0.01),
    "drift": lambda generator, shape: (128 + generator.normal(0, 5, shape).cumsum(0)).clip(0, 255),
}


@settings(max_examples=20)
@given(LAYOUTS, st.integers(1, 20), st.sampled_from(sorted(CONTENTS)), st.floats(10, 70))
@example(Layout(17, 5, "rgb"), 3, "noise", 70)
def test_any_clip_comes_back_at_the_psnr_asked_for(layout, count, content, psnr):
    frames = CONTENTS[content](np.random.default_rng(count), (count, layout.samples)).astype("u1")
    decoded = decode(encode(frames, layout, Goal(psnr)), layout)
    assert decoded.shape == frames.shape
    assert luma_psnr(decoded, frames, layout) >= psnr


@pytest.mark.parametrize("psnr", [28, 38, 50])
def test_the_psnr_is_not_wasted(psnr):
    frames, layout = grey_waves(40)
    reached = luma_psnr(decode(encode(frames, layout, Goal(psnr)), layout), frames, layout)
    assert psnr <= reached <= psnr + 0.5


def test_an_order_gives_the_error_of_the_truncated_svd():
    frames, layout = grey_waves(40)
    values = np.linalg.svd(frames - frames.mean(axis=0), compute_uv=False)
    best = 10 * np.log10(255**2 * frames.size / np.sum(values[6:] ** 2))
    reached = luma_psnr(decode(encode(frames, layout, Goal(order=6)), layout), frames, layout)
    assert best - 0.4 < reached <= best


def test_a_still_region_costs_next_to_nothing():
    moving = waves(48, 32, 32)[..., 1]
    framed = np.full((48, 64, 64), 90, np.uint8)
    framed[:, 16:48, 16:48] = moving
    (alone,) = encode(moving.reshape(48, -1), Layout(32, 32, "gray"), Goal(38))
    (within,) = encode(framed.reshape(48, -1), Layout(64, 64, "gray"), Goal(38 + 10 * np.log10(4)))
    assert len(within) < 1.1 * len(alone)


def test_a_basis_is_kept_for_as_long_as_it_serves(monkeypatch):
    monkeypatch.setattr(segment, "LONGEST_SEGMENT", 32)
    monkeypatch.setattr(cubes, "GROUP_CUBES", 20)
    generator, layout = np.random.default_rng(6), Layout(48, 48, "gray")
    scenes = [generator.normal(size=(64, 3)) @ generator.normal(0, 15, (3, 48 * 48)) for _ in "ab"]
    frames = (128 + np.concatenate(scenes)[:97]).clip(0, 255).round().astype(np.uint8)
    blocks = encode(frames, layout, Goal(38))
    first, continued, after_the_cut, _ = map(len, blocks)
    assert continued < 0.25 * first
    assert after_the_cut < 1.05 * len(encode(frames[64:96], layout, Goal(38))[0])
    decoded = decode(blocks, layout)
    assert all(
        luma_psnr(decoded[t : t + 32], frames[t : t + 32], layout) >= 38 for t in (0, 32, 64, 96)
    )


@pytest.fixture(scope="module")
def small():
    frames, layout = grey_waves(18, 16)
    return encode(frames, layout, Goal(order=4))[0], encode(frames, layout, Goal(30))[0], layout


@settings(max_examples=200)
@given(st.data())
def test_a_mutated_bitstream_is_refused_or_decodes_to_whole_frames(small, data):
    *blocks, layout = small
    mutated = bytearray(data.draw(st.sampled_from(blocks)))
    places = st.integers(0, len(mutated) - 1)
    for place, value in data.draw(st.dictionaries(places, st.integers(0, 255), max_size=3)).items():
        mutated[place] = value
    with suppress(InvalidModelError), np.errstate(over="raise", invalid="raise", divide="raise"):
        frames = decode([bytes(mutated[: data.draw(st.none() | places)])], layout)
        assert frames.shape[1:] == (layout.samples,)
