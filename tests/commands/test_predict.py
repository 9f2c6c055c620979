"""dyntex predict, end to end."""

import json
from statistics import geometric_mean

import numpy as np
import pytest

from tests.helpers import SHARED, dyntex, dyntex_json, needs_shared, read_rgb, refusal, write_clip

LUMA = [0.299, 0.587, 0.114]


def luma_errors(first, second):
    return abs((first.astype(float) - second) @ LUMA).mean(axis=(1, 2))


def test_the_video_holds_the_predictions_that_were_scored(clip, rgb, tmp_path):
    video, plot = tmp_path / "made.npy", tmp_path / "errors.png"
    facts = dyntex_json("predict", clip, "--horizon", 2, "-o", video, "--plot", plot)
    assert (facts["train"], facts["frames"]) == (42, 18)
    errors = luma_errors(np.load(video), rgb[42:])
    np.testing.assert_allclose(facts["errors"], errors, atol=1e-3)
    assert facts["mae"] == pytest.approx(errors.mean(), abs=1e-3)
    assert facts["hold_mae"] == pytest.approx(luma_errors(rgb[40:-2], rgb[42:]).mean(), abs=1e-3)
    assert facts["mae"] < facts["hold_mae"] / 2
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_changing_a_frame_leaves_earlier_predictions_and_stands_out(rgb, tmp_path):
    clips, changed = tmp_path / "clips", rgb[..., 1].copy()
    clips.mkdir()
    np.save(clips / "a.npy", changed)
    changed[50, 10:40, 10:40] = 255
    np.save(clips / "b.npy", changed)
    result = dyntex("predict", clips, "-o", f"{tmp_path}/out/", "--format", "npy", "--json")
    before, after = (np.load(tmp_path / "out" / name) for name in ("a.npy", "b.npy"))
    assert np.array_equal(before[: 51 - 42], after[: 51 - 42])
    assert not np.array_equal(before[51 - 42], after[51 - 42])
    calm, disturbed = (json.loads(line)["errors"] for line in result.stdout.splitlines())
    assert next(i for i, error in enumerate(disturbed, 42) if error > 5 * max(calm)) == 50


def test_a_saved_model_predicts_as_one_learned_in_place(clip, tmp_path):
    dyntex("learn", clip, "-o", tmp_path / "m.npz", "--max-frames", 42, "--order", 12)
    saved = dyntex_json("predict", clip, "--predictor", "linear", "--using", tmp_path / "m.npz")
    assert saved == dyntex_json("predict", clip, "--predictor", "linear", "--order", 12)


def test_a_saved_model_can_score_a_whole_clip_in_other_colours(model, rgb, tmp_path):
    video = write_clip(tmp_path / "yuv.mkv", rgb[:20], "-c:v ffv1 -pix_fmt yuv420p")
    facts = dyntex_json("predict", video, "--using", model, "--train", 1, "--predictor", "linear")
    assert len(facts["errors"]) == 19
    assert facts["mae"] < facts["hold_mae"] / 2


def test_side_by_side_at_an_odd_size(rgb, tmp_path):
    video = write_clip(tmp_path / "odd.mkv", rgb[:20, :31, :33], "-c:v ffv1 -pix_fmt yuv420p")
    dyntex("predict", video, "--train", 16, "--side-by-side", "-o", tmp_path / "row.npy")
    truth, predicted, error = np.split(np.load(tmp_path / "row.npy").astype(float), 3, axis=2)
    assert luma_errors(truth, read_rgb(video)[16:]).max() < 1
    assert abs(error[..., 0] - 4 * abs((truth - predicted) @ LUMA)).mean() < 1.5


def test_frames_forecasts_past_the_end(clip, rgb, tmp_path):
    future = tmp_path / "future.npy"
    facts = dyntex_json("predict", clip, "--to", 2, "--train", "100%", "--frames", 70, "-o", future)
    made = np.load(future)
    assert (facts["mae"], len(made)) == (None, 70)
    assert (luma_errors(made[:3], rgb[50:53]) < luma_errors(rgb[49:50], rgb[50:53]) / 2).all()


