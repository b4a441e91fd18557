"""The size of a day's page, and how long headless Chromium takes to draw it.

python -m benchmarks.speed.viewer DAY.hea
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import gpuecg
from benchmarks.common import verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=Path)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        run, start = gpuecg.score_cohort(parser.parse_args().day, folder), time.perf_counter()
        path = gpuecg.view_record(run, run.scores["record"][0])
        print(f"Writing the page takes {time.perf_counter() - start:.1f} s")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        met = [
            verdict("seconds to open", time.perf_counter() - start, most=3),
            verdict("MB", path.stat().st_size / 1e6, most=25),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
