"""The camera and shape models as a user meets them: in every command, and on poor clips."""

import subprocess
import sys

import numpy as np
import pytest

from dyntex_cli.engine.core.arrays import to_levels
from dyntex_cli.engine.core.colour import from_rgb
from dyntex_cli.engine.core.host import SILENT
from dyntex_cli.engine.core.layout import Display, Layout
from dyntex_cli.engine.editing.camera_view import View
from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.texture import Texture
from dyntex_cli.errors import DyntexError
from dyntex_cli.storage.files import load_texture, save_texture
from tests.filming import background_motion, banner, pond, scenery, shaken
from tests.helpers import (
    ENVIRONMENT,
    dyntex,
    dyntex_json,
    error,
    read_rgb,
    refusal,
    waves,
    write_clip,
)

both_kinds = pytest.mark.parametrize("kind", ["camera", "shape"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """KIND.mkv and KIND.npz of each kind."""
    folder = tmp_path_factory.mktemp("warping")
    for kind, rgb in (("camera", shaken(pond(), 5)[0]), ("shape", banner())):
        clip = write_clip(folder / f"{kind}.mkv", rgb, "-c:v ffv1 -pix_fmt yuv420p")
        assert not dyntex("learn", clip, "--model", kind, "-o", folder / f"{kind}.npz").stderr
    return folder


def test_plain_learn_names_the_camera_model_and_its_replay_is_steady(folder, tmp_path):
    plain = dyntex("learn", folder / "camera.mkv", "-o", tmp_path / "plain.npz")
    assert "--model camera" in plain.stderr
    dyntex("synth", folder / "camera.npz", "--replay", "-o", tmp_path / "steady.npy")
    steady = np.load(tmp_path / "steady.npy")
    assert len(steady) == 30 and steady.shape[1] % 2 == steady.shape[2] % 2 == 0
    bank, shaky_bank = steady[:, :4], read_rgb(folder / "camera.mkv")[:, :4]
    assert bank.std(axis=0).mean() < 0.25 * shaky_bank.std(axis=0).mean()


def test_a_pan_moves_the_picture_at_its_pace(tmp_path):
    np.save(tmp_path / "still.npy", np.repeat(scenery(64, 96)[None], 3, axis=0))
    options = ["--model", "camera", "--frames", 11, "--zoom", 2, "--pan", "0s=0,0,0.4s=6:-8"]
    dyntex("synth", tmp_path / "still.npy", "-o", tmp_path / "pan.npy", *options)
    video = np.load(tmp_path / "pan.npy")
    assert background_motion(video)[0] == pytest.approx(2, abs=0.05)
    assert error(video[10, 16:, :-12], video[0, :-16, 12:]) < 0.5


@pytest.mark.parametrize(
    "kind, options, cause",
    [
        ("camera", "--pan 500", "past the edge"),
        ("camera", "--turn 1:2:3", "one number or two"),
        ("camera", "--zoom 0s=1,2s=nan", "not a number"),
        ("shape", "--roll 3", "needs --model camera"),
    ],
)
def test_an_impossible_view_is_wrong_usage(folder, tmp_path, kind, options, cause):
    words = ["synth", folder / f"{kind}.npz", "-o", tmp_path / "a.mp4", *options.split()]
    assert cause in refusal(*words, status=2)
    assert not list(tmp_path.iterdir())


@both_kinds
def test_every_command_takes_the_kind(folder, tmp_path, kind):
    model, clip = folder / f"{kind}.npz", folder / f"{kind}.mkv"
    facts = dyntex_json("info", model, "--plot", tmp_path / "plot.png")
    assert facts["model"] == kind and (tmp_path / "plot.png").stat().st_size > 10_000
    dyntex("edit", model, "--speed", 0.5, "--reverse", "-o", tmp_path / "slow.npz")
    dyntex("compress", tmp_path / "slow.npz", "-o", tmp_path / "small.npz")
    assert (tmp_path / "small.npz").stat().st_size < model.stat().st_size / 2
    videos = []
    for name in ("slow", "small"):
        view = ["--camera", "learned"] * (kind == "camera")
        dyntex("synth", tmp_path / f"{name}.npz", "--replay", *view, "-o", tmp_path / "a.npy")
        videos.append(np.load(tmp_path / "a.npy"))
    assert videos[0].shape == (facts["frames"], facts["height"], facts["width"], 3)
    assert error(*videos) < 5
    scores = dyntex_json("predict", clip, "--using", model, "--predictor", "linear")
    assert scores["mae"] < scores["hold_mae"]
    items = (model, model, tmp_path / "slow.npz")
    same, slower = dyntex_json("compare", *items, "--metric", "kl")["distances"][0][1:]
    assert same < 1e-3 < slower


def test_without_opencv_only_warping_is_refused(folder, tmp_path):
    def run(*words):
        script = "import sys; sys.modules['cv2'] = None; import dyntex_cli.cli as c; c.main()"
        command = [sys.executable, "-c", script, *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)

    steady = ("synth", folder / "camera.npz", "--frames", 2, "-o", tmp_path / "a.npy")
    assert run(*steady).returncode == run("info", folder / "shape.npz").returncode == 0
    learning = ("learn", folder / "camera.mkv", "-o", tmp_path / "a.npz")
    assert "--model camera" in run(*learning).stderr
    for refused in (run(*steady, "--zoom", 2), run(*learning, "--model", "shape")):
        (line,) = refused.stderr.splitlines()
        assert refused.returncode == 1 and "'motion' extra" in line


POOR_CLIPS = {
    "three frames": (waves(3, 16, 16), "rgb"),
    "odd size": (waves(6, 17, 33), "yuv420"),
    "black": (np.zeros((4, 24, 200, 3)), "gray"),
    "still": (np.repeat(scenery(31, 40)[None], 5, axis=0), "yuv444"),
    "noise": (np.random.default_rng(0).integers(256, size=(8, 40, 40, 3)), "gray"),
}


@both_kinds
@pytest.mark.parametrize("name", POOR_CLIPS)
def test_a_poor_clip_gives_a_model_that_works(tmp_path, kind, name):
    rgb, pixels = POOR_CLIPS[name]
    layout = Layout(rgb.shape[2], rgb.shape[1], pixels)
    frames, options = to_levels(from_rgb(rgb, layout)), FitOptions()
    fitted = KINDS[kind].load().fit(frames, layout, options, SILENT)
    save_texture(tmp_path / "a.npz", Texture(fitted, Display(), len(frames), options))
    model = load_texture(tmp_path / "a.npz").model
    request = Synthesis(7, loop=True, view=View("learned" if kind == "camera" else "steady"))
    assert sum(map(len, model.synthesize(request, SILENT).batches)) == 7
    assert model.predictor(Controls()).forecast(frames, layout, 2, SILENT).shape == frames.shape
    assert len(model.panels()) >= 4


@both_kinds
def test_tiny_frames_are_refused(kind):
    with pytest.raises(DyntexError, match="too small to align"):
        KINDS[kind].load().fit(np.zeros((5, 80), np.uint8), Layout(40, 2, "gray"), FitOptions())
