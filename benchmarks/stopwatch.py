"""Times a ``sunvane`` command by the clock, with the peak memory of all its processes."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

HERE = Path(__file__).parents[1]
# For whatever is timed in CPU seconds, which idle threads would swell by spinning.
ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def resident_bytes(process_id: int) -> int:
    """Add up a process and its descendants, as Linux reports them."""
    with suppress(OSError):
        folder = Path(f"/proc/{process_id}")
        children = [
            int(own) for task in folder.glob("task/*/children") for own in task.read_text().split()
        ]
        own = int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return own + sum(map(resident_bytes, children))
    return 0


def timed(home: Path, checkout: Path = HERE, command: str = "run") -> tuple[float, float]:
    """Give the seconds and the peak GB."""
    arguments = [sys.executable, "-m", "sunvane", command, "--home", str(home)]
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(arguments, cwd=checkout, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            peak = max(peak, resident_bytes(run.pid))
            time.sleep(0.1)
    if run.returncode:
        raise RuntimeError(f"{checkout} failed on {home}")
    return time.perf_counter() - started, peak / 1e9
