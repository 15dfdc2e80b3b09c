"""From a moved slider to its result on the page, in Chromium. Given a path, also a picture."""

import re
import shutil
import subprocess
import sys

import numpy as np
from common import Skipped, timed

COUNTRIES, MOVES = ("Kenya", "Germany", "South Korea"), (0.8, 1.5, 1.1, 2.0, 0.6, 1.3, 1.6)


def main(picture: str | None = None) -> None:
    from playwright.sync_api import sync_playwright

    if not shutil.which("chromium"):
        raise Skipped("it needs chromium on the PATH")
    command = [sys.executable, "-m", "natality", "app", "--port=0", "--no-browser", "--years=75"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as driver,
    ):
        try:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.set_default_timeout(300_000)
            page.goto(re.search(r"http\S+", server.stdout.readline())[0])
            page.get_by_label("Add a rule").select_option("scale")
            print(
                "| seconds from a slider to its result, to 2100 | median | slowest |\n| --- | --- "
                "| --- |"
            )
            for country in COUNTRIES:
                page.get_by_label("Population", exact=True).select_option(label=country)
                seconds = [_move(page, value) for value in MOVES]
                print(f"| {country} | {np.median(seconds):.2f} | {max(seconds):.2f} |", flush=True)
            if picture:
                page.get_by_role("button", name="Simulate and validate").click()
                page.get_by_text("Validation passed").wait_for()
                page.screenshot(path=picture)
        finally:
            server.terminate()


def _move(page, value: float) -> float:
    page.get_by_text("Solved from").wait_for()
    changed = "before => document.getElementById('numbers').innerText != before"
    before = page.locator("#numbers").inner_text()

    def drag() -> None:
        page.get_by_role("slider", name="Factor").fill(f"{value:g}")
        while not page.evaluate(changed, before):
            page.wait_for_timeout(20)

    return timed(drag)[0]


if __name__ == "__main__":
    main(*sys.argv[1:])
