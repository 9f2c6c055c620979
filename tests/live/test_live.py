"""The live editor: its server, and its page in a real browser."""

import json
import shlex
import signal
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest

from tests import browser as live
from tests.helpers import dyntex, dyntex_json, posix_only, refusal, rms, wait_until
from tests.pools import learn_pools

NEUTRAL = dict.fromkeys(["speed", "intensity", "coarse", "medium", "fine"], 1)
# Calls back with whether the left and the right half of the picture change within five frames.
MOVING_HALVES = """
const canvas = document.getElementById("picture"), half = canvas.width / 2;
const seen = [new Set(), new Set()], done = arguments[0];
let count = 0;
canvas.addEventListener("frame", function look() {
  seen.forEach((pictures, side) => pictures.add(
    canvas.getContext("2d").getImageData(side * half, 0, half, canvas.height).data.join()));
  if (++count < 5) return;
  canvas.removeEventListener("frame", look);
  done(seen.map((pictures) => pictures.size > 1));
});
"""


@pytest.fixture(scope="module")
def url(model):
    with live.editor(model) as (_, address):
        yield address


def ask(url, route, body=None, *, query=None, **headers):
    """The status and the body of the answer."""
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=60)
    target = f"{route}?{parts.query if query is None else query}"
    text = body if body is None or isinstance(body, str) else json.dumps(body)
    connection.request("GET" if body is None else "POST", target, text, headers)
    with connection.getresponse() as response:
        answer = response.status, response.read()
    connection.close()
    return answer


def test_the_page_is_on_loopback_and_needs_nothing_else(url):
    status, page = ask(url, "/")
    assert (urlsplit(url).hostname, status) == ("127.0.0.1", 200)
    assert b"<canvas" in page
    assert b"://" not in page
    assert ask(url, "/frame", NEUTRAL)[1].startswith(b"\xff\xd8")
    assert ask(url, "/page.html")[0] == 404


@pytest.mark.parametrize(("route", "body"), [("/", None), ("/setup", None), ("/save", NEUTRAL)])
@pytest.mark.parametrize(
    "wrong",
    [
        {"query": ""},
        {"query": "token=wrong"},
        {"query": "token=%C3%A9"},
        {"Host": "other.invalid"},
        {"Origin": "http://other.invalid"},
    ],
)
def test_a_request_without_the_token_or_from_another_site_is_refused(url, route, body, wrong):
    assert ask(url, route, body, **wrong)[0] == 403


@pytest.mark.parametrize(
    "body",
    [
        "{",
        "[]",
        {},
        *(NEUTRAL | {"fine": v} for v in (-1, float("nan"), "1", None)),
        NEUTRAL | {"variety": 2},
        NEUTRAL | {"other": 1},
    ],
)
def test_wrong_sliders_are_refused_and_the_synthesis_goes_on(url, body):
    assert ask(url, "/frame", body)[0] == 400
    assert ask(url, "/frame", NEUTRAL)[0] == 200


def test_a_click_must_be_a_point(url):
    assert {ask(url, "/click", body)[0] for body in ("{", [1], [1.5, 2], {"x": 1})} == {400}
    assert json.loads(ask(url, "/click", [-1, 9999])[1]) == {"region": None}


def test_saving_needs_an_output(url):
    status, reason = ask(url, "/save", NEUTRAL)
    assert status == 400
    assert b"-o" in reason


def test_a_port_in_use_is_one_clear_line(url, model):
    assert "--port" in refusal("edit", model, "--live", "--port", urlsplit(url).port)


@posix_only
def test_ctrl_c_ends_the_editor_and_each_run_has_its_own_token(url, model):
    with live.editor(model) as (process, address):
        assert urlsplit(address).query != urlsplit(url).query
        assert ask(address, "/frame", NEUTRAL)[0] == 200
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert "Traceback" not in process.stderr.read()


@pytest.mark.skipif(not (live.CHROMIUM and live.DRIVER), reason="needs chromium and chromedriver")
def test_sliders_act_at_once_and_save_writes_what_the_command_would(model, tmp_path):
    pytest.importorskip("selenium")
    saved = tmp_path / "my <b>edit.npz"
    with live.editor(model, "-o", saved, "--medium", 0.5) as (_, url), live.page(url) as browser:

        def changes():
            frames = np.array([frame["green"] for frame in live.watch(browser, 10)])
            return [rms(step) for step in np.diff(frames, axis=0)]

        def text(name):
            return browser.find_element("id", name).text

        assert min(changes()) > 3
        live.move(browser, "speed", 0)
        assert max(changes()[3:]) == 0
        live.move(browser, "speed", -1.5)
        live.move(browser, "intensity", 0.5)
        assert min(changes()[3:]) > 3
        command = shlex.split(text("command"))
        browser.find_element("id", "save").click()
        wait_until(lambda: text("status") == f"Saved {saved}")
        assert browser.get_log("browser") == []
    edits = ["--speed -1.5 --intensity 0.5 --medium 0.5"]
    assert dyntex_json("info", saved)["edits"] == edits
    written = saved.read_bytes()
    saved.unlink()
    dyntex(*command[1:])
    assert saved.read_bytes() == written


@pytest.mark.skipif(not (live.CHROMIUM and live.DRIVER), reason="needs chromium and chromedriver")
def test_a_click_turns_a_region_off_and_on_and_variety_is_saved_once_moved(tmp_path):
    pytest.importorskip("selenium")
    saved = tmp_path / "saved.npz"
    with live.editor(learn_pools(tmp_path), "-o", saved) as (_, url), live.page(url) as browser:

        def text(name):
            return browser.find_element("id", name).text

        def moving_halves():
            live.caught_up(browser)
            return browser.execute_async_script(MOVING_HALVES)

        def click(x, y, answer):
            live.click(browser, x, y)
            wait_until(lambda: answer in text("status"))
            return moving_halves()

        assert click(0.5, 0.1, "Nothing moves") == [True, True]
        assert "--" not in text("command").split("saved.npz")[1]
        assert click(0.2, 0.5, "is frozen") == [False, True]
        assert click(0.8, 0.5, "The region at 10") == [False, False]
        assert text("command").endswith("--animate none")
        assert click(0.2, 0.5, " moves.") == [True, False]
        for step in range(50, 81):
            live.move(browser, "variety", step / 100)
        assert moving_halves() == [True, False]
        command = shlex.split(text("command"))
        browser.find_element("id", "save").click()
        wait_until(lambda: text("status") == f"Saved {saved}")
        browser.find_element("id", "reset").click()
        wait_until(lambda: text("command").endswith("saved.npz"))
        assert moving_halves() == [True, True]
        assert browser.get_log("browser") == []
    written = saved.read_bytes()
    assert dyntex_json(*command[1:])["edits"] == ["--variety 0.8 --mask (128x64)"]
    assert saved.read_bytes() == written
