"""Reading status logs, failure logbooks and an analyst's corrections."""

from collections.abc import Callable, Collection
from datetime import timedelta
from functools import partial
from pathlib import Path

import polars as pl

from shared.errors import UserError
from shared.reading import limits
from shared.reading.logs.cells import LogCells, LogKind, read_log_cells
from shared.reading.notes import Notes, Reading, counted, first_place, left_out, naming
from shared.reading.signals import Fleet
from shared.reading.time import span
from shared.reading.time.intervals import shared_interval
from shared.reading.values.ownership import fit_log_to_site
from shared.settings.source import DateOrder, SourceSettings

_START = ("start", "start ts", "timestamp start", "start date", "start time", "from")
_END = ("end", "end ts", "timestamp end", "end date", "end time", "to", "until")
_MOMENT = ("timestamp", "ts", "date time", "date and time", "date", "day", "time")
_REMARKS = ("remarks", "remark", "description", "comment", "comments", "notes", "note")

EVENTS = LogKind(
    setting="event_columns",
    times={
        "start": (*_START, "time detected", "time on", "event start", "begin", *_MOMENT),
        "end": (*_END, "time reset", "time off", "event end", "stop"),
    },
    texts={
        "code": (
            *("code", "status code", "alarm code", "error code", "event code"),
            *("event id", "wtc_AlarmCde_endvalue"),
        ),
        "status": ("status", "state", "event label", "event type", "type", "severity"),
        "category": ("iec category", "category"),
        "message": ("message", "event description", "text", "event", "alarm", *_REMARKS),
    },
    needs_one_of=("message", "status", "code", "category"),
)
FAILURES = LogKind(
    setting="failure_columns",
    times={
        "timestamp": (
            *_MOMENT,
            "failure date",
            "failure time",
            "failed at",
            "opened",
            "opened at",
            "reported",
            *_START,
        ),
        "closed": (
            "closed",
            "closed at",
            "close date",
            "date closed",
            "resolved",
            "repaired",
            "completed",
            *_END,
        ),
    },
    texts={"component": ("component", "subsystem", "part"), "remarks": _REMARKS},
    needs_one_of=("component",),
)
CORRECTIONS = LogKind(
    setting=None,
    times={
        "start": (*_START, "start day", "day", "date"),
        "end": (*_END, "end day"),
        "created_at": ("created at", "created"),
    },
    texts={
        "state": ("state", "label"),
        "author": ("author", "analyst", "by"),
        "reason": ("reason", *_REMARKS),
        "is_revoked": ("is revoked", "revoked"),
    },
    needs_one_of=("state",),
)

_YES = ["true", "yes", "y", "1", "1.0", "x", "wahr", "vrai"]
_NO = ["false", "no", "n", "0", "0.0", "falsch", "faux"]
_FEWEST_STATUS_ROWS = 100

_Interpreter = Callable[[LogCells, DateOrder | None, SourceSettings], pl.DataFrame]


def read_log(
    path: Path,
    folder: str,
    subfolder: str | None,
    *,
    source: SourceSettings,
    fleet: Fleet,
    states: Collection[str],
) -> Reading:
    """Read a file of the folder ``events``, ``failures`` or ``corrections``.

    Every row has a ``unit``, null for the whole site, and its times in UTC.
    ``states`` are those that a correction may give.
    """
    kinds: dict[str, tuple[LogKind, _Interpreter]] = {
        "events": (EVENTS, _events),
        "failures": (FAILURES, _failures),
        "corrections": (CORRECTIONS, partial(_corrections, states=states)),
    }
    kind, interpret = kinds[folder]
    frames, notes = [], Notes()
    with naming(path.name):
        parts, order, passed_over = read_log_cells(path, kind, source, fleet, subfolder)
        for part in parts:
            with naming(part.table.place):
                frames.append(interpret(part, order, source))
            notes.adopt(part.notes, part.table.place if len(parts) > 1 else "")
    rows = notes.take(fit_log_to_site(pl.concat(frames, how="diagonal"), fleet))
    # Among corrections the later row wins, so their order is kept.
    rows = rows.unique(keep="last", maintain_order=True)
    if kind is not CORRECTIONS:
        rows = rows.sort(pl.nth(1), pl.all())
    read = {part.table.heading.names[at] for part in parts for at in part.positions.values()}
    return Reading(rows, notes + passed_over, headers=read)


def _dated(part: LogCells, name: str, rows: pl.DataFrame) -> pl.DataFrame:
    header = part.table.heading.names[part.positions[name]]
    readable = part.notes.take(span.keep_readable(rows, header))
    return part.notes.take(span.keep_plausible(readable))


