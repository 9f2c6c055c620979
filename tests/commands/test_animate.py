"""Cinemagraphs from the command line."""

import json
import shutil

import imageio.v3 as imageio
import numpy as np
import pytest

from tests.helpers import ROOT, dyntex, dyntex_json, read_rgb, refusal, rms
from tests.pools import LEFT, RIGHT, learn_pools


@pytest.fixture(scope="module")
def pools(tmp_path_factory):
    return learn_pools(tmp_path_factory.mktemp("pools"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def synth(model, options):
    dyntex("synth", model, "-o", "made.npy", "--frames", 30, *options.split())
    return np.load("made.npy")


def test_a_point_keeps_its_region_and_the_mask_gives_the_same_frames(pools):
    made = synth(pools, "--animate 20,30 --save-mask left.png -o made.y4m")
    mask = imageio.imread("left.png")
    assert mask.shape == made.shape[1:3]
    assert (mask[LEFT] == 255).all() and not mask[RIGHT].any()
    for video in (made, read_rgb("made.y4m")):
        assert (video == video[0])[:, mask == 0].all()
    real = read_rgb(pools.with_suffix(".mkv"))
    kept, whole = (rms(np.diff(v[:, *LEFT].astype(float), axis=0)) for v in (made, real))
    assert 0.75 < kept / whole < 1.25
    np.testing.assert_array_equal(synth(pools, "--mask left.png"), made)
    facts = dyntex_json("edit", pools, "-o", "left.npz", "--animate", "24,28")
    assert facts["edits"] == ["--mask (128x64)"]
    np.testing.assert_array_equal(synth("left.npz", ""), made)


def test_points_add_up_and_a_painted_mask_confines_them(pools):
    def mask(options):
        facts = dyntex_json("edit", pools, "--save-mask", "mask.png", *options.split())
        return imageio.imread(facts["mask"])

    everything = mask("--animate moving")
    assert everything[LEFT].min() == everything[RIGHT].min() == 255 and not everything[:, 64].any()
    painted = np.uint8([255, 0]).repeat(32)[:, None].repeat(128, axis=1)
    imageio.imwrite("top.png", painted)
    confined = mask("--animate 20,30 --animate 100,30 --mask top.png")
    np.testing.assert_array_equal(confined, np.minimum(everything, painted))


def test_each_kind_with_a_path_gets_its_own_mask_in_a_batch(tmp_path):
    pytest.importorskip("cv2")
    kinds = ["camera", "lds", "periodic", "shape"]
    models = [ROOT / f"tests/fixtures/v1/{kind}.npz" for kind in kinds]
    options = ["--format", "npy", "--frames", 8, "--animate", "moving", "--save-mask", "masks/"]
    lines = dyntex("synth", *models, "-o", "out/", *options, "--json").stdout.splitlines()
    assert len(lines) == len(kinds)
    for facts in map(json.loads, lines):
        made, mask = np.load(facts["output"]), imageio.imread(facts["mask"])
        assert (made == made[0])[:, mask == 0].all()
        assert made.std(axis=0)[mask == 255].mean() > 2


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--animate 128,3", "outside the model's picture of 128x64"),
        ("--animate 64,3", "nothing moves at 64,3; try --animate"),
        ("--animate water", "--animate"),
        ("--animate none --animate moving", "contradicts"),
        ("--animate moving --canvas 200x64", "--canvas"),
        ("--save-mask mask.png", "--animate"),
        ("--animate moving --save-mask mask.jpg", ".png"),
        ("--animate moving --save-mask old.png --mask old.png", "another with --save-mask"),
    ],
)
def test_what_cannot_be_animated_is_refused_in_one_line(pools, tmp_path, options, reason):
    imageio.imwrite("old.png", np.full((64, 128), 255, np.uint8))
    assert reason in refusal("synth", pools, "-o", "out.mp4", *options.split(), status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["old.png"]


def test_a_kind_without_a_path_is_refused():
    shutil.copy(ROOT / "tests/fixtures/v1/spot.npz", "spot.npz")
    line = refusal("edit", "spot.npz", "-o", "out.npz", "--animate", "moving", status=2)
    assert "--animate has no meaning for the spot model" in line
