"""`edit`, and the edit options of `synth`, from the command line."""

import json

import imageio.v3 as imageio
import numpy as np
import pytest

from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.editing.compositing import masked
from dyntex_cli.engine.editing.edits import Edit
from dyntex_cli.engine.texture import with_edit
from dyntex_cli.errors import InvalidModelError
from dyntex_cli.storage.files import flatten, load_texture, rebuild
from tests.helpers import dyntex, dyntex_json, error, refusal, rms


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Holds right.png, a mask at twice the clip's size."""
    monkeypatch.chdir(tmp_path)
    imageio.imwrite("right.png", np.tile(np.uint8([0, 255]).repeat(64), (96, 1)))


def synth(model, options="", frames=40):
    dyntex("synth", model, "-o", "made.npy", "--frames", frames, *options.split())
    return np.load("made.npy")


@pytest.fixture(scope="module")
def plain(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "plain.npy"
    dyntex("synth", model, "-o", path, "--frames", 40)
    return np.load(path)


def test_a_saved_edit_equals_the_same_options_on_synth(model, plain):
    options = (
        "--speed 0.4 --intensity 0.7 --coarse 1.2 --medium 0.9 --fine 0.5 --weights 2-3=0.5 "
        "--noise-weights 1=2 --method poles --reverse"
    )
    whole = f"{options} --mask right.png --channel g"
    facts = dyntex_json("edit", model, "-o", "edited.npz", *whole.split())
    assert facts["edits"] == [f"{options} --mask (64x48) --channel g"]
    made = synth("edited.npz")
    np.testing.assert_array_equal(made, synth(model, whole))
    assert error(made, plain) > 3


def test_edits_compose_and_info_lists_them(model, plain):
    dyntex("edit", model, "-o", "a.npz", "--speed", 0.5, "--intensity", 4, "--reverse")
    dyntex("edit", "a.npz", "-o", "b.npz", "--speed", -4, "--weights", "2,2")
    listed = "--speed 0.5 --intensity 4 --reverse; --speed -4 --weights 1=2,2=2"
    assert listed in dyntex("info", "b.npz").stdout
    undone = synth("b.npz", "--speed 0.5 --intensity 0.25 --weights 1-2=0.5")
    np.testing.assert_array_equal(undone, plain)


def test_a_channel_has_a_state_of_its_own(model, plain):
    made = synth(model, "--channel b --speed 0")
    np.testing.assert_array_equal(made[..., :2], plain[..., :2])
    np.testing.assert_array_equal(made[..., 2], plain[[0] * 40, ..., 2])


def test_a_mask_keeps_the_motion_on_white_and_a_frame_of_the_clip_on_black(model, rgb):
    made, free = synth(model, "--mask right.png --novelty 1"), synth(model, "--novelty 1")
    np.testing.assert_array_equal(made[:, :, 34:], free[:, :, 34:])
    assert (made[:, :, :30] == made[0, :, :30]).all()
    assert min(error(made[0, :, :30], frame[:, :30]) for frame in rgb) < 3


def test_a_grey_mask_mixes_every_plane_at_any_size():
    layout = Layout(5, 3, "yuv420")
    footage = Footage(layout, iter([np.full((2, layout.samples), 200, np.uint8)]))
    masks = [np.full((7, 2), 51, np.uint8), np.full((3, 5), 255, np.uint8)]
    (batch,) = masked(footage, np.full(layout.samples, 100, np.uint8), masks).batches
    assert (batch == 120).all()


def test_schedules_follow_the_time_of_the_output(model):
    made = synth(model, "--fps 10 --speed 1s=1,2s=0 --intensity 3s=1,4s=0", 50).astype(float)
    changes = [rms(step) for step in np.diff(made, axis=0)]
    assert min(changes[:10]) > 5
    assert max(changes[20:30]) == 0 < min(changes[30:40])
    assert max(changes[40:]) == 0


def test_of_several_outputs_the_last_is_written_with_a_warning(model, tmp_path):
    facts = dyntex_json("edit", model, "-o", "a.npz", "-o", "b.npz", "--reverse")
    assert [warning["code"] for warning in facts["warnings"]] == ["option-not-used"]
    assert [path.name for path in tmp_path.glob("*.npz")] == ["b.npz"]


def test_a_folder_is_edited_in_parallel(model, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "ab":
        (tmp_path / "in" / f"{name}.npz").write_bytes(model.read_bytes())
    lines = dyntex("edit", "in", "-o", "out/", "--mask", "right.png", "-j", 2, "--json").stdout
    assert [json.loads(line)["edits"] for line in lines.splitlines()] == [["--mask (64x48)"]] * 2


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("edit", "--intensity -1"),
        ("edit", "--speed nan"),
        ("edit", "--speed 0s=1,4s=0"),
        ("edit", "--weights 0=1"),
        ("edit", "--weights 1=2,3"),
        ("edit", "--weights 999=2"),
        ("edit", "--noise-weights 999=2"),
        ("edit", "--mask missing.png"),
        ("edit", "--port 8000"),
        ("synth", "--fine 4s=1,2s=0"),
        ("synth", "--coarse 0s=1,1s=inf"),
        ("synth", "--mask text.png"),
    ],
)
def test_a_wrong_value_is_a_usage_error_that_names_its_option(model, tmp_path, command, options):
    (tmp_path / "text.png").write_text("no image")
    output = tmp_path / ("out.npz" if command == "edit" else "out.mp4")
    assert options.split()[0] in refusal(command, model, "-o", output, *options.split(), status=2)
    assert not output.exists()


def test_what_a_model_has_not_got_cannot_be_edited(clip):
    dyntex("learn", clip, "-o", "grey.npz", "--gray", "--model", "periodic")
    for options in (["--channel", "r", "--reverse"], ["--noise-weights", "2"]):
        assert options[0] in refusal("edit", "grey.npz", "-o", "out.npz", *options, status=2)
    assert "also an input" in refusal("edit", "grey.npz", "-o", "grey.npz", "--reverse", status=2)


@pytest.mark.parametrize(
    "damage",
    [
        {"speed": {"points": []}},
        {"intensity": {"points": [[0, -1]]}},
        {"fine": {"points": [[0, 1], [0, 2]]}},
        {"weights": [{"first": 0, "last": 2, "value": 1}]},
        {"noise_weights": [{"first": 1, "last": 2, "value": -1}]},
    ],
)
def test_a_damaged_edit_is_refused_on_loading(model, damage):
    header, arrays = flatten(with_edit(load_texture(model), Edit(reverse=True)))
    assert rebuild(header, arrays.__getitem__).edits[0].reverse
    header["edits"][0]["controls"] |= damage
    with pytest.raises(InvalidModelError):
        rebuild(header, arrays.__getitem__)
