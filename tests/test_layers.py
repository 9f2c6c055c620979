"""Imports run one way: commands join media, archive and engine, and the engine knows none."""

import ast

import pytest

from tests.helpers import ROOT

PACKAGE = ROOT / "dyntex_cli"


def imports(folder):
    """(file, imported name) for each import under a folder of the package."""
    for path in sorted((PACKAGE / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield path.relative_to(PACKAGE).as_posix(), prefix + alias.name


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_the_engine_knows_no_files_terminal_or_other_layer():
    allowed = ("dyntex_cli.engine", "dyntex_cli.errors", "dyntex_cli.limits")
    for file, name in imports("engine"):
        assert not within(name, "dyntex_cli") or within(name, *allowed), (file, name)
        assert not within(name, "pathlib", "subprocess", "tempfile", "zipfile"), (file, name)


@pytest.mark.parametrize(
    "libraries, homes",
    [
        (("typer",), ("commands/", "cli.py")),
        (("dyntex_cli.commands",), ("commands/", "cli.py")),
        (("rich",), ("console.py", "progress.py")),
        (("imageio", "imageio_ffmpeg", "PIL"), ("media/",)),
        (("matplotlib",), ("plots/",)),
        (("scipy", "cv2"), ("engine/",)),
        (("distributed", "dask", "pickle"), ("batch/",)),
    ],
)
def test_each_library_has_one_home(libraries, homes):
    users = {file for file, name in imports("") if within(name, *libraries)}
    assert users and all(file.startswith(homes) for file in users), users


def test_commands_do_no_numerics_and_media_knows_no_models():
    assert not [item for item in imports("commands") if within(item[1], "numpy")]
    models = ("dyntex_cli.engine.models", "dyntex_cli.archive")
    assert not [item for item in imports("media") if within(item[1], *models)]
