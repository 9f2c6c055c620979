import sys

import pytest

from dyntex_cli.runtime.preload import importing


def test_the_module_is_whole_when_the_block_ends_however_it_ends(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(0.1)\nis_whole = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyError), importing("slow_to_import"):
        raise KeyError
    assert sys.modules.pop("slow_to_import").is_whole


def test_a_failure_is_left_for_the_real_import(capfd):
    with importing("no_such_module"):
        pass
    assert capfd.readouterr() == ("", "") and "no_such_module" not in sys.modules
