"""Tells a faulty sensor from a faulty component by four tests, and words the alarm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from wind_assets.alarms.episodes import Episode
from wind_assets.normal_behaviour.inputs import CLOCK_HOUR, HOUR, is_operating

_CAUSES = {
    "component": "which points to the component",
    "sensor": "which points to the sensor",
    "undetermined": "for no clear cause",
}

LOOK_BACK = timedelta(days=90)
LONG_STOP_H = 12
PINNED_ROWS = 12
# No working part runs this far from its model and holds perfectly still.
PINNED_K = 40
MIN_HOURS = 12


@dataclass(frozen=True)
class TemperatureAlarm:
    """One episode on one component. Its raise never moves; the rest may, while it is open.

    Attributes
    ----------
    episode
        ``started_at`` is the estimated onset.
    signals
        Those that alarmed. The one that moved most comes first, and the figures describe it.
    models
        Those that alarmed on any of the signals.
    size_k
        Largest departure from normal, negative for a fall: a 1-day mean under the ``trend``
        rule. None for a sensor that gives no usable reading.
    drift_k
        Largest 10-day mean over the frozen reference.
    fleet_median_k
        The peers' mean residual meanwhile; near ``size_k`` if the whole fleet ran warm.
    diagnosis
        ``sensor``, ``component`` or ``undetermined``.
    """

    component: str
    episode: Episode
    signals: list[str]
    models: list[str]
    diagnosis: str
    evidence: str
    size_k: float | None = None
    drift_k: float | None = None
    fleet_median_k: float | None = None

    def sentence(self) -> str:
        """Say in plain words what happened, and why it looks like the sensor or the component."""
        if self.size_k is None:
            return f"{self.signals[0]} gave no usable reading: {self.evidence}."
        direction = "warmer" if self.size_k > 0 else "colder"
        context = [
            text.format(value_k)
            for text, value_k in {
                "{:+.1f} K on the frozen reference": self.drift_k,
                "neighbours {:+z.1f} K": self.fleet_median_k,
            }.items()
            if value_k is not None
        ]
        aside = f" ({', '.join(context)})" if context else ""
        return (
            f"{self.signals[0]} ran up to {abs(self.size_k):.1f} K {direction} than normal{aside}, "
            f"{_CAUSES[self.diagnosis]}: {self.evidence}."
        )


@dataclass(frozen=True)
class Finding:
    """One test's outcome. A positive weight points to the component, a negative to a sensor."""

    weight: float
    text: str


@dataclass(frozen=True)
class Departure:
    """One temperature's departure from normal.

    Attributes
    ----------
    hours
        ``ts`` and ``residual_k`` over its usual level, from before the onset to the end.
    during
        The subset of those hours in which the departure was at least half of its peak.
    size_k
        Its mean in those hours; negative for a fall.
    """

    signal: str
    onset: datetime
    hours: pl.DataFrame
    during: pl.DataFrame
    size_k: float


def diagnose(
    departure: Departure, scada: pl.DataFrame, sibling_rise_k: Mapping[str, float]
) -> tuple[str, str]:
    """Return ``sensor``, ``component`` or ``undetermined``, and the evidence in words.

    Parameters
    ----------
    departure : Departure
        When the temperature left its normal level, and by how much. [K]
    scada : polars.DataFrame
        The turbine's checked rows. None later than the departure's hours is read.
    sibling_rise_k : Mapping[str, float]
        How far the component's other sensors departed in the same hours. [K]

    References
    ----------
    .. [1] Sunvane's own method. See "Sensor or component" in docs/methods/normal-behaviour.md.
    """
    until = departure.hours["ts"][-1] + HOUR
    rows = scada.filter(pl.col("ts").is_between(departure.onset - LOOK_BACK, until, closed="left"))
    tests = (
        _shape(departure, rows),
        _siblings(departure, sibling_rise_k),
        _load(departure, rows),
        _long_stop(departure, rows, list(sibling_rise_k)),
    )
    findings = [finding for finding in tests if finding]
    balance = sum(finding.weight for finding in findings)
    verdict = "component" if balance >= 1 else "sensor" if balance <= -1 else "undetermined"
    return verdict, "; ".join(finding.text for finding in findings) or "no test had enough data"


