"""A run that is cut short leaves the old output, no partial file and no ffmpeg."""

import os
import shutil
import signal
import subprocess

import numpy as np
import pytest

from dyntex_cli.engine.core import paging
from dyntex_cli.runtime.atomic_write import atomic_file
from dyntex_cli.storage.npz import NpzFile, write_npz
from tests.helpers import dyntex, posix_only, read_rgb, refusal, start, wait_until

psutil = pytest.importorskip("psutil")
pytestmark = posix_only
OLD = b"the old output"


def writing(run, folder, count=1):
    """Wait until `count` temporary files hold frames; return the run's child processes."""
    wait_until(lambda: sum(p.stat().st_size > 5000 for p in folder.glob(".*.part")) >= count)
    return psutil.Process(run.pid).children(recursive=True)


def assert_gone(children):
    def is_alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_until(lambda: not any(map(is_alive, children)), seconds=30)


@pytest.fixture
def output(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/video.mkv").write_bytes(OLD)
    return tmp_path / "out/video.mkv"


def assert_untouched(output):
    assert list(output.parent.iterdir()) == [output] and output.read_bytes() == OLD


@pytest.mark.parametrize("name, status", [("SIGINT", 130), ("SIGTERM", 143), ("ffmpeg", 1)])
def test_a_signal_or_a_dying_ffmpeg(name, status, model, output):
    run = start("synth", model, "-o", output, "--duration", "9h", text=True)
    children = writing(run, output.parent)
    if name == "ffmpeg":
        children[0].kill()
    else:
        run.send_signal(getattr(signal, name))
    assert len(run.communicate(timeout=60)[1].splitlines()) == 1
    assert run.returncode == status
    assert_untouched(output)
    assert_gone(children)


@pytest.mark.parametrize("to_group", [True, False])
def test_ctrl_c_stops_every_worker(to_group, model, output, tmp_path):
    inputs = [shutil.copy(model, tmp_path / f"{name}.npz") for name in ("video", "b", "c")]
    options = ["--duration", "9h", "--jobs", 2, "--format", "mkv"]
    run = start("synth", *inputs, "-o", output.parent, *options, start_new_session=True)
    children = writing(run, output.parent, 2)
    (os.killpg if to_group else os.kill)(run.pid, signal.SIGINT)
    assert len(run.communicate(timeout=60)[1].splitlines()) == 1
    assert run.returncode == 130
    assert_untouched(output)
    assert_gone(children)


@pytest.mark.parametrize("jobs", [1, 2])
def test_sigkill_leaves_the_old_output_and_no_process(jobs, model, output, tmp_path):
    inputs = [shutil.copy(model, tmp_path / f"{name}.npz") for name in ("video", "b")]
    options = ["--duration", "9h", "--jobs", jobs, "--format", "mkv"]
    with start("synth", *inputs, "-o", output.parent, *options) as run:
        children = writing(run, output.parent, jobs)
        run.kill()
    assert_gone(children)
    assert output.read_bytes() == OLD


@pytest.mark.parametrize("name", ["a.mp4", "a.npy"])
def test_ctrl_c_closes_an_endless_file_as_a_playable_video(name, model, tmp_path):
    run = start(
        "synth", model, "-o", tmp_path / name, "--forever", start_new_session=True, text=True
    )
    writing(run, tmp_path)
    os.killpg(run.pid, signal.SIGINT)
    (line,) = run.communicate(timeout=60)[1].splitlines()
    frames = (np.load if name == "a.npy" else read_rgb)(tmp_path / name)
    assert run.returncode == 130 and f" {len(frames)} frames" in line
    assert list(tmp_path.iterdir()) == [tmp_path / name]


@pytest.mark.parametrize("arguments", ["synth -o - --forever", "info"])
def test_a_closed_pipe_ends_the_run_quietly(arguments, model):
    run = start(*arguments.split(), model, stdout=subprocess.PIPE)
    if "-" in arguments:
        assert run.stdout.read(9) == b"YUV4MPEG2"
    run.stdout.close()
    with run:
        assert run.stderr.read() == b""
    assert run.returncode == 0


def test_an_endless_pipe_is_read_only_as_far_as_needed(model, tmp_path):
    with start("synth", model, "-o", "-", "--forever", stdout=subprocess.PIPE) as source:
        result = dyntex(
            "learn", "-", "-o", tmp_path / "m.npz", "--max-frames", 50, stdin=source.stdout
        )
    assert "50 frames" in result.stdout and source.returncode == 0


@pytest.mark.parametrize(
    "command, name", [("synth", "a.mkv"), ("synth", "a.npy"), ("learn", "a.npz")]
)
def test_a_disk_that_takes_no_more(command, name, clip, tmp_path):
    import resource

    output = tmp_path / name
    output.write_bytes(OLD)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    assert "cannot write" in refusal(command, clip, "-o", output, preexec_fn=limit)
    assert_untouched(output)


def test_an_output_keeps_its_permissions_and_its_link(model, output, tmp_path):
    output.chmod(0o640)
    (tmp_path / "link.mkv").symlink_to(output)
    dyntex("synth", model, "-o", tmp_path / "link.mkv", "--frames", 3)
    assert len(read_rgb(output)) == 3 and output.stat().st_mode & 0o777 == 0o640
    assert (tmp_path / "link.mkv").is_symlink()


def test_a_replacement_is_private_until_it_is_whole_and_on_the_disk(output, monkeypatch):
    output.chmod(0o640)
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file).st_size, output.read_bytes()))
    )
    with atomic_file(output) as temporary:
        temporary.write_bytes(b"new")
        assert temporary.stat().st_mode & 0o077 == 0
    assert synced == [(3, OLD)] and output.stat().st_mode & 0o777 == 0o640


def test_a_model_may_be_overwritten_while_it_plays(model, tmp_path):
    copy = tmp_path / "copy.npz"
    shutil.copy(model, copy)
    with start("synth", copy, "-o", "-", "--frames", 3000, stdout=subprocess.PIPE) as run:
        assert run.stdout.read(9) == b"YUV4MPEG2"
        copy.write_bytes(b"")
        frames, errors = run.communicate(timeout=60)
    assert (run.returncode, errors) == (0, b"") and len(frames) > 2990 * 64 * 48


def test_a_large_model_may_be_overwritten_too(monkeypatch, tmp_path):
    monkeypatch.setattr(paging, "LARGE_BYTES", 1000)
    monkeypatch.setattr("dyntex_cli.runtime.system_caps.is_in_memory", lambda folder: False)
    path = tmp_path / "a.npz"
    write_npz(path, {}, {"values": np.arange(9000)})
    values = NpzFile(path).array("values")
    with path.open("r+b") as file:
        file.write(bytes(path.stat().st_size))
    assert np.array_equal(values, np.arange(9000))
