"""The model file is a plain .npz, and a bad one is refused in one line."""

import io
import json
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dyntex_cli.engine.core.layout import Display, Layout
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.texture import Texture, synthesize
from dyntex_cli.errors import DyntexError
from dyntex_cli.storage.files import flatten, load_texture, save_texture
from tests.helpers import refusal, waves


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    frames = waves(12, 6, 8)[..., 0].reshape(12, -1)
    model = Lds.fit(frames, Layout(8, 6, "gray"), FitOptions(order=3))
    path = tmp_path_factory.mktemp("good") / "good.npz"
    save_texture(path, Texture(model, Display(), 12, FitOptions(order=3)))
    return path


def contents(path):
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    return json.loads(arrays.pop("header").item()), arrays


def saved(folder, header, arrays, save=np.savez):
    save(folder / "changed.npz", header=json.dumps(header), **arrays)
    return folder / "changed.npz"


def assert_same(texture, path):
    (header, arrays), (wanted_header, wanted) = flatten(texture), contents(path)
    assert header == wanted_header and arrays.keys() == wanted.keys()
    assert all(np.array_equal(arrays[name], wanted[name]) for name in wanted)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpy_reads_it_and_can_write_it_back(save, good, tmp_path):
    assert_same(load_texture(saved(tmp_path, *contents(good), save)), good)
    assert {entry.compress_type for entry in zipfile.ZipFile(good).infolist()} == {0}


@pytest.mark.parametrize(
    "name, change, cause",
    [
        ("subspace.mean", lambda a: a[:-1], "shape"),
        ("subspace.basis", lambda a: a[:2], "shape"),
        ("subspace.basis", lambda a: a.astype(float), "not int8"),
        ("dynamics.states", lambda a: a[:5], "frame count"),
        ("dynamics.transition", lambda a: a * np.nan, "not finite"),
        ("dynamics.noise_factor", lambda a: a * np.inf, "not finite"),
        ("dynamics.states", lambda a: a.astype(object), "pickled"),
    ],
)
def test_bad_arrays_are_refused(name, change, cause, good, tmp_path):
    header, arrays = contents(good)
    with pytest.raises(DyntexError, match=cause):
        load_texture(saved(tmp_path, header, arrays | {name: change(arrays[name])}))


@pytest.mark.parametrize("bomb", [False, True])
def test_huge_arrays_are_refused_before_they_are_allocated(bomb, good, tmp_path):
    member = io.BytesIO()
    shape = (3, 2**25) if bomb else (10**6, 10**6)
    np.lib.format.write_array_header_1_0(
        member, {"descr": "|i1", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(good) as old, zipfile.ZipFile(tmp_path / "huge.npz", "w", 8) as new:
        for name in old.namelist():
            is_basis = name == "subspace.basis.npy"
            new.writestr(
                name, member.getvalue() + bytes(3 * 2**25 * bomb) if is_basis else old.read(name)
            )
    tracemalloc.start()
    try:
        with pytest.raises(DyntexError, match="declares"):
            load_texture(tmp_path / "huge.npz")
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_the_command_names_the_cause(good, clip, tmp_path):
    header, arrays = contents(good)
    np.savez(tmp_path / "foreign.npz", weights=np.zeros(3))
    (tmp_path / "short.npz").write_bytes(good.read_bytes()[:-100])
    assert "newer" in refusal("info", saved(tmp_path, header | {"version": 99}, arrays))
    assert "not a dyntex model" in refusal("info", tmp_path / "foreign.npz")
    assert "not a dyntex model" in refusal("edit", clip, "-o", tmp_path / "no.npz", "--reverse")
    assert "truncated" in refusal("synth", tmp_path / "short.npz", "-o", tmp_path / "no.mp4")


@settings(max_examples=400)
@given(st.data())
def test_mutated_bytes_are_refused_or_change_nothing(good, data):
    mutated = bytearray(good.read_bytes())
    places = st.integers(0, len(mutated) - 1)
    for place, value in data.draw(st.dictionaries(places, st.integers(0, 255), max_size=4)).items():
        mutated[place] = value
    path = good.with_name("mutated.npz")
    path.unlink(missing_ok=True)
    path.write_bytes(mutated[: data.draw(st.none() | places)])
    with suppress(DyntexError):
        assert_same(load_texture(path), good)


def leaves(tree):
    for key, value in tree.items():
        yield tree, key
        if isinstance(value, dict):
            yield from leaves(value)


JSON_VALUES = st.sampled_from(
    [None, True, "array", "", "1/0", "rgb", [], {}, [[1]], 0, -1, 10**400]
)


@settings(max_examples=300)
@given(st.data())
def test_a_mutated_model_is_refused_or_plays(good, data):
    header, arrays = contents(good)
    if data.draw(st.booleans()):
        tree, key = data.draw(st.sampled_from(list(leaves(header))))
        tree[key] = data.draw(JSON_VALUES | st.integers() | st.floats())
    else:
        name = data.draw(st.sampled_from([n for n in arrays if arrays[n].dtype.kind == "f"]))
        arrays[name] = arrays[name] * data.draw(st.sampled_from([0, -1, 1e-30, 1e4, 1e9]))
    good.with_name("changed.npz").unlink(missing_ok=True)
    with suppress(DyntexError):
        texture = load_texture(saved(good.parent, header, arrays))
        json.dumps(texture.model.facts(), allow_nan=False)
        footage = synthesize(texture, Synthesis(frames=20, noise="sampled"))
        assert np.concatenate(list(footage.batches)).shape == (20, 48)
