"""Headless Chromium, and the live editor that it drives."""

import os
import shutil
import subprocess
from contextlib import contextmanager

from tests.helpers import start, wait_until

CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1100,820"),
]
# Calls back with the grey levels of the next `count` frames, at a grid of points, and their times.
WATCH = """
const [count, done] = arguments, canvas = document.getElementById("picture"), seen = [];
canvas.addEventListener("frame", function look() {
  const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const stride = 4 * (Math.floor(data.length / 4000) | 1), green = [];
  for (let at = 1; at < data.length; at += stride) green.push(data[at]);
  if (seen.push({ time: performance.now(), green }) < count) return;
  canvas.removeEventListener("frame", look);
  done(seen);
});
"""
MOVE = """
const slider = document.getElementById(arguments[0]);
slider.value = arguments[1];
slider.dispatchEvent(new Event("input"));
"""


@contextmanager
def editor(*arguments, **options):
    """Yield the process of `dyntex edit --live` and the address that it prints."""
    with start("edit", *arguments, "--live", stdout=subprocess.PIPE, text=True, **options) as run:
        try:
            url = run.stdout.readline().strip()
            assert url, run.stderr.read()
            yield run, url
        finally:
            run.terminate()


@contextmanager
def chromium(url):
    """Yield a browser that shows `url`."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        browser.set_script_timeout(120)
        browser.get(url)
        yield browser


@contextmanager
def page(url):
    """Yield a browser that shows the live editor at `url`, once it has drawn a frame."""
    with chromium(url) as browser:
        watch(browser, 1)
        yield browser


def watch(browser, count):
    return browser.execute_async_script(WATCH, count)


def click(browser, x, y):
    """Click with the mouse on the picture, at these shares of its width and height."""
    from selenium.webdriver import ActionChains

    picture = browser.find_element("id", "picture")
    right, down = (x - 0.5) * picture.size["width"], (y - 0.5) * picture.size["height"]
    ActionChains(browser).move_to_element_with_offset(picture, right, down).click().perform()


def caught_up(browser):
    """Wait until the picture shows the variety and the regions that were chosen last."""
    watch(browser, 2)
    wait_until(lambda: not browser.find_element("id", "busy").is_displayed())
    watch(browser, 2)


def move(browser, slider, value):
    browser.execute_script(MOVE, slider, value)
