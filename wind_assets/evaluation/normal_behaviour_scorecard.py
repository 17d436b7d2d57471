"""Judges the temperature alarms that some settings raise on a replay."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from statistics import fmean

import numpy as np
import polars as pl

from shared.days import ONE_DAY
from wind_assets.evaluation.care_score import CareEvent, CareScore, care_score
from wind_assets.evaluation.cost_score import price_list, savings
from wind_assets.evaluation.normal_behaviour_failures import (
    MAX_LEAD_DAYS,
    Event,
    Outcome,
    match,
    random_outcomes,
)
from wind_assets.evaluation.normal_behaviour_ramps import inject_ramps
from wind_assets.evaluation.normal_behaviour_replay import Replay
from wind_assets.normal_behaviour.alarms import ComponentWatch, watch_components
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

CARE_PERIOD = MAX_LEAD_DAYS * ONE_DAY
CARE_STEP = timedelta(minutes=10)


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


class Detector:
    """The alarms that some settings raise on a replay, from the models that they name."""

    def __init__(self, replayed: Replay, settings: NormalBehaviourSettings) -> None:
        self._replay, self._prices = replayed, price_list(settings.costs)
        is_named = pl.col("method").is_in(settings.models)
        self.watches = [
            (turbine, watch)
            for turbine, scores in replayed.scores.items()
            for watch in watch_components(
                replayed.records[turbine], scores.filter(is_named), settings
            )
        ]

    def scorecard(self, seed: int = 0) -> Scorecard:
        """Judge the episodes raised within the watch against the logbook."""
        failures, watched = self._replay.failures(), self._replay.watched
        alarms = [
            Event(episode.raised_at, turbine, watch.component)
            for turbine, watch in self.watches
            for episode in watch.episodes()
            if episode.raised_at > watched[turbine][0]
        ]
        outcome = match(alarms, failures)
        components = sorted({watch.component for _, watch in self.watches})
        by_chance = list(random_outcomes(alarms, failures, watched, components, seed))
        events = [e for turbine, watch in self.watches for e in self._care_events(turbine, watch)]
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

    def ramps(self) -> pl.DataFrame:
        """Inject ramps; give ``turbine, component, signal, days_to_alarm`` (null if missed)."""
        rows = [
            (turbine, watch.component, ramp.signal, ramp.days_to_alarm)
            for turbine, watch in self.watches
            for ramp in inject_ramps(watch, *self._replay.watched[turbine])
        ]
        names = dict.fromkeys(("turbine", "component", "signal"), pl.String)
        return pl.DataFrame(rows, schema={**names, "days_to_alarm": pl.Float64}, orient="row")

    def _care_events(self, turbine: str, watch: ComponentWatch) -> Iterator[CareEvent]:
        """Cut the watch into the 60 days before each failure, and 60-day periods far from any."""
        since, until = self._replay.watched[turbine]
        failures = self._replay.records[turbine].failures(watch.component)
        periods = [
            (max(since, ts - CARE_PERIOD), ts, True) for ts in failures if since < ts <= until
        ]
        for number in range((until - since) // CARE_PERIOD):
            start = since + number * CARE_PERIOD
            if not any(start <= ts <= start + 2 * CARE_PERIOD for ts in failures):
                periods.append((start, start + CARE_PERIOD, False))

        scored_hours = pl.concat(watch.scores.values()).drop_nulls("residual_k")["ts"].unique()
        for start, end, is_faulty in periods:
            rows = pl.datetime_range(start, end, CARE_STEP, closed="left", eager=True)
            is_flagged = np.zeros(len(rows), dtype=bool)
            for episode in watch.signal_episodes():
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
