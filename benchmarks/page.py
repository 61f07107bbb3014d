"""Time the live page, from a changed limit to the new advice on screen.

    python -m benchmarks.page [--years N] [--lines N] [--changes N]

``linemix serve`` runs as a process of its own, and Chromium from the PATH shows its page. The time runs from the key
that moves a limit's slider to the frame after the one that draws the new advice. The limit is changed when the page is
at rest, and as soon as the last advice shows, so that the frontier's tracing has first to be stopped.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from playwright.sync_api import Page, sync_playwright

from benchmarks.books import book

MOST_MILLISECONDS = 300
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PLAN = """risk = "tvar 99%"
[book]
lines = "lines.csv"
scenarios = "losses.parquet"
[[limit]]
name = "Appetite"
on = "risk"
max = "current"
[[limit]]
on = "change"
min = "-25%"
max = "25%"
"""
#: The figures must be other than they were, and marked as current. A frame is on screen once the next one starts.
WATCH = """() => {
  const figures = () => document.querySelector("#decision .figures").textContent;
  const before = figures();
  window.timed = new Promise((resolve) => document.addEventListener("keydown", ({ timeStamp }) => {
    const observer = new MutationObserver(() => {
      if (document.querySelector("#decision").ariaBusy === "true" || figures() === before) return;
      observer.disconnect();
      requestAnimationFrame(() => requestAnimationFrame(() => resolve(performance.now() - timeStamp)));
    });
    observer.observe(document.body, { subtree: true, attributes: true, characterData: true });
  }, { once: true, capture: true }));
}"""


def write_plan(folder: Path, years: int, lines: int) -> Path:
    premium, losses = book(years, lines)
    names = [f"Line {number}" for number in range(1, lines + 1)]
    pd.DataFrame(losses, columns=names).to_parquet(folder / "losses.parquet", index=False)
    pd.DataFrame({"line": names, "premium": premium}).to_csv(folder / "lines.csv", index=False)
    (folder / "plan.toml").write_text(PLAN)
    return folder / "plan.toml"


def one_change(page: Page, key: str, *, from_rest: bool) -> float:
    if from_rest:
        page.wait_for_selector("#status[data-state=idle]")
    page.evaluate(WATCH)
    page.keyboard.press(key)
    return page.evaluate("window.timed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for flag, default in (("--years", 100_000), ("--lines", 50), ("--changes", 10)):
        parser.add_argument(flag, type=int, default=default)
    given = parser.parse_args()
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [sys.executable, "-m", "linemix", "serve", str(write_plan(Path(folder), given.years, given.lines))]
        with subprocess.Popen([*command, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
            try:
                page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
                page.set_default_timeout(300_000)
                page.goto(server.stdout.readline().strip())
                page.get_by_label("Appetite: At most, slider").focus()
                page.wait_for_selector("#decision")
                trials = {
                    "At rest": [one_change(page, "ArrowLeft", from_rest=True) for _ in range(given.changes)],
                    "While busy": [one_change(page, "ArrowRight", from_rest=False) for _ in range(given.changes)],
                }
            finally:
                server.terminate()
    load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    print(f"{given.years:,} years x {given.lines} lines, on {os.cpu_count()} cores{load}")
    for name, times in trials.items():
        print(f"{name}: median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms of {len(times)} changes")
    is_met = max(map(max, trials.values())) < MOST_MILLISECONDS
    print(f"The target of {MOST_MILLISECONDS} ms for every change is {'met' if is_met else 'missed'}.")
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
