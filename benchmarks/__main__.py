"""Runs every benchmark, each in a process of its own: ``make benchmarks``."""

import os
import platform
import subprocess
import sys

BENCHMARKS = (
    "end_to_end",
    "bookkeeping",
    "peers",
    "reading",
    "labels",
    "power_curves",
    "novelty",
    "normal_behaviour",
    "trackers",
    "report",
)


def main() -> None:
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for name in BENCHMARKS:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    sys.exit(f"These did not finish: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
