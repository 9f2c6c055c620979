"""Older files open after a record gains a field, or the format a version."""

from dataclasses import dataclass

import pytest

from dyntex_cli.engine.settings import FitOptions
from dyntex_cli.errors import InvalidModelError
from dyntex_cli.storage import records, versions
from dyntex_cli.storage.files import load_texture
from tests.helpers import ROOT


def test_a_field_that_a_file_lacks_takes_its_default():
    @dataclass(frozen=True)
    class Later(FitOptions):
        ridge: float = 0.5

    saved = records.encode(FitOptions(order=7), "fit", {})
    assert records.decode(Later, saved, "fit", {}.get) == Later(order=7, ridge=0.5)


def test_a_field_without_a_default_must_be_there():
    @dataclass(frozen=True)
    class Record:
        needed: int

    with pytest.raises(InvalidModelError, match="needed is missing"):
        records.decode(Record, {}, "", {}.get)


@pytest.mark.parametrize("name", ["lds", "compressed-model"])
def test_each_upgrade_step_runs_in_turn(name, monkeypatch):
    def set_lags(header):
        return header | {"fit": {"lags": 3}}

    def double_lags(header):
        return header | {"fit": {"lags": 2 * header["fit"]["lags"]}}

    now = versions.FORMAT_VERSION
    monkeypatch.setattr(versions, "FORMAT_VERSION", now + 2)
    monkeypatch.setitem(versions.UPGRADES, now, set_lags)
    monkeypatch.setitem(versions.UPGRADES, now + 1, double_lags)
    assert load_texture(ROOT / f"tests/fixtures/v1/{name}.npz").fit.lags == 6