def test_a_pipe_carries_the_video_and_the_score_goes_beside_it(clip):
    result = dyntex("predict", clip, "--train", 57, "--predictor", "linear", "-o", "-", text=False)
    assert result.stdout.startswith(b"YUV4MPEG2") and result.stdout.count(b"FRAME\n") == 3
    assert b"repeating the last frame" in result.stderr


def test_the_curve_as_table_json_and_plot(clip, tmp_path):
    facts = dyntex_json("predict", clip, "--curve", "--trials", 5, "--plot", tmp_path / "c.svg")
    assert (facts["trials"], facts["order"], facts["curve"][-1]["length"]) == (5, 20, 42)
    assert facts["curve"][-1]["mean"] < facts["curve"][0]["mean"]
    assert (tmp_path / "c.svg").stat().st_size
    text = dyntex("predict", clip, "--curve", "--trials", 5).stdout
    assert "{length} {mean:.2f} {deviation:.2f}".format(**facts["curve"][0]) in " ".join(
        text.split()
    )
    assert f"{facts['enough']} frames" in text.splitlines()[-1]


@pytest.mark.parametrize(
    "options, status, words",
    [
        ("--to 0.1", 1, "too short a clip to split"),
        ("--train 60", 1, "leaves nothing to predict; give a --train from 3 to 59"),
        ("--train 3 --curve", 1, "too few for --curve"),
        ("--using {model} --resize 32x24", 1, "--resize 64x48"),
        ("--using {clip}", 1, "--using"),
        ("--using {model} --order 3", 2, "learns nothing"),
        ("--train 0.7", 2, "share like 70%"),
        ("--frames 5", 2, "name it with -o"),
        ("--curve -o x.mp4", 2, "makes no video"),
        ("-o {clip}", 2, "also an input"),
    ],
)
def test_refusals(clip, model, options, status, words):
    arguments = [word.format(clip=clip, model=model) for word in options.split()]
    assert words in refusal("predict", clip, *arguments, status=status)


@pytest.mark.parametrize("kind", ["periodic", "camera", "shape"])
def test_other_kinds_predict_from_earlier_frames_alone(kind, rgb, tmp_path):
    if kind != "periodic":
        pytest.importorskip("cv2")
    frames = rgb[:24, ..., 1].copy()
    np.save(tmp_path / "a.npy", frames)
    frames[21] = frames[3]
    np.save(tmp_path / "b.npy", frames)
    dyntex("learn", "a.npy", "-o", "m.npz", "--model", kind, "--max-frames", 18, cwd=tmp_path)
    options = ["--using", "m.npz", "--train", 18, "-o", "out/", "--format", "npy"]
    dyntex("predict", "a.npy", "b.npy", *options, cwd=tmp_path)
    before, after = (np.load(tmp_path / "out" / name) for name in ("a.npy", "b.npy"))
    assert np.array_equal(before[:4], after[:4]) and not np.array_equal(before[4], after[4])
    steps = abs(np.diff(rgb[17:24, ..., 1].astype(float), axis=0))
    assert abs(before - rgb[18:24, ..., 1].astype(float)).mean() < steps.mean() / 2


def test_a_kind_without_a_linear_system_is_refused(clip, tmp_path):
    spot = tmp_path / "spot.npz"
    dyntex("learn", clip, "-o", spot, "--model", "spot")
    assert "kind spot" in refusal("predict", clip, "--using", spot)
    assert "--metric spectral" in refusal("compare", spot, spot, "--metric", "kl")


@needs_shared
def test_real_textures_are_predicted_better_than_by_repeating():
    clips = [
        SHARED / "clips" / f"{n}.avi" for n in ("goldenlines", "waterfall_patch", "fire_patch")
    ]
    lines = dyntex("predict", *clips, "--json").stdout.splitlines()
    ratios = [facts["mae"] / facts["hold_mae"] for facts in map(json.loads, lines)]
    assert max(ratios) < 1 and geometric_mean(ratios) <= 0.8
