"""Tells a faulty sensor from a faulty component by four tests, and words the alarm."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from wind_assets.alarms.episodes import Episode
from wind_assets.normal_behaviour.inputs import CLOCK_HOUR, HOUR, is_operating

_VERDICTS = {
    "component": "The part itself is the likely cause",
    "sensor": "The sensor is the likely cause",
    "undetermined": "It may be the part or the sensor, so treat it as real",
}

LOOK_BACK = timedelta(days=90)
LONG_STOP_H = 12
PINNED_ROWS = 12
# No working part runs this far from its model and holds perfectly still.
PINNED_K = 40
MIN_HOURS = 12
SHARED_SHARE, SIBLING_NOISES, LEAST_SIBLING_K = 0.3, 3.0, 1.5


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
    size, size_unit
        For a signal that is no temperature: its largest departure, in its own unit.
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
    size: float | None = None
    size_unit: str | None = None

    def sentence(self, headers: Mapping[str, str] | None = None) -> str:
        """Say what happened and why it looks like the sensor or the part, in the site's headers."""
        text = f"{self.signals[0]} {self._finding()}"
        return re.sub(r"\w+", lambda word: (headers or {}).get(word[0], word[0]), text)

    def _finding(self) -> str:
        if self.size is not None:
            amount = f"{abs(self.size):g} {self.size_unit}".strip()
            side = "above" if self.size > 0 else "below"
            return f"was up to {amount} {side} normal for the load and weather."
        if self.size_k is None:
            return f"gave no usable reading: {self.evidence}."
        direction = "warmer" if self.size_k > 0 else "colder"
        fleet = ""
        if self.fleet_median_k is not None:
            is_shared = self.fleet_median_k / self.size_k > SHARED_SHARE
            shared = f"Neighbouring turbines ran {abs(self.fleet_median_k):.0f} K {direction} too"
            fleet = f" {shared if is_shared else 'Neighbouring turbines did not'}."
        return (
            f"ran up to {abs(self.size_k):.0f} K {direction} than normal for the load and weather."
            f"{fleet} {_VERDICTS[self.diagnosis]}: {self.evidence}."
        )


class Sibling(NamedTuple):
    """How far another sensor of the part departed meanwhile, and its usual hourly scatter. [K]"""

    rise_k: float
    noise_k: float | None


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
    departure: Departure, scada: pl.DataFrame, siblings: Mapping[str, Sibling]
) -> tuple[str, str]:
    """Return ``sensor``, ``component`` or ``undetermined``, and the evidence in words.

    Parameters
    ----------
    departure : Departure
        When the temperature left its normal level, and by how much. [K]
    scada : polars.DataFrame
        The turbine's checked rows. None later than the departure's hours is read.
    siblings : Mapping[str, Sibling]
        The component's other sensors in the same hours.

    References
    ----------
    .. [1] Sunvane's own method. See "Sensor or component" in docs/methods/normal-behaviour.md.
    """
    until = departure.hours["ts"][-1] + HOUR
    rows = scada.filter(pl.col("ts").is_between(departure.onset - LOOK_BACK, until, closed="left"))
    tests = (
        _shape(departure, rows),
        _siblings(departure, siblings),
        _load(departure, rows),
        _long_stop(departure, rows, list(siblings)),
    )
    findings = [finding for finding in tests if finding]
    balance = sum(finding.weight for finding in findings)
    # Blaming the sensor tells someone to ignore a hot part, so it takes a sign that only one gives.
    is_sensor = balance <= -1 and any(finding.weight <= -2 for finding in findings)
    verdict = "component" if balance >= 1 else "sensor" if is_sensor else "undetermined"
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
        return Finding(-4, f"the reading is pinned at {pinned_c:.0f} °C")
    n_spikes = (after["change_k"].abs() > max(15, 2 * usual_k)).sum()
    if n_spikes >= 4:
        return Finding(-2, f"the reading leaps back and forth ({n_spikes} times)")

    earlier = departure.hours.filter(pl.col("ts") < onset).tail(6)
    later = departure.hours.filter(pl.col("ts") >= onset).head(6)
    if earlier.is_empty():
        return None
    if (_mean(later["residual_k"]) - _mean(earlier["residual_k"])) / size_k < 0.6:
        return Finding(2, "it came on gradually")
    near = rows.filter(pl.col("ts").is_between(earlier["ts"][0], later["ts"][-1] + HOUR))
    jump_k = (near["change_k"] * np.sign(size_k)).fill_null(0).to_numpy().max()
    if jump_k > max(0.6 * abs(size_k), usual_k):
        return Finding(
            -2, f"the reading jumped by {np.sign(size_k) * jump_k:+.0f} K between two rows"
        )
    return Finding(0, "it came on within hours")


def _siblings(departure: Departure, siblings: Mapping[str, Sibling]) -> Finding | None:
    """Heat spreads to a component's other sensors, though far less of it may arrive."""
    if not siblings:
        return None
    for name, (rise_k, noise_k) in sorted(
        siblings.items(), key=lambda own: -own[1].rise_k / departure.size_k
    ):
        by_noise_k = max(SIBLING_NOISES * noise_k, LEAST_SIBLING_K) if noise_k else np.inf
        if rise_k * np.sign(departure.size_k) >= min(
            SHARED_SHARE * abs(departure.size_k), by_noise_k
        ):
            return Finding(2, f"{name} moved too, by {abs(rise_k):.0f} K")
    return Finding(-1, "the part's other sensors did not move")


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
        return Finding(1, f"it is {abs(extra_k):.0f} K worse at high load")
    return Finding(-0.5, "it is the same at low and high load")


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
        return Finding(-2, f"it still reads {left_k:+.0f} K off after cooling down")
    return Finding(1, "it reads normally after cooling down")


def _mean(values: pl.Series) -> float:
    return float(values.to_numpy().mean())