def _shape(departure: Departure, rows: pl.DataFrame) -> Finding | None:
    """Metal has thermal inertia; a sensor can jump, spike or stick."""
    value, size_k, onset = pl.col(departure.signal), departure.size_k, departure.onset
    is_next_row = pl.col("ts").diff().dt.total_seconds() == pl.col("interval_s")
    rows = rows.with_columns(
        change_k=pl.when(is_next_row).then(value.diff()), run_rows=pl.len().over(value.rle_id())
    )
    before, after = (
        rows.filter(pl.col("ts") < onset - 12 * HOUR),
        rows.filter(pl.col("ts") >= onset),
    )
    usual_k = before["change_k"].abs().quantile(0.999) or 0.0

    far_hours = departure.during.filter(pl.col("residual_k").abs() > PINNED_K)["ts"]
    pinned = after.filter(CLOCK_HOUR.is_in(far_hours.implode()), pl.col("run_rows") >= PINNED_ROWS)
    if (pinned_c := pinned.select(value.median()).item()) is not None:
        return Finding(-4, f"reading is pinned at {pinned_c:.0f} °C")
    n_spikes = (after["change_k"].abs() > max(15, 2 * usual_k)).sum()
    if n_spikes >= 4:
        return Finding(-2, f"reading leaps back and forth ({n_spikes} times)")

    earlier = departure.hours.filter(pl.col("ts") < onset).tail(6)
    later = departure.hours.filter(pl.col("ts") >= onset).head(6)
    if earlier.is_empty():
        return None
    if (_mean(later["residual_k"]) - _mean(earlier["residual_k"])) / size_k < 0.6:
        return Finding(2, "change was gradual")
    near = rows.filter(pl.col("ts").is_between(earlier["ts"][0], later["ts"][-1] + HOUR))
    jump_k = (near["change_k"] * np.sign(size_k)).fill_null(0).to_numpy().max()
    if jump_k > max(0.6 * abs(size_k), usual_k):
        return Finding(-2, f"reading jumped by {np.sign(size_k) * jump_k:+.0f} K between two rows")
    return Finding(0, "change took hours, with no clear jump")


def _siblings(departure: Departure, sibling_rise_k: Mapping[str, float]) -> Finding | None:
    """Heat spreads to a component's other sensors."""
    if not sibling_rise_k:
        return None
    name = max(sibling_rise_k, key=lambda name: sibling_rise_k[name] / departure.size_k)
    if sibling_rise_k[name] / departure.size_k >= 0.3:
        return Finding(2, f"{name} moved too ({sibling_rise_k[name]:+.1f} K)")
    return Finding(-1, "the component's other sensors did not follow")


def _load(departure: Departure, rows: pl.DataFrame) -> Finding | None:
    """Poor cooling and electrical faults grow with load. Friction need not, so its lack is weak."""
    power = rows.group_by(CLOCK_HOUR).agg(pl.col("power_kw").mean())
    hours = departure.during.join(power, on="ts")
    is_loaded = pl.col("power_kw") > pl.col("power_kw").median()
    high, low = hours.filter(is_loaded), hours.filter(~is_loaded)
    if min(high.height, low.height) < MIN_HOURS:
        return None
    extra_k = _mean(high["residual_k"]) - _mean(low["residual_k"])
    if extra_k / departure.size_k >= 0.3:
        return Finding(1, f"departure grows with load ({extra_k:+.1f} K)")
    return Finding(-0.5, "departure does not grow with load")


def _long_stop(departure: Departure, rows: pl.DataFrame, siblings: Sequence[str]) -> Finding | None:
    """A part that has cooled down reads like its neighbours again; an offset stays."""
    neighbours = siblings or [n for n in ("nacelle_temp_c", "ambient_temp_c") if n in rows.columns]
    if not neighbours:
        return None
    is_stopped = pl.col("power_kw").is_not_null() & ~is_operating(rows)
    last_running = pl.when(~is_stopped).then("ts").forward_fill()
    cooled = (
        rows.filter(is_stopped & (pl.col("ts") - last_running >= LONG_STOP_H * HOUR))
        .select("ts", gap_k=pl.col(departure.signal) - pl.mean_horizontal(neighbours))
        .drop_nulls()
    )
    before = cooled.filter(pl.col("ts") < departure.onset)
    within = cooled.filter(pl.col("ts").is_between(*departure.during["ts"].gather([0, -1])))
    if before.is_empty() or within.is_empty():
        return None
    left_k = _mean(within["gap_k"]) - _mean(before["gap_k"])
    if left_k / departure.size_k >= 0.5:
        return Finding(-2, f"an offset of {left_k:+.1f} K remains after a long stop")
    return Finding(1, "reading returns to normal after a long stop")


def _mean(values: pl.Series) -> float:
    return float(values.to_numpy().mean())
