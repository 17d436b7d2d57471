"""Times what a user of `sunvane up` waits for, on loopback."""

import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

# The daemon has made its first ticks by then.
WARM_UP_S = 30
PATIENCE_S = 600


@contextmanager
def serving(home: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    command = [sys.executable, "-m", "sunvane", "up", "--home", str(home), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            next(line for line in server.stdout or () if "The UI is at" in line)
            time.sleep(WARM_UP_S)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()
            server.communicate()


def time_file_to_report(home: Path, add_file: Callable[[], object]) -> None:
    report = home / "reports/fleet.html"
    with serving(home):
        started = time.time()
        add_file()
        while report.stat().st_mtime < started:
            if time.time() > started + PATIENCE_S:
                raise TimeoutError(f"{report} was not written again")
            time.sleep(0.1)
        print(f"From a settled file to the report: {time.time() - started:.0f} s", flush=True)


def time_asset_page(home: Path) -> None:
    """Print how long a new browser takes to show the partitions of ``wind.scores``."""
    with serving(home) as address, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        for visit in ("first", "second"):
            started = time.perf_counter()
            page.goto(f"{address}/assets/wind/scores?view=partitions", wait_until="commit")
            page.get_by_text("farm/T00").first.wait_for(timeout=1000 * PATIENCE_S)
            print(f"The asset's page, {visit} visit: {time.perf_counter() - started:.1f} s")
