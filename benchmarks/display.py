"""Frame times of the shore view in headless Chromium while it is dragged, with 500 moving ships and with 5.

python -m benchmarks.display
"""

import tempfile
import time
from pathlib import Path
from random import Random
from statistics import median

from playwright.sync_api import sync_playwright

from tests.support import ais, machine
from tests.support.services import Mosquitto, Process, Station, accepts

FRAMES = """() => {
  window.gaps = [];
  let last = performance.now();
  const frame = (now) => { gaps.push(now - last); last = now; requestAnimationFrame(frame); };
  requestAnimationFrame(frame);
}"""


def frame_times_ms(folder, page, count):
    port, rng = machine.free_port(), Random(0)
    with Mosquitto(folder) as broker, Station(folder, broker.url) as station:
        command = [*machine.COMMAND, "display", "--broker", broker.url, "--port", str(port)]
        with Process(command, folder / "display.log"):
            machine.eventually(lambda: accepts(port))
            page.goto(f"http://127.0.0.1:{port}/")
            page.wait_for_selector("#overlay")
            station.ready().send(  # abreast, so that the cores are not taken by planning
                ais.position(200_000_000 + n, 54.45 + n // 25 / 50, 19.0 + n % 25 / 50, 0, rng.uniform(11.9, 12.1))
                for n in range(count)
            )
            page.wait_for_selector(f'#overlay[data-ships="{count}"]')
            page.evaluate(FRAMES)
            page.mouse.move(400, 400)
            page.mouse.down()
            for step in range(200):
                page.mouse.move(400 + step % 100, 400 + step % 50)
                time.sleep(0.02)
            page.mouse.up()
            return sorted(page.evaluate("gaps"))


def main():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=machine.tool("chromium", "chromium-browser"))
        for count in (5, 500):
            with tempfile.TemporaryDirectory() as folder:
                times_ms = frame_times_ms(Path(folder), browser.new_page(), count)
            p95_ms = times_ms[int(0.95 * len(times_ms))]
            print(
                f"{count:3} ships: median {median(times_ms):.0f} ms, p95 {p95_ms:.0f} ms, worst {times_ms[-1]:.0f} ms"
            )


if __name__ == "__main__":
    main()
