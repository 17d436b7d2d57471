"""Runs a ``sunvane`` command, and writes where its time went and its peak memory to a JSON file.

``python -m benchmarks.stopwatch RESULT.json run --home DIR``. A thread samples the main one's
stack, so the product needs no timers of its own.
"""

import json
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType

# For whatever is timed in CPU seconds, which idle threads would swell by spinning.
ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
SAMPLE_EVERY_S = 0.02
PARTS = ("import", "reading", "computing", "lake", "Dagster")
# The innermost frame that lies under one of these decides.
PART_BY_PATH = {
    "/shared/reading/": "reading",
    "/shared/inbox/ingest.py": "reading",
    "/shared/lake/": "lake",
    "/shared/orchestration/": "Dagster",
    "/dagster/": "Dagster",
    "/shared/": "computing",
    "/wind_assets/": "computing",
    "/pv_assets/": "computing",
    "/dbt_like_sql/": "computing",
    "/sunvane/report/": "computing",
}


def part_of(frame: FrameType | None) -> str:
    files = []
    while frame:
        files.append(frame.f_code.co_filename)
        frame = frame.f_back
    if any(file.startswith("<frozen importlib") for file in files):
        return "import"
    for file in files:
        below_root = file.rpartition("site-packages")[2]
        for path, part in PART_BY_PATH.items():
            if below_root.startswith(path) or (below_root == file and path in file):
                return part
    return "computing"


def peak_gb() -> float:
    """Ask Linux itself, since ``ru_maxrss`` starts from the size of the parent process."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def main() -> None:
    result_file = Path(sys.argv.pop(1))
    seconds = dict.fromkeys(PARTS, 0.0)
    main_thread, is_done = threading.get_ident(), threading.Event()

    def sample() -> None:
        last = time.perf_counter()
        while not is_done.wait(SAMPLE_EVERY_S):
            now = time.perf_counter()
            # A frame can be freed while it is being walked; the next sample then takes its time.
            with suppress(AttributeError):
                seconds[part_of(sys._current_frames()[main_thread])] += now - last
                last = now

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        from sunvane.cli.app import main as sunvane

        sunvane()
    finally:
        is_done.set()
        sampler.join()
        result_file.write_text(json.dumps({"peak_gb": peak_gb(), "seconds": seconds}))


if __name__ == "__main__":
    main()
