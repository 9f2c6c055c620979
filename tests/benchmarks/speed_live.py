"""The frame rate of the live page, and how soon a slider shows in its picture."""

import time

import numpy as np

from tests import browser as live
from tests.benchmarks.running import print_table
from tests.helpers import dyntex_json

TRIES = 10
# Sets the intensity to 0 and then watches; the picture has answered once it stops changing.
CALM = (
    """
document.getElementById("intensity").value = 0;
document.getElementById("intensity").dispatchEvent(new Event("input"));
window.movedAt = performance.now();
"""
    + live.WATCH
)
# Drags the variety up for a second, a step each 20 ms, and watches until it shows.
DRAG = """
const slider = document.getElementById("variety"), times = [], done = arguments[0];
const canvas = document.getElementById("picture");
let steps = 0, released = Infinity;
const dragging = setInterval(() => {
  slider.value = 0.5 + ++steps / 100;
  slider.dispatchEvent(new Event("input"));
  if (steps === 50) { clearInterval(dragging); released = performance.now(); }
}, 20);
canvas.addEventListener("frame", function look() {
  times.push(performance.now());
  if (times.at(-2) < released || steps < 50 || !document.getElementById("busy").hidden) return;
  canvas.removeEventListener("frame", look);
  done([times, times.at(-1) - released]);
});
"""


def _rate(browser):
    live.watch(browser, 25)
    times = [frame["time"] for frame in live.watch(browser, 150)]
    return 1000 / float(np.mean(np.diff(times)))


def _delay(browser, pause):
    live.move(browser, "intensity", 1)
    live.watch(browser, 8)
    time.sleep(pause)
    seen = browser.execute_async_script(CALM, 12)
    first = next(frame for frame in seen if frame["green"] == seen[-1]["green"])
    return first["time"] - browser.execute_script("return window.movedAt")


def report(clips, folder):
    if not (live.CHROMIUM and live.DRIVER):
        print("\nThe live page needs chromium and chromedriver; skipped.")
        return

    def row(clip):
        fps = dyntex_json("learn", clip, "-o", folder / "live.npz")["fps"]
        with live.editor(folder / "live.npz") as (_, url), live.page(url) as browser:
            rate = _rate(browser)
            times, variety_delay = browser.execute_async_script(DRAG)
            delays = [_delay(browser, 0.008 * number) for number in range(TRIES)]
            live.move(browser, "intensity", 1)
            live.move(browser, "speed", 0.4)
            slow_rate = _rate(browser)
        return {
            "clip": clip.stem,
            "clip's rate": fps,
            "page's rate": rate,
            "at speed 0.4": slow_rate,
            "median delay, ms": round(np.median(delays)),
            "longest delay, ms": round(max(delays)),
            "variety's delay, ms": round(variety_delay),
            "longest frame meanwhile, ms": round(max(np.diff(times))),
        }

    print_table("The live page, in headless Chromium", map(row, clips))
