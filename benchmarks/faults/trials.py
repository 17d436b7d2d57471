"""Each trial disturbs a home, lets it finish, and compares it with the undisturbed one."""

import os
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import duckdb

from benchmarks.faults.comparing import contents, contents_of, published
from benchmarks.faults.plant import Plant, age_catalog, run_command
from benchmarks.stopwatch import ONE_THREAD
from shared.home import Home
from shared.lake.connection import connect, ready_marker
from shared.lake.disk import free_bytes
from shared.lake.store import Lake
from shared.lake.upkeep import RETENTION, make_room, tidy
from sunvane.running import run

# About how long each takes. A kill that comes too late is not counted, and shortens the next.
DURATIONS_S = {"running": 12.0, "upkeep": 3.0, "publishing": 2.0}
INTERVALS_PER_DAY = 144
PAST_RETENTION = RETENTION + timedelta(hours=1)


@dataclass
class Trial:
    """What was done, by count, and all that went wrong."""

    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)


def start(role: str, home: Home) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-m", "benchmarks.faults.actors", role, str(home.root)],
        cwd=Path(__file__).parents[2],
        env=os.environ | ONE_THREAD,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def wait_until_ready(process: subprocess.Popen[str]) -> None:
    if not (process.stdout and process.stdout.readline()):
        raise RuntimeError(f"{process.args!r} ended before it began its work")


def kills(plant: Plant, n_in_first_run: int, n_later: int, seed: int) -> Trial:
    """Send SIGKILL at random moments: to a first run, then to runs, upkeep and publishing."""
    trial, dice, durations_s = Trial(), random.Random(seed), dict(DURATIONS_S)
    root = plant.folder / "killed"
    home = plant.new_home(root) if n_in_first_run else plant.copy(plant.started, root)

    def strike(role: str) -> bool:
        with start(role, home) as victim:
            wait_until_ready(victim)
            delay_s = dice.uniform(0, durations_s[role])
            with suppress(subprocess.TimeoutExpired):
                if victim.wait(delay_s):
                    trial.faults.append(f"{role} failed by itself after a kill")
                durations_s[role] = max(0.8 * durations_s[role], 0.2)
                return False
            victim.kill()
        trial.counts[f"kills of {role}"] += 1
        trial.faults += _damage(home)
        return True

    while trial.counts.total() < n_in_first_run and strike("running"):
        pass
    run(home.root)
    for turn in range(trial.counts.total(), n_in_first_run + n_later):
        role = list(durations_s)[turn % len(durations_s)]
        is_struck = False
        while not is_struck:
            n_delivered = len(list(home.inbox.glob("farm/scada/later_*")))
            if role == "running" and n_delivered < plant.n_later:
                plant.deliver(home, n_delivered)
            is_struck = strike(role)
    trial.faults += plant.differences(home)
    return trial


def _damage(home: Home) -> list[str]:
    """Read every row of the lake and the warehouse, and say what cannot be read."""
    try:
        if ready_marker(home).exists():
            contents(home.root)
        if home.warehouse.exists():
            published(home)
    except duckdb.Error as error:
        return [str(error)]
    return []


@contextmanager
def small_disk(folder: Path, size_mb: int) -> Iterator[Path]:
    """Mount a file system in memory. Raises PermissionError where that is not allowed."""
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size_mb}m", "tmpfs", str(folder)]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        raise PermissionError("Mounting a small disk takes root on Linux, or `unshare -rm`.")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", str(folder)], check=True)


def fill(disk: Path, leaving_bytes: int) -> Path:
    filler = disk / "filler"
    filler.unlink(missing_ok=True)
    with filler.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, free_bytes(disk) - leaving_bytes)
    return filler


def full_disk(plant: Plant, rooms_bytes: Sequence[int]) -> Trial:
    """Run with each amount of free space in turn, then do the upkeep with none."""
    trial = Trial()
    with small_disk(plant.folder / "disk", 200) as disk:
        home = plant.copy(plant.started, disk / "home")
        plant.deliver_all(home)
        for room_bytes in rooms_bytes:
            filler = fill(disk, room_bytes)
            finished = run_command(home)
            said = finished.stdout + finished.stderr
            trial.counts["runs on a full disk" if finished.returncode else "runs that fitted"] += 1
            if "Traceback" in said or (finished.returncode and " full" not in said):
                trial.faults.append(f"With {room_bytes:,} bytes free it said: {said[-1500:]}")
            filler.unlink()
            trial.faults += _damage(home)
        trial.faults += plant.differences(home)

        age_catalog(home, PAST_RETENTION)
        filler = fill(disk, 0)
        n_files = len(list(home.lake.rglob("*.parquet")))
        make_room(home)
        trial.counts["files freed with no space left"] = n_freed = n_files - len(
            list(home.lake.rglob("*.parquet"))
        )
        if n_freed <= 0:
            trial.faults.append("Upkeep freed nothing on a full disk.")
        filler.unlink()
        trial.faults += plant.differences(home)
    return trial


def racing_writers(plant: Plant, n_writers: int) -> Trial:
    """Let writers race for the same work, while the lake and the warehouse are held open."""
    trial, home = Trial(), plant.copy(plant.started, plant.folder / "raced")
    plant.deliver_all(home)
    torn_days = "SELECT count(*) FROM (FROM wind.{} SELECT count(*) AS n GROUP BY turbine, day) "
    torn_days += f"WHERE n <> {INTERVALS_PER_DAY}"
    writers = [start("writing", home) for _ in range(n_writers)]
    with connect(home, read_only=True) as lake, duckdb.connect(home.warehouse, True) as warehouse:
        before, first = contents_of(warehouse), _last_snapshot(lake)
        for writer in writers:
            wait_until_ready(writer)
        for writer in writers:
            assert writer.stdin
            writer.stdin.close()
        while any(writer.poll() is None for writer in writers):
            for table in ("raw_scada", "labels", "scores"):
                trial.counts["reads"] += 1
                if lake.execute(torn_days.format(table)).fetchall() != [(0,)]:
                    trial.faults.append(f"A reader saw a part of a day in {table}.")
            time.sleep(0.2)
        if contents_of(warehouse) != before:
            trial.faults.append("The open warehouse changed under its reader.")
        trial.counts.update(writers=n_writers, commits=_last_snapshot(lake) - first)
    trial.faults += [f"A writer exited with {own.returncode}." for own in writers if own.returncode]
    trial.faults += plant.differences(home)
    return trial


def _last_snapshot(connection: duckdb.DuckDBPyConnection) -> int:
    return int(connection.execute("SELECT max(snapshot_id) FROM lake.snapshots()").fetchall()[0][0])


def long_reader(plant: Plant, n_rounds: int) -> Trial:
    """Keep a transaction open on a snapshot older than the retention, through runs and upkeep."""
    trial, home = Trial(), plant.copy(plant.started, plant.folder / "read")
    age_catalog(home, PAST_RETENTION)
    expected = contents(home.root)
    with connect(home, read_only=True) as reader:
        reader.begin()
        reader.execute("FROM ops.files").fetchall()
        for number in range(n_rounds):
            plant.deliver(home, number)
            run(home.root)
            with Lake(home) as lake:
                tidy(lake)
            trial.counts["rounds of upkeep"] += 1
        seen = contents_of(reader)
    trial.counts["tables read"] = len(seen)
    trial.faults += [f"{name} changed" for name in expected if seen.get(name) != expected[name]]
    trial.faults += plant.differences(home)
    return trial
