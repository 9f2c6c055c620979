"""Each command treats a kind of model as that kind declares."""

import numpy as np
import pytest

from tests.helpers import ROOT, dyntex, dyntex_json, waves

FIXTURES = ROOT / "tests/fixtures/v1"


@pytest.mark.parametrize("kind", ["lds", "camera", "shape"])
def test_predict_uses_the_edits(kind, rgb, tmp_path):
    pytest.importorskip("cv2")
    banks = (
        np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    )
    frames = np.tile(banks, (len(rgb), 1, 1, 1))  # a still scene, so that no camera motion is found
    frames[:, 24:72, 32:96] = rgb
    np.save(clip := tmp_path / "clip.npy", frames)
    plain, reversed_ = tmp_path / "plain.npz", tmp_path / "reversed.npz"
    dyntex("learn", clip, "-o", plain, "--model", kind, "--order", 12)
    dyntex("edit", plain, "-o", reversed_, "--reverse")
    forward, backward = (
        dyntex_json("predict", clip, "--using", model, "--predictor", "linear")["mae"]
        for model in (plain, reversed_)
    )
    assert backward > 1.2 * forward


@pytest.mark.parametrize("kind", ["lds", "periodic", "spot", "ar", "mar"])
def test_info_names_a_fit_only_where_there_is_a_choice(kind):
    rows = [line.split() for line in dyntex("info", FIXTURES / f"{kind}.npz").stdout.splitlines()]
    assert (["fit", "stable"] in rows) == (kind == "lds")


def test_info_gives_no_period_for_a_clip_that_does_not_repeat(tmp_path):
    np.save(tmp_path / "clip.npy", waves(12))
    dyntex("learn", "clip.npy", "-o", "m.npz", "--model", "periodic", cwd=tmp_path)
    rows = [line.split() for line in dyntex("info", tmp_path / "m.npz").stdout.splitlines()]
    assert ["repeats", "no"] in rows and "period" not in [row[0] for row in rows]


@pytest.mark.parametrize("kind", ["spot", "periodic"])
@pytest.mark.parametrize("novelty", [0.2, 0.3, 1])
def test_every_novelty_is_passed_over_alike(kind, novelty, tmp_path):
    arguments = ["synth", FIXTURES / f"{kind}.npz", "--frames", 3, "-o"]
    assert not dyntex(*arguments, tmp_path / "plain.npy").stderr
    result = dyntex(*arguments, tmp_path / "given.npy", "--novelty", novelty)
    assert "does not use --novelty" in result.stderr
    assert (tmp_path / "given.npy").read_bytes() == (tmp_path / "plain.npy").read_bytes()
