"""Judges the temperature alarms of a replay, on logged failures and on simulated ramps."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np
import polars as pl

from shared.days import ONE_DAY
from wind_assets.evaluation.normal_behaviour.care_score import CareEvent, CareScore, care_score
from wind_assets.evaluation.normal_behaviour.failures import (
    MAX_LEAD_DAYS,
    Event,
    Outcome,
    match,
    price_list,
    random_outcomes,
    savings,
)
from wind_assets.evaluation.normal_behaviour.faults import Spell
from wind_assets.evaluation.normal_behaviour.replay import Replay
from wind_assets.faults import ramp_temperature
from wind_assets.normal_behaviour.alarms.components import ComponentMonitor, monitor_components
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

CARE_PERIOD = MAX_LEAD_DAYS * ONE_DAY
CARE_STEP = timedelta(minutes=10)

RISE_K = 10.0
DURATION = timedelta(days=30)
MIN_SPACING = timedelta(days=15)
MAX_STARTS = 12


@dataclass(frozen=True)
class Scorecard:
    """How one detector did, beside as many alarms raised at random and beside no alarms."""

    outcome: Outcome
    n_episodes: int
    false_per_turbine_year: float
    care: CareScore | None
    savings: float
    random_caught: float
    random_savings: float
    never_alarm_savings: float


class ReplayedAlarms:
    """The alarms that some settings raise on a replay, from the models that they name."""

    def __init__(self, replayed: Replay, settings: NormalBehaviourSettings) -> None:
        self._replay, self._prices = replayed, price_list(settings.costs)
        is_named = pl.col("method").is_in(settings.models)
        self.monitors = [
            (turbine, monitor)
            for turbine, scores in replayed.scores.items()
            for monitor in monitor_components(
                replayed.records[turbine],
                scores.filter(is_named),
                replayed.peer_scores(turbine),
                settings,
            )
        ]

    def scorecard(self, seed: int = 0) -> Scorecard:
        """Match the episodes raised after training with the logbook."""
        failures, judged = self._replay.failures(), self._replay.judged
        alarms = [
            Event(episode.raised_at, turbine, monitor.component)
            for turbine, monitor in self.monitors
            for episode in monitor.episodes()
            if episode.raised_at > judged[turbine][0]
        ]
        outcome = match(alarms, failures)
        components = sorted({monitor.component for _, monitor in self.monitors})
        by_chance = list(random_outcomes(alarms, failures, judged, components, seed))
        events = [
            e for turbine, monitor in self.monitors for e in self._care_events(turbine, monitor)
        ]
        return Scorecard(
            outcome=outcome,
            n_episodes=len(alarms),
            false_per_turbine_year=len(outcome.false_alarms) / self._replay.turbine_years,
            care=care_score(events),
            savings=savings(outcome, self._prices),
            random_caught=fmean(drawn.n_caught for drawn in by_chance),
            random_savings=fmean(savings(drawn, self._prices) for drawn in by_chance),
            never_alarm_savings=savings(match([], failures), self._prices),
        )

    def spells(self) -> list[Spell]:
        """List the days of each episode that was raised after training."""
        return [
            Spell(turbine, monitor.component, own.raised_at.date(), (own.ended_at or until).date())
            for turbine, monitor in self.monitors
            for since, until in [self._replay.judged[turbine]]
            for own in monitor.episodes()
            if own.raised_at > since
        ]

    def ramps(self) -> pl.DataFrame:
        """Inject ramps; give ``turbine, component, signal, days_to_alarm`` (null if missed)."""
        rows = [
            (turbine, monitor.component, ramp.signal, ramp.days_to_alarm)
            for turbine, monitor in self.monitors
            if monitor.component not in self._replay.records[turbine].watched
            for ramp in inject_ramps(monitor, *self._replay.judged[turbine])
        ]
        names = dict.fromkeys(("turbine", "component", "signal"), pl.String)
        return pl.DataFrame(rows, schema={**names, "days_to_alarm": pl.Float64}, orient="row")

    def _care_events(self, turbine: str, monitor: ComponentMonitor) -> Iterator[CareEvent]:
        """Cut the replay into the 60 days before each failure, and 60-day periods far from any."""
        since, until = self._replay.judged[turbine]
        failures = self._replay.records[turbine].failures(monitor.component)
        periods = [
            (max(since, ts - CARE_PERIOD), ts, True) for ts in failures if since < ts <= until
        ]
        for number in range((until - since) // CARE_PERIOD):
            start = since + number * CARE_PERIOD
            if not any(start <= ts <= start + 2 * CARE_PERIOD for ts in failures):
                periods.append((start, start + CARE_PERIOD, False))

        scored_hours = pl.concat(monitor.scores.values()).drop_nulls("residual_k")["ts"].unique()
        for start, end, is_faulty in periods:
            rows = pl.datetime_range(start, end, CARE_STEP, closed="left", eager=True)
            is_flagged = np.zeros(len(rows), dtype=bool)
            for episode in monitor.signal_episodes():
                first, last = map(
                    rows.search_sorted, (episode.raised_at, episode.ended_at or until)
                )
                is_flagged[first:last] = True
            is_scored = rows.dt.truncate("1h").is_in(scored_hours.implode()).to_numpy()
            yield CareEvent(is_flagged, is_scored, np.full(len(rows), is_faulty))


def alternatives(settings: NormalBehaviourSettings) -> dict[str, NormalBehaviourSettings]:
    """Name the other detectors that the same scores allow: other votes, and each model alone."""
    if len(settings.models) < 2:
        return {}
    votes = {
        way: settings.model_copy(update={"combine": way})
        for way in ("vote", "any", "two")
        if way != settings.combine
    }
    return votes | {
        name: settings.model_copy(update={"models": (name,), "combine": "any"})
        for name in settings.models
    }


class Ramp(NamedTuple):
    """One injected ramp, and the days until it raised an alarm: None if it ended first."""

    signal: str
    start: datetime
    days_to_alarm: float | None


def ramp_starts(since: datetime, until: datetime) -> list[datetime]:
    """Spread ramps evenly over a period, each ending within it."""
    room = until - since - DURATION
    n_gaps = min(room // MIN_SPACING, MAX_STARTS - 1)
    return [since + room * number / max(n_gaps, 1) for number in range(n_gaps + 1)]


def inject_ramps(monitor: ComponentMonitor, since: datetime, until: datetime) -> Iterator[Ramp]:
    """Try a ramp on each of a component's signals, from each start.

    A model never sees its own target, so warming the residual equals warming the reading. Only a
    new episode counts: one that was open already, or came anyway, makes the ramp a miss.
    """
    raised_anyway = {episode.raised_at for episode in monitor.episodes()}
    for signal, scores in monitor.scores.items():
        for start in ramp_starts(since, until):
            end = start + DURATION
            warmed = scores.filter(pl.col("ts") < end)
            for column in ("residual_k", "fleet_residual_k"):
                warmed = ramp_temperature(warmed, start, end, column, RISE_K)
            episodes = monitor.with_signal(warmed).episodes() if warmed.height else []
            new = {episode.raised_at for episode in episodes} - raised_anyway
            days = [(raised - start) / timedelta(days=1) for raised in new if start < raised <= end]
            yield Ramp(signal, start, min(days, default=None))
