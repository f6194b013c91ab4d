"""What the console's map costs a browser with 10,000 devices: `python -m benchmarks.console`.

It drives a running demo in headless Chromium, and gives the CPU time of the page's main thread.
"""

import json
import math
import random
import re
import shutil
import signal
import statistics
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from controller.model.geometry import moved

DEVICES, ROWS, ROW_M = 10_000, 50, 1500
REPEATS = 20
PATIENCE_MS = 300_000
SITE = """
name = "plantation"
model = { a = 0.5, b = 1.0, range_m = 5.0 }
charger = { power_w = 60.0, battery_j = 1e6, move_j_per_m = 8.0, speed_m_s = 3.0 }
itineraries = { file = "rows.geojson" }
devices = { file = "trees.csv", demand_j = 10.0 }
rounds = { time_limit_s = 3.0 }
"""
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def write_site(folder):
    def place(row, east_m, aside_m=0.0):
        return moved((46.5, 7.0), east_m, 25 * row + 20 * math.sin(east_m / 200) + aside_m)

    def line(row):
        points = [place(row, east_m)[::-1] for east_m in range(0, ROW_M + 1, 20)]
        geometry = {"type": "LineString", "coordinates": points}
        return {"type": "Feature", "properties": {"name": f"row-{row}"}, "geometry": geometry}

    def tree(number):
        lat, lon = place(number % ROWS, chance.uniform(0, ROW_M), chance.gauss(0, 2.2))
        return f"tree-{number},{lat},{lon}"

    chance = random.Random(0)
    rows = {"type": "FeatureCollection", "features": [line(row) for row in range(ROWS)]}
    (folder / "rows.geojson").write_text(json.dumps(rows))
    (folder / "trees.csv").write_text("\n".join(["id,lat,lon", *map(tree, range(DEVICES))]))
    (folder / "site.toml").write_text(SITE)
    return folder / "site.toml"


@contextmanager
def demo(site):
    command = [sys.executable, "-m", "controller.cli", "demo", site, "--speed", "10"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(url[0] for line in process.stdout if (url := re.search(r"http://\S+", line)))
        finally:
            process.send_signal(signal.SIGINT)


def measure(page):
    """Yields each action's name and median cost in milliseconds."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def used_ms():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    def cost_ms(action, step):
        before_ms = used_ms()
        action(step)
        page.evaluate(NEXT_FRAME)
        return used_ms() - before_ms

    def median_ms(action):
        return statistics.median(cost_ms(action, step) for step in range(REPEATS))

    def redraw(step):
        page.evaluate(
            "async (id) => (await import('/static/state.js')).update({ chosenDevice: id })",
            f"tree-{step}",
        )

    page.mouse.move(400, 400)
    page.mouse.down()
    yield "one frame of a drag", median_ms(lambda step: page.mouse.move(405 + 3 * step, 400))
    page.mouse.up()
    yield "redrawing every device", median_ms(redraw)
    page.get_by_role("link", name="Devices").click()
    search = page.get_by_role("searchbox")
    yield "one keystroke of a search", median_ms(lambda step: search.fill(f"tree-{step}"))


def main():
    with (
        TemporaryDirectory() as folder,
        demo(write_site(Path(folder))) as url,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 860})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(url)
        page.get_by_text("confirmed by").wait_for()
        for name, cost_ms in measure(page):
            print(f"{name:28}{cost_ms:6.1f} ms")


if __name__ == "__main__":
    main()
