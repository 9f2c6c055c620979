"""spot, ar and mar from the command line."""

import numpy as np
import pytest
from PIL import Image

from tests.benchmarks.scoring import score
from tests.helpers import SAMPLES, SHARED, dyntex, dyntex_json, needs_shared, read_rgb, refusal, rms

PATCH = (SAMPLES / "ocean.mp4", "--crop", "64x64+128+160")


@pytest.fixture(scope="module", params=["spot", "ar", "mar"])
def grown(request, tmp_path_factory):
    """A model of a patch, in a file named for its kind."""
    path = tmp_path_factory.mktemp("grown") / f"{request.param}.npz"
    dyntex("learn", *PATCH, "--model", request.param, "-o", path)
    return path


def test_a_canvas_with_one_side_keeps_the_proportions_and_the_clip_gives_the_same(grown, tmp_path):
    request = ("--canvas", "x75", "--frames", 7, "--loop")
    dyntex("synth", grown, *request, "-o", tmp_path / "a.y4m")
    dyntex("synth", *PATCH, "--model", grown.stem, *request, "-o", tmp_path / "b.y4m")
    assert read_rgb(tmp_path / "a.y4m").shape == (7, 75, 75, 3)
    assert (tmp_path / "a.y4m").read_bytes() == (tmp_path / "b.y4m").read_bytes()


def test_info_describes_and_draws_the_model(grown, tmp_path):
    facts = dyntex_json("info", grown, "--plot", tmp_path / "textons.png")
    assert [facts[key] for key in ("model", "width", "height")] == [grown.stem, 64, 64]
    assert facts["parameters"] == pytest.approx(facts["bytes"] / 2, rel=0.1)
    with Image.open(tmp_path / "textons.png") as picture:
        assert np.asarray(picture).std() > 20


def test_speed_and_intensity_act(grown, tmp_path):
    def made(*edits):
        path = tmp_path / "made.npy"
        dyntex("synth", grown, "--frames", 80, "--no-color-match", *edits, "-o", path)
        video = np.load(path).astype(float)
        return rms(video - video.mean(axis=0)), rms(np.diff(video, axis=0))

    contrast, motion = made()
    calm_contrast, calm_motion = made("--speed", 0.5, "--intensity", 0.25)
    assert calm_contrast == pytest.approx(contrast / 2, rel=0.2)
    assert calm_motion == pytest.approx(motion / 4, rel=0.3)


def test_a_canvas_past_the_memory_is_refused_before_any_output(grown, tmp_path):
    request = ("--canvas", "8000x8000", "-o", tmp_path / "wall.mp4")
    line = refusal("synth", grown, *request, env={"DYNTEX_MEMORY_MB": "1000"})
    assert "smaller --canvas" in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--model periodic --canvas 99x99", 2, "lds, spot, ar, mar or camera"),
        ("--model ar --replay", 2, "no meaning for the ar model"),
        ("--model spot --lags 3", 2, "needs --model ar"),
        ("--model ar --lags 5 --max-frames 4", 1, "fewer lags"),
        ("--model ar --canvas x16000", 2, "too large"),
    ],
)
def test_what_cannot_be_done_is_refused_in_one_line(clip, tmp_path, options, status, words):
    arguments = ("synth", clip, *options.split(), "-q", "-o", tmp_path / "out.mp4")
    assert words in refusal(*arguments, status=status)


@needs_shared
@pytest.mark.parametrize("kind", ["spot", "ar", "mar"])
def test_real_fire_grows_with_its_statistics_and_colours(kind, tmp_path):
    clip, made = SHARED / "clips" / "fire_patch.avi", tmp_path / "made.npy"
    dyntex("synth", clip, "--model", kind, "--canvas", "160x128", "--frames", 100, "-o", made)
    figures = score(clip, made, homogeneous=True)
    for name in ("contrast", "motion", "detail"):
        assert figures[name] == pytest.approx(1, abs=0.1)
    assert figures["false_colour"] < 0.5
    assert figures["grid"] < 0.1


@needs_shared
def test_an_ar_model_is_a_tenth_of_the_smallest_lds_model_of_the_patches(tmp_path):
    learn = ("learn", SHARED / "clips" / "goldenlines.avi", "-o", tmp_path / "model.npz")
    assert dyntex_json(*learn, "--model", "ar")["bytes"] <= dyntex_json(*learn)["bytes"] / 10
