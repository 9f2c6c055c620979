"""A mixed folder with nobody watching: the pick of a model, warnings for scripts, and `info`."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from dyntex_cli.batch.jobs import Job
from dyntex_cli.commands import learn
from dyntex_cli.engine.settings import LearnOptions
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.runtime import console
from tests.filming import pond, scenery, shaken
from tests.helpers import ENVIRONMENT, dyntex, dyntex_json, refusal, waves, write_clip


def panned(lefts):
    picture = scenery(120, 500)
    return np.array([picture[:, left : left + 160] for left in lefts])


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    gain = (np.arange(60) / 10).clip(0, 1)[:, None, None, None]
    np.save(folder / "cycle.npy", np.tile(waves(15), (4, 1, 1, 1)))
    write_clip(folder / "faded.mkv", (waves() * gain).astype(np.uint8))
    np.save(folder / "plain.npy", waves())
    np.save(folder / "shaky.npy", shaken(pond(24), 4)[0])
    return folder


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def codes(facts):
    return [warning["code"] for warning in facts["warnings"]]


def test_auto_picks_for_each_clip_and_workers_hand_back_their_warnings(mixed, tmp_path):
    result = dyntex("learn", mixed, "-o", tmp_path, "--model", "auto", "--jobs", 2, "--json")
    found = lines(result)
    assert [facts["model"] for facts in found] == ["periodic", "lds", "lds", "camera"]
    assert [codes(facts) for facts in found] == [[], ["fade"], [], []]
    assert "every 15.0 frames" in found[0]["reason"] and "camera moves" in found[3]["reason"]
    assert result.stderr.splitlines()[-1].endswith(f"1 of 4 inputs had warnings: {mixed}/faded.mkv")


def test_info_foretells_what_learn_does(mixed, tmp_path):
    told = lines(dyntex("info", mixed, "-q", "--json", "--plot", tmp_path))
    result = dyntex("learn", mixed, "-o", tmp_path, "-q", "--json")
    assert not result.stderr and len(list(tmp_path.glob("*.png"))) == 4
    assert [facts["model"] for facts in told] == ["periodic", "lds", "lds", "camera"]
    assert codes(told[3]) == ["moving-camera"]
    for before, after in zip(told, lines(result), strict=True):
        assert all(before[key] == after[key] for key in ("width", "frames", "fps", "warnings"))
        assert before["model_order"] == after["order"]
        assert before["model_bytes"] == pytest.approx(after["bytes"], rel=0.1)
    np.save(tmp_path / "made.npy", waves())
    assert [facts["input"][-4:] for facts in lines(dyntex("info", tmp_path, "--json"))] == [
        ".npz"
    ] * 4
    assert re.search(r"warnings +fade", dyntex("info", mixed / "faded.mkv", "-q").stdout)


def test_strict_fails_a_poor_clip_with_no_output_and_its_advice_mends_it(mixed, tmp_path):
    result = dyntex("learn", mixed, "-o", tmp_path, "--strict", "--order", 99, "-q", status=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cycle.npz", "plain.npz"]
    assert "[moving-camera]" in result.stderr and "2 of 4 inputs failed" in result.stderr
    command = ["synth", mixed / "faded.mkv", "-o", tmp_path / "out.npy", "--frames", 5, "--strict"]
    advice = re.search(r"--from \S+", refusal(*command))[0].split()
    assert not (tmp_path / "out.npy").exists()
    assert "note" in (said := dyntex(*command, *advice, "--model", "auto").stderr)
    assert "picks lds" in said


def test_a_warning_about_the_options_is_in_every_line(mixed, tmp_path):
    options = ["--format", "npy", "--frames", 3, "--channel", "r", "-q", "--json"]
    result = dyntex("synth", mixed / "faded.mkv", mixed / "plain.npy", "-o", tmp_path, *options)
    assert list(map(codes, lines(result))) == [["option-not-used", "fade"], ["option-not-used"]]


def test_a_large_crop_names_a_calm_stretch_and_a_far_camera_falls_back(tmp_path):
    np.save(tmp_path / "turn.npy", panned([*range(0, 60, 4), *[60] * 35]))
    np.save(tmp_path / "wide.npy", panned([0] * 20 + [*range(0, 300, 6)]))
    result = dyntex("learn", tmp_path, "-o", f"{tmp_path}/m/", "--model", "auto", "--json")
    turn, wide = lines(result)
    assert (turn["model"], wide["model"], codes(wide)) == ("camera", "lds", ["moving-camera"])
    stretch = re.search(r"crops away 3\d%.*(--from \S+ --to 2)", result.stderr)[1].split()
    output = ["-o", tmp_path / "calm.npz", "--model", "camera"]
    calm = dyntex_json("learn", tmp_path / "turn.npy", *output, *stretch)
    assert calm["frames"] > 35 and calm["width"] * calm["height"] > 0.77 * 160 * 120


def test_a_pick_that_needs_the_motion_extra_names_it(mixed, tmp_path):
    without = "import sys; sys.modules['cv2'] = None; from dyntex_cli.cli import main; main()"
    command = [sys.executable, "-c", without, "learn", mixed, "-o", tmp_path, "--model", "auto"]
    result = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    assert re.search(r"shaky.npy: --model auto picks camera.*'motion' extra", result.stderr)
    assert result.returncode == 1 and len(list(tmp_path.iterdir())) == 3


def test_a_large_model_gets_a_note(mixed, tmp_path, monkeypatch):
    monkeypatch.setattr(learn, "LARGE_MODEL_BYTES", 1000)
    with console.about("", hold=True) as said:
        learn._learn_one(
            LearnOptions(), ReadOptions(), Job(mixed / "plain.npy", tmp_path / "a.npz")
        )
    assert [level for level, text in said if "dyntex compress" in text] == ["note"]