def _events(part: LogCells, order: DateOrder | None, source: SourceSettings) -> pl.DataFrame:
    ends = part.times("end", order, source.timezone)["ts"]
    rows = part.times("start", order, source.timezone).with_columns(end_ts=ends)
    rows = _dated(part, "start", rows).with_columns(
        pl.col("code").str.replace(r"^(-?\d+)\.0$", "$1"), start_ts="ts"
    )
    # Taken as open, an event with a damaged end would cover all that follows.
    is_sound = pl.col("end_ts").is_between("start_ts", limits.latest()).fill_null(False)
    is_damaged = pl.col("end").is_not_null() & ~is_sound
    if (damaged := rows.filter(is_damaged)).height:
        part.notes.append(
            f"The end of {counted(damaged.height, 'event')} is unreadable, before the "
            f"start or in the future ({first_place(damaged, 'end')}); each ends as it starts."
        )
        rows = rows.with_columns(end_ts=pl.when(is_damaged).then("ts").otherwise("end_ts"))
    if "end" not in part.positions and rows.height >= _FEWEST_STATUS_ROWS:
        rows = _spans_of_status_table(rows, source)
    return rows.select("unit", "start_ts", "end_ts", *EVENTS.texts)


def _spans_of_status_table(rows: pl.DataFrame, source: SourceSettings) -> pl.DataFrame:
    """Make events of a table that gives a status for every interval, if it is one."""
    interval_s = shared_interval(rows, least_share=0.95)
    if interval_s is None:
        return rows
    length = pl.duration(seconds=interval_s)
    start = pl.col("ts") - length if source.timestamps_mark == "end" else pl.col("ts")
    spans = rows.with_columns(start_ts=start, end_ts=start + length)
    return _joined_runs(spans)


def _joined_runs(spans: pl.DataFrame) -> pl.DataFrame:
    """Join a unit's adjoining spans that say the same."""
    alike = ["unit", *EVENTS.texts]
    goes_on = pl.all_horizontal(
        pl.col("start_ts").eq_missing(pl.col("end_ts").shift()),
        *(pl.col(name).eq_missing(pl.col(name).shift()) for name in alike),
    )
    spans = spans.unique(["start_ts", *alike]).sort("unit", "start_ts")
    runs = spans.group_by((~goes_on).cum_sum().alias("run"), maintain_order=True)
    return runs.agg(pl.exclude("end_ts").first(), pl.last("end_ts")).drop("run")


def _snake_case(name: str) -> pl.Expr:
    words = pl.col(name).str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]+", "_")
    return words.str.strip_chars("_")


def _failures(part: LogCells, order: DateOrder | None, source: SourceSettings) -> pl.DataFrame:
    closed = part.times("closed", order, source.timezone)["ts"]
    rows = part.times("timestamp", order, source.timezone).with_columns(closed_ts=closed)
    rows = _dated(part, "timestamp", rows).with_columns(
        pl.when(pl.col("closed_ts") >= pl.col("ts")).then("closed_ts")
    )
    rows = rows.with_columns(_snake_case("component"))
    is_named = pl.col("component").fill_null("") != ""
    part.notes.extend(left_out(rows.filter(~is_named), "that name no component"))
    return rows.filter(is_named).select(
        "unit", "ts", *FAILURES.texts, *["closed_ts"] * ("closed" in part.positions)
    )


def _corrections(
    part: LogCells, order: DateOrder | None, source: SourceSettings, states: Collection[str]
) -> pl.DataFrame:
    """Read corrections, all or none: half of an analyst's intent may be worse."""
    zone = source.timezone
    same_day_end = part.times("start", order, zone, days_later=1)["ts"]
    rows = part.times("start", order, zone).with_columns(
        _snake_case("state"),
        pl.col("is_revoked").str.to_lowercase().fill_null("no"),
        end_ts=part.times("end", order, zone, days_later=1)["ts"],
        created_ts=part.times("created_at", order, zone)["ts"],
    )
    rows = rows.with_columns(
        end_ts=pl.when(pl.col("end").is_null()).then(same_day_end).otherwise("end_ts")
    )
    faults = {
        "start": (
            pl.col("ts").is_between(limits.EARLIEST, limits.latest()),
            f"Write a date or time from {limits.EARLIEST.year} to tomorrow.",
        ),
        "end": (
            pl.col("end_ts").is_between("ts", limits.latest() + timedelta(days=366), "right"),
            "Write a date or time after the start, and at most a year from now.",
        ),
        "state": (pl.col("state").is_in(list(states)), f"Use one of {', '.join(states)}."),
        "created_at": (
            pl.col("created_at").is_null() | pl.col("created_ts").is_not_null(),
            "Write a date or time, or leave it empty.",
        ),
        "is_revoked": (pl.col("is_revoked").is_in(_YES + _NO), "Write true or false."),
    }
    for name, (is_sound, fix) in faults.items():
        if (bad := rows.filter(~is_sound.fill_null(False))).height:
            raise UserError(f"the {name} cannot be used ({first_place(bad, name)}). {fix}")
    return rows.select(
        "unit",
        pl.col("ts").alias("start_ts"),
        "end_ts",
        "state",
        "author",
        "reason",
        pl.col("created_ts").alias("created_at"),
        pl.col("is_revoked").is_in(_YES),
    )
