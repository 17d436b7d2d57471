"""Turns a turbine's status log and an analyst's corrections into columns on its rows."""

import zlib

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.quality.runs import start_s
from wind_assets import states
from wind_assets.labels.settings import StatusMap

MIN_LOGGED_S = 60
OPEN_ENTRY_LASTS = pl.duration(days=1)
AUDIT_ONE_IN = 5

_ADVISORY = StatusMap(
    statuses={"warning": "ignore", "informational": "ignore", "communication": "ignore"}
)
_BUILT_IN = StatusMap(
    messages={
        "low wind": "ignore",
        "absence of wind": "ignore",
        "wind < start wind": "ignore",
        "high wind": "high_wind",
        "max. wind speed": "high_wind",
        "storm": "high_wind",
    },
    categories={
        "forced outage": "stop",
        "scheduled maintenance": "stop",
        "planned corrective action": "stop",
        "out of electrical specification": "stop",
        "requested shutdown": "stop",
        "partial performance": "curtailment",
    },
    statuses={"stop": "stop", "curtailment": "curtailment"},
)

# For a stop that the user's map puts in no category: by the log's own category, then by its words.
_CATEGORY_BY_NAME = {
    "forced": states.FORCED,
    "maintenance|planned|standby": states.MAINTENANCE,
    "electrical|grid": states.GRID,
    "environment|force majeure": states.ENVIRONMENTAL,
    "requested|suspended": states.REQUESTED,
}
_CATEGORY_BY_WORDS = {
    r"\b(maintenance|service|inspection|manual stop|untwist|unwind|wartung)": states.MAINTENANCE,
    r"\b(grid|mains|netz) ?(loss|fail|fault|outage|drop|ausfall|fehler)": states.GRID,
    r"\b(grid|mains).{0,7}(voltage|frequency)": states.GRID,
    r"\b(ice|iced|icing|eis|vereis\w*|lightning|(ambient|outside) temp\w*)\b": states.ENVIRONMENTAL,
    r"\b(bats?|birds?|shadow|noise|remote stop|park (master )?stop|curtail\w*)\b": states.REQUESTED,
}


def meaning(status_map: StatusMap) -> pl.Expr:
    """What each log entry means, by the user's map and then by the built-in one."""

    def text(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.String).str.strip_chars().str.to_lowercase()

    def matches(tables: StatusMap) -> list[tuple[pl.Expr, str]]:
        return [
            *((text("code") == key.lower(), to) for key, to in tables.codes.items()),
            *(
                (text("message").str.contains(key.lower(), literal=True), to)
                for key, to in tables.messages.items()
            ),
            *((text("category") == key.lower(), to) for key, to in tables.categories.items()),
            *((text("status") == key.lower(), to) for key, to in tables.statuses.items()),
        ]

    in_order = [*matches(status_map), *matches(_ADVISORY), *matches(_BUILT_IN)]
    return pl.coalesce(*(pl.when(hit).then(pl.lit(to)) for hit, to in in_order), pl.lit("ignore"))


def _category(meant: pl.Expr) -> pl.Expr:
    def first_match(name: str, patterns: dict[str, str]) -> pl.Expr:
        text = pl.col(name).cast(pl.String).str.to_lowercase()
        return pl.coalesce(
            pl.when(text.str.contains(pattern)).then(pl.lit(to)) for pattern, to in patterns.items()
        )

    by_meaning = {"high_wind": states.ENVIRONMENTAL, "curtailment": states.REQUESTED}
    return pl.coalesce(
        meant.replace_strict(by_meaning | {own: own for own in states.CATEGORIES}, default=None),
        first_match("category", _CATEGORY_BY_NAME),
        first_match("message", _CATEGORY_BY_WORDS),
        pl.lit(states.FORCED),
    )


