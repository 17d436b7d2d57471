"""Runs every benchmark, each in a process of its own: ``make benchmarks``."""

import os
import platform
import subprocess
import sys

from benchmarks.stopwatch import ONE_THREAD

BENCHMARKS = (
    "end_to_end",
    "speed",
    "bookkeeping",
    "peers",
    "reading",
    "labels",
    "losses",
    "power_curves",
    "novelty",
    "normal_behaviour",
    "trackers",
    "plants",
    "report",
    "faults",
)
TIMED_BY_THE_CLOCK = ("end_to_end", "speed", "bookkeeping")


def main() -> None:
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for name in BENCHMARKS:
        print(f"\n## {name}", flush=True)
        environment = os.environ | ({} if name in TIMED_BY_THE_CLOCK else ONE_THREAD)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, env=environment, check=False).returncode:
            failed.append(name)
    sys.exit(f"These did not finish: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
