"""How fluid the explorer's map is on the ten hours, in a browser without a graphics card."""

import subprocess
import time

import numpy as np
from playwright.sync_api import Page, expect

from data.libraries import the_ten_hours

from ..browser import chromium, find_chromium
from ..harness import CORPUSDB, corpus_of, report

# Each gives the milliseconds from one frame to the next, or from an action to its effect.
_ZOOMING = """async () => {
  const surface = document.getElementById("marks"), box = surface.getBoundingClientRect();
  const at = { clientX: box.left + box.width / 2, clientY: box.top + box.height / 2 }, times = [];
  for (let n = 0; n < 120; n++) {
    surface.dispatchEvent(new WheelEvent("wheel", { deltaY: n % 20 < 10 ? -10 : 10, ...at }));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, n) => time - times[n]);
}"""
_PLAIN_CANVAS = """async () => {
  const { getPacked } = await import("./js/api.js");
  const axes = { units: "frames", x: "timbre-1", y: "timbre-2", colour: "centroid" };
  const { x, y, shades } = await getPacked("points", axes), times = [];
  const canvas = document.getElementById("dots"), context = canvas.getContext("2d");
  const colours = Array.from({ length: 256 }, (_, shade) => `hsl(${shade} 80% 60% / 0.6)`);
  for (let frame = 0; frame < 6; frame++) {
    context.clearRect(0, 0, canvas.width, canvas.height);
    for (let n = 0; n < x.length; n++) {
      context.fillStyle = colours[shades[n]];
      context.fillRect(x[n] * canvas.width, (1 - y[n]) * canvas.height, 2, 2);
    }
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, n) => time - times[n]);
}"""
_SIEVING = """async () => {
  const handle = document.querySelector("[aria-label='centroid, least']"), times = [];
  const status = document.getElementById("map-status");
  for (let value = 10; value < 110; value += 5) {
    const [before, started] = [status.textContent, performance.now()];
    handle.value = value;
    handle.dispatchEvent(new Event("input"));
    while (status.textContent === before) await new Promise(requestAnimationFrame);
    times.push(performance.now() - started);
  }
  return times;
}"""
_HOVERING = """async () => {
  const surface = document.getElementById("marks"), box = surface.getBoundingClientRect();
  const times = [];
  let sounded;
  const start = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (when) {
    start.call(this, when);
    sounded(true);
  };
  for (let n = 0; n < 60; n++) {
    const clientX = box.left + box.width * (0.3 + n / 150), clientY = box.top + box.height / 2;
    const heard = new Promise((resolve) => { sounded = resolve; setTimeout(resolve, 1000); });
    const started = performance.now();
    surface.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
    if (await heard) times.push(performance.now() - started);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  return times;
}"""


def _timed(page: Page, what: str, script: str) -> float:
    times_ms = page.evaluate(script)
    mean, slow = np.mean(times_ms), np.percentile(times_ms, 95)
    print(f"{what}: {mean:.0f} ms on average, {slow:.0f} ms at the 95th percentile")
    return float(mean)


def _measure(page: Page, address: str) -> None:
    started = time.perf_counter()
    page.goto(address)
    page.get_by_label("Unit set").select_option("frames")
    status = page.locator("#map-status")
    expect(status).to_contain_text("200,000 of", timeout=120_000)
    print(f"{status.inner_text()}: {time.perf_counter() - started:.1f} s after opening the page")
    own_ms = _timed(page, "a frame while zooming", _ZOOMING)
    report("frames per second", 1000 / own_ms, at_least=30)
    plain_ms = _timed(page, "a frame with a canvas call for each point", _PLAIN_CANVAS)
    report("times as fast as that", plain_ms / own_ms)
    _timed(page, "from pointing at a new unit to starting its sound", _HOVERING)
    _timed(page, "from moving a slider to the new map", _SIEVING)


def run() -> None:
    if not find_chromium():
        print("Skipped: install Chromium, or name it in CORPUSDB_CHROMIUM.")
        return
    command = [
        *CORPUSDB,
        "explore",
        str(corpus_of("ten-hours", *the_ten_hours())),
        "--no-browser",
        "--port",
        "0",
    ]
    with (
        chromium() as browser,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            _measure(page, next(iter(server.stdout or ())).strip())
        finally:
            server.terminate()