def with_status_log(frame: pl.DataFrame, log: pl.DataFrame, status_map: StatusMap) -> pl.DataFrame:
    """Add `is_logged_stop` and `is_logged_limit`: entries cover a minute or more of the row.

    Also add the `category`, `code` and `message` of the entry that began first, a stop before a
    limit. An entry with no end lasts a day at most. Nobody saw such a stop through, so it
    counts only on rows that show no production.
    """
    log = log.select(
        "start_ts",
        pl.col("code", "message").cast(pl.String),
        category=_category(meaning(status_map)),
        end_ts=pl.col("end_ts").fill_null(pl.col("start_ts") + OPEN_ENTRY_LASTS),
        is_open=pl.col("end_ts").is_null(),
        meaning=meaning(status_map),
    )

    def is_covered(*conditions: pl.Expr) -> pl.Expr:
        return pl.lit(_covered_s(frame, log.filter(conditions)) >= MIN_LOGGED_S)

    is_stop, is_open = pl.col("meaning").is_in(["stop", *states.CATEGORIES]), pl.col("is_open")
    is_idle = (pl.col("power_kw") <= 0).fill_null(True)
    is_stopped = is_covered(is_stop, ~is_open) | (is_covered(is_stop, is_open) & is_idle)
    is_limit = pl.col("meaning").is_in(["curtailment", "high_wind"])
    stops, limits = (_first_entry(frame, log.filter(kind)) for kind in (is_stop, is_limit))
    return frame.with_columns(
        is_stopped.alias(states.LOGGED_STOP),
        is_covered(is_limit).alias(states.LOGGED_LIMIT),
        *(pl.when(is_stopped).then(stops[name]).otherwise(limits[name]) for name in stops.columns),
    )


def _first_entry(frame: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Give each row the earliest entry that has not ended; what follows it is mostly its effect."""
    entries = entries.sort(
        "start_ts", "end_ts", "code", "message", descending=[False, True, False, False]
    )
    reached_s = entries["end_ts"].cum_max().dt.epoch("s").to_numpy()
    described = entries.select("category", "code", "message")
    padded = pl.concat([described, described.clear(1)])
    return padded[np.searchsorted(reached_s, start_s(frame), side="right")]


def with_corrections(frame: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """Add `corrected_state` from the last of the `standing` corrections to touch each row.

    One correction in five, picked by a hash of its start, is marked `is_audited`: it
    still wins, but is kept out of training so that it can judge a refit.
    """
    row_start_s = start_s(frame)
    row_end_s = row_start_s + frame["interval_s"].to_numpy()
    corrected = np.full(frame.height, None, dtype=object)
    is_audited = np.zeros(frame.height, dtype=bool)
    spans = standing.select(pl.col("start_ts", "end_ts").dt.epoch("s"), "state")
    for from_s, until_s, state in spans.iter_rows():
        rows = (row_end_s > from_s) & (row_start_s < until_s)
        corrected[rows] = state
        is_audited[rows] = zlib.crc32(str(from_s).encode()) % AUDIT_ONE_IN == 0
    return frame.with_columns(
        pl.Series(states.CORRECTED_STATE, corrected.tolist(), pl.String),
        pl.Series(states.AUDITED, is_audited),
    )


def _covered_s(frame: pl.DataFrame, spans: pl.DataFrame) -> Floats:
    """Seconds of each interval that lie in at least one span."""
    start, end = pl.col("start_ts").dt.epoch("s"), pl.col("end_ts").dt.epoch("s")
    reached = end.cum_max()
    # Trimming each span to what earlier ones left uncovered merges the overlaps.
    edges_s = (
        spans.sort("start_ts")
        .select(start=pl.max_horizontal(start, reached.shift()), end=reached)
        .filter(pl.col("end") > pl.col("start"))
        .to_numpy()
    )
    if len(edges_s) == 0:
        return np.zeros(frame.height)
    lengths_s = edges_s[:, 1] - edges_s[:, 0]
    so_far_s = np.column_stack([lengths_s.cumsum() - lengths_s, lengths_s.cumsum()]).ravel()
    row_start_s = start_s(frame)
    row_edges_s = [row_start_s, row_start_s + frame["interval_s"].to_numpy()]
    before_s, after_s = np.interp(row_edges_s, edges_s.ravel(), so_far_s)
    return np.round(after_s - before_s)
