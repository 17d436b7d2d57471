"""Fuzzes the parsers: any input must give rows or a `UserError`. Takes minutes and a first seed."""

import itertools
import random
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from shared.errors import UserError
from shared.reading.roster import Roster
from sunvane.add.inspection import columns, survey
from sunvane.add.inspection.samples import samples_of
from wind_assets.intake.read import read_file
from wind_assets.settings import WindSite

PIECES = [
    *(
        b"",
        b",",
        b";",
        b"\t",
        b"|",
        b'"',
        b"'",
        b"\n",
        b"\r",
        b"\r\n",
        b"\x00",
        b"\xff",
        b"\xef\xbb\xbf",
    ),
    *(
        b"-",
        b".",
        b":",
        b"/",
        b" ",
        b"(",
        b"]",
        b"*",
        b"^.*$",
        b"{turbine}",
        b"#",
        b"e",
        b"T",
        b"Z",
        b"+",
    ),
    *(
        b"0",
        b"13",
        b"31",
        b"99",
        b"1e999",
        b"1e300",
        b"9" * 25,
        b"nan",
        b"inf",
        b"-9999",
        b"24:00",
        b"pm",
    ),
    *(
        b"Mar",
        b"0000-00-00",
        b"9999-12-31",
        b"+14:00",
        b"TOA5",
        b"line",
        b"unit",
        b"Time",
        b"Power",
        b"kWh",
    ),
    *(word.encode() for word in ("٣", "²", "１２", "年", "−", "°", "ß", "\u2028")),
]
ROSTER = Roster({"T1": "T1", "T2": "T2"})


HEADER = ["Time", "Turbine", "Power", "Wind", "Air °C"]
OURS = ["timestamp", "turbine", "power_kw", "wind_speed_ms", "ambient_temp_c"]


def _site(settings: dict[str, Any]) -> WindSite:
    mapped = dict(zip(OURS, HEADER, strict=True)) | settings.get("columns", {})
    usual = {"rated_power_kw": 2000, "timezone": "UTC"}
    return WindSite.model_validate(usual | settings | {"columns": mapped})


def _records(count: int, turbine: str = "T1") -> list[list[Any]]:
    speeds = [4.25 + 7 * at % 9 for at in range(count)]
    return [
        [
            datetime(2021, 3, 12, 22) + timedelta(minutes=10 * at),
            turbine,
            round(speed**3, 1),
            speed,
            at - 4.5,
        ]
        for at, speed in enumerate(speeds)
    ]


def _text(
    rows: Sequence[Sequence[Any]],
    header: Sequence[str] = HEADER,
    separator: str = ",",
    stamp: Callable[[datetime], str] = str,
    number: Callable[[Any], str] = str,
) -> str:
    cells = (
        [(stamp if isinstance(cell, datetime) else number)(cell) for cell in row] for row in rows
    )
    return "".join(separator.join(line) + "\n" for line in (header, *cells))


def _sound_files() -> list[tuple[str, str, dict[str, Any]]]:
    rows = [*_records(14), *_records(14, turbine="T2")]
    tagged = [
        [ts, unit, tag, value]
        for ts, unit, *own in rows
        for tag, value in zip(HEADER[2:], own, strict=True)
    ]
    wide = [[ts, power, wind, power, wind] for ts, _, power, wind, _ in _records(20)]
    events = [
        [ts, ts + timedelta(hours=1), unit, 31, "Converter trip"] for ts, unit, *_ in rows[::3]
    ]
    patterns = {"power_kw": "{turbine} Power", "wind_speed_ms": "{turbine} Wind", "turbine": []}
    european: dict[str, Any] = {
        "separator": ";",
        "number": lambda value: str(value).replace(".", ","),
    }
    return [
        (_text(rows), "scada", {}),
        (
            _text(rows, **european, stamp=lambda ts: f"{ts:%d.%m.%Y %H:%M}"),
            "scada",
            {"timezone": "Europe/Paris"},
        ),
        (
            _text(rows, stamp=lambda ts: f"{ts:%d-%b-%y %I:%M %p}"),
            "scada",
            {"units": {"power": "kWh counter"}},
        ),
        (
            _text(rows, stamp=lambda ts: f"{ts.timestamp():.0f}"),
            "scada",
            {"timestamps_mark": "end"},
        ),
        (
            _text(tagged, header=[*HEADER[:2], "Tag", "Value"]),
            "scada",
            {"columns": {"tag": "Tag", "value": "Value"}},
        ),
        (
            ",T1,,T2,\n" + _text(wide, header=["Time", *HEADER[2:4] * 2]),
            "scada",
            {"columns": patterns},
        ),
        (_text(events, header=["a", "b", "c", "state no", "e"]), "events", {}),
        (_text(events, header=["start", "end", "turbine", "code", "message"]), "events", {}),
        (_text(events, header=["timestamp", "x", "turbine", "y", "component"]), "failures", {}),
    ]


SOUND_FILES = _sound_files()


def damaged(seed: int) -> tuple[bytes, str, dict[str, Any]]:
    """Give a file's bytes, its folder and its site's settings."""
    rng = random.Random(seed)
    sound, folder, settings = rng.choice(SOUND_FILES)
    content = sound.encode()
    for _ in range(rng.choice([1, 2, 4, 12])):
        at = rng.randrange(min(len(content), rng.choice([60, 200, 9999])) + 1)
        end, piece, action = at + rng.choice([0, 1, 2, 5, 20]), rng.choice(PIECES), rng.random()
        if action < 0.6:
            content = content[:at] + piece + content[end:]
        elif action < 0.9 and content[at:end]:
            content = content.replace(content[at:end], piece)
        else:
            content = rng.choice([content[:at], content[at:], content + content[:at]])
    return content, folder, settings


def read_damaged(seed: int, path: Path) -> pl.DataFrame | None:
    """Read one as `run` does and look at it as `add` does. Only a `UserError` may stop either."""
    content, folder, settings = damaged(seed)
    path.write_bytes(content)
    rows = None
    with suppress(UserError):
        rows = read_file(path, _site(settings), folder, None, ROSTER).rows
    with suppress(UserError):
        found, _ = survey._survey(path, survey._Surveyor(survey._OpeningSettings(), []))
        samples = samples_of(found.tables)
        columns.technology_of(samples)
        for sample in samples:
            columns.guess_columns(sample, {}, 40.0 if seed % 2 else None)
    return rows


def main(minutes: float = 30, first_seed: float = 0) -> None:
    deadline, places, n_read = time.monotonic() + 60 * minutes, set[str](), 0
    with TemporaryDirectory() as folder:
        for count, seed in enumerate(itertools.count(int(first_seed))):
            if time.monotonic() > deadline:
                print(f"{count:,} damaged files, {n_read:,} gave rows, {len(places)} faults")
                return
            try:
                n_read += read_damaged(seed, Path(folder, "export.csv")) is not None
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if "site-packages" not in frame.filename][-1]
                if (place := f"{Path(last.filename).name}:{last.lineno}") not in places:
                    places.add(place)
                    print(f"seed {seed}, {place}: {error!r:.200}", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
