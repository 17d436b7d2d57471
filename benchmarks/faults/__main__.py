"""Tries every fault at length, and exits with 1 if any left a trace."""

import argparse
import random
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.faults import trials
from benchmarks.faults.plant import MOST_LATER_DAYS, Plant

N_FULL_DISKS = 10
MOST_ROOM_BYTES = 12_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kills", type=int, default=50)
    chosen = parser.parse_args()
    dice, n_first = random.Random(chosen.seed), chosen.kills // 10
    # Squared, since the first writes of a run need little room.
    rooms = [0, *sorted(int(MOST_ROOM_BYTES * dice.random() ** 2) for _ in range(N_FULL_DISKS - 1))]
    n_faults = 0
    with TemporaryDirectory() as folder:
        plant = Plant(Path(folder).resolve(), MOST_LATER_DAYS, chosen.seed)
        every: dict[str, Callable[[], trials.Trial]] = {
            "kill -9": lambda: trials.kills(plant, n_first, chosen.kills - n_first, chosen.seed),
            "A full disk": lambda: trials.full_disk(plant, rooms),
            "Racing writers": lambda: trials.racing_writers(plant, n_writers=8),
            "A long reader": lambda: trials.long_reader(plant, n_rounds=3),
        }
        print("| Fault, on a simulated plant | Counts | Went wrong |\n|---|---|---|")
        for name, attempt in every.items():
            try:
                trial = attempt()
            except PermissionError as reason:
                print(f"| {name} | Not tried. {reason} | |")
                continue
            counts = ", ".join(f"{count:,} {what}" for what, count in trial.counts.items())
            print(f"| {name} | {counts} | {'; '.join(trial.faults) or 'nothing'} |", flush=True)
            n_faults += len(trial.faults)
    sys.exit(1 if n_faults else 0)


if __name__ == "__main__":
    main()
