"""What every command shares: help, usage errors, terminals and the parsing of values."""

import os
import subprocess
import sys
from contextlib import suppress
from fractions import Fraction

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from dyntex_cli import __version__
from dyntex_cli.commands import COMMANDS
from dyntex_cli.commands.options import parsers
from dyntex_cli.media.options import Size
from tests.helpers import ENVIRONMENT, dyntex, posix_only, refusal, start


def test_version():
    assert dyntex("--version").stdout == f"dyntex {__version__}\n"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_ends_with_examples_and_loads_no_numerics(command):
    result = dyntex(*command.split(), "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    examples = result.stdout.split("Examples:\n")[1].splitlines()
    assert examples and all("dyntex " in line for line in examples)
    imported = {line.split()[-1] for line in result.stderr.splitlines()}
    assert not imported & {"numpy", "rich", "imageio_ffmpeg"}


@pytest.mark.parametrize(
    "command, output, for_cuts", [("learn", "a.npz", set()), ("synth", "a.mp4", {"scipy"})]
)
def test_the_main_job_imports_nothing_it_does_not_use(clip, tmp_path, command, output, for_cuts):
    result = dyntex(command, clip, "-o", tmp_path / output, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split()[-1] for line in result.stderr.splitlines()}
    assert "numpy" in imported
    slow = {"scipy", "rich", "imageio", "PIL", "matplotlib", "cv2", "distributed"}
    assert imported & slow == for_cuts


@pytest.mark.parametrize(
    "arguments, named",
    [
        ("lern a.mp4", "lern"),
        ("learn a.mp4", "-o"),
        ("learn a.mp4 -o a.txt", ".npz"),
        ("learn a.mp4 -o a.npz --order 0", "--order"),
        ("learn a.mp4 -o a.npz --energy nan", "--energy"),
        ("learn a.mp4 -o a.npz --order 5 --cutoff 0", "--cutoff"),
        ("learn a.mp4 -o a.npz --from 3 --to 0:02", "--to"),
        ("learn a.mp4 -o a.npz --model spot --lags 2", "--lags"),
        ("synth a.npz -o a.mp4 --forever --loop", "--loop"),
        ("synth a.npz -o a.mp4 --duration 0", "--duration"),
        ("synth a.npz -o a.mp4 --size 99999x", "--size"),
        ("synth a.npz -o a.mkv --crf 3", "--crf"),
        ("synth a.npz -o - --json", "--json"),
    ],
)
def test_wrong_usage_is_one_line_that_names_the_option(arguments, named, tmp_path):
    assert named in refusal(*arguments.split(), status=2, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_missing_input_is_named(tmp_path):
    assert "[b]gone.mp4: no such file" in refusal(
        "learn", "[b]gone.mp4", "-o", "a.npz", cwd=tmp_path
    )


def test_quiet_and_verbose(clip, tmp_path):
    command = ["learn", clip, "-o", tmp_path / "a.npz", "--max-frames", 9]
    quiet = dyntex("-q", *command)
    assert quiet.stdout == quiet.stderr == ""
    assert "ffmpeg" in dyntex(*command, "-v").stderr


def test_shell_completion():
    words = {
        "_DYNTEX_COMPLETE": "complete_bash",
        "COMP_WORDS": "dyntex synth --no",
        "COMP_CWORD": "2",
    }
    assert {"--novelty", "--noise"} <= set(dyntex(env=words).stdout.split())


def on_terminal(*arguments, **env):
    import pty

    ours, theirs = pty.openpty()
    run = start(*arguments, stdout=theirs, stderr=theirs, env={"TERM": "xterm"} | env)
    os.close(theirs)
    shown = b""
    with suppress(OSError), os.fdopen(ours, "rb", 0) as screen:
        while chunk := screen.read(4096):
            shown += chunk
    return run.wait(), shown.decode()


@posix_only
def test_a_terminal_gets_progress_and_colour_but_no_video(model, tmp_path):
    status, shown = on_terminal("synth", model, "-o", tmp_path / "a.mp4")
    assert status == 0 and "writing" in shown and "/250" in shown
    status, shown = on_terminal("synth", model, "-o", "-", NO_COLOR="")
    assert status == 2 and "terminal" in shown and "\x1b[" in shown
    assert "\x1b[" not in on_terminal("synth", model, "-o", "-", NO_COLOR="1")[1]


def test_a_missing_extra_is_named(model, tmp_path):
    without = "import sys; sys.modules['matplotlib'] = None; import dyntex_cli.cli as c; c.main()"
    command = [sys.executable, "-c", without, "info", model, "--plot", tmp_path / "a.png"]
    result = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "[plot]" in line


@pytest.mark.parametrize(
    "parser, text, value",
    [
        (parsers.seconds, "90", 90),
        (parsers.seconds, "1.5s", Fraction(3, 2)),
        (parsers.seconds, "1:30", 90),
        (parsers.seconds, "1:02:03.5", Fraction(7447, 2)),
        (parsers.frame_rate, "29.97", Fraction(30000, 1001)),
        (parsers.frame_rate, "12.5", Fraction(25, 2)),
        (parsers.size, "x360", Size(None, 360)),
        (parsers.byte_count, "500k", 500_000),
        (parsers.byte_count, "2MB", 2_000_000),
        (parsers.byte_count, "1.5KiB", 1536),
    ],
)
def test_values(parser, text, value):
    assert parser(text) == value


@given(st.text("0123456789.:/xX+-=,smkMBe ") | st.text())
def test_any_text_is_a_value_or_a_usage_error(text):
    schedule = parsers.schedule(parsers.real(-9, 9))
    for parser in (
        parsers.seconds,
        parsers.frame_rate,
        parsers.size,
        parsers.crop,
        parsers.byte_count,
        schedule,
    ):
        with suppress(typer.BadParameter):
            assert parser(text) is not None


def test_help_lists_everyday_options_first_and_the_papers_controls_last():
    options = dyntex("synth", "--help").stdout.split("Examples:")[0]
    everyday, papers = options.split("The papers' controls:\n")
    assert all(f"  {name} " in everyday for name in ("--loop", "--canvas", "--speed", "--animate"))
    assert all(f"  {name} " in papers for name in ("--novelty", "--order", "--method"))
    assert "\n\n" not in papers.strip()
