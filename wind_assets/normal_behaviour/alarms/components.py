"""From a turbine's hourly scores to episodes, each on one component."""

import copy
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from shared.days import start_of
from shared.statistics import MAD_TO_SIGMA
from wind_assets.alarms.episodes import Episode, EpisodeFinder, Persistence, merge_episodes
from wind_assets.normal_behaviour.alarms.diagnosis import (
    Departure,
    Sibling,
    TemperatureAlarm,
    diagnose,
)
from wind_assets.normal_behaviour.alarms.own_signals import as_rises, in_its_own_unit
from wind_assets.normal_behaviour.alarms.trend import WARM_UP, DailyLevels
from wind_assets.normal_behaviour.alarms.vote import combine, model_verdicts, with_fleet_residual
from wind_assets.normal_behaviour.inputs import HOUR
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import FLAGGED_READING, IS_OPERATING_HOUR
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

MERGE_WITHIN = timedelta(days=7)
ONSET_SEARCH = timedelta(days=30)
LEAD_IN = ONSET_SEARCH + WARM_UP
# The quality checks need up to a day to call a reading frozen.
STUCK_HOURS = 24
_VERDICTS = EpisodeFinder(Persistence(1, 1), step=HOUR, max_gap=timedelta(0))
_STUCK = EpisodeFinder(Persistence(STUCK_HOURS, STUCK_HOURS), step=HOUR, max_gap=MERGE_WITHIN)


@dataclass(frozen=True)
class SignalVerdicts:
    """One temperature's verdicts, by model and combined, and the episodes they give."""

    signal: str
    by_model: pl.DataFrame
    hours: pl.DataFrame
    episodes: list[Episode]


def monitor_components(
    record: TurbineRecord,
    scores: pl.DataFrame,
    peer_scores: Iterable[pl.DataFrame],
    settings: NormalBehaviourSettings,
    levels: DailyLevels | None = None,
) -> list["ComponentMonitor"]:
    """Find each component's episodes in a turbine's scores, for the asset and the replay alike.

    Parameters
    ----------
    record : TurbineRecord
        The turbine's rows and its logbook. A logged repair ends an episode.
    scores, peer_scores : polars.DataFrame
        `score_temperatures` of the turbine, and of each neighbour.
    settings : NormalBehaviourSettings
        The rule, its limits [K] and the vote.
    levels : DailyLevels, optional
        Stored daily means, to resume from their ``since``. Without them, the history starts with
        ``scores``.

    References
    ----------
    .. [1] Brennand (2022), detection and isolation; the default rule is Sunvane's own. See "Alarms"
           in docs/methods/normal-behaviour.md.
    """
    components = with_fleet_residual(scores, peer_scores).partition_by("component")
    return [ComponentMonitor(record, own, settings, levels or DailyLevels()) for own in components]


class ComponentMonitor:
    """Finds the episodes of one component in the scores of all its temperatures.

    It judges the hours from the levels' ``since``, which must be the start of the history or a
    midnight that `is_quiet_at`. Scores of `LEAD_IN` before that are needed too.
    """

    def __init__(
        self,
        record: TurbineRecord,
        scores: pl.DataFrame,
        settings: NormalBehaviourSettings,
        levels: DailyLevels,
    ) -> None:
        self.component: str = scores["component"][0]
        self._watched = record.watched.get(self.component)
        self._per_k = 1.0
        if self._watched:
            scores, self._per_k = as_rises(scores, self._watched, settings)
        self.scores = {own["signal"][0]: own for own in scores.partition_by("signal")}
        self._scada, self._settings, self._levels = record.scada, settings, levels
        self._repairs = record.failures(self.component)
        # Judging a fall needs the other signals' verdicts, so takes a second pass.
        self._by_signal = {
            signal: self._verdicts_of(own) for signal, own in sorted(self.scores.items())
        }
        self._by_signal = {s: self._with_sensor_faults(w) for s, w in self._by_signal.items()}

    def signal_episodes(self) -> list[Episode]:
        """List every signal's episodes, before any are joined."""
        return [episode for verdicts in self._by_signal.values() for episode in verdicts.episodes]

    def episodes(self) -> list[Episode]:
        """Join the signals' episodes that lie within a week, but never across a repair."""
        spells: dict[int, list[Episode]] = {}
        for episode in self.signal_episodes():
            spells.setdefault(bisect_left(self._repairs, episode.raised_at), []).append(episode)
        return [
            episode
            for spell in sorted(spells)
            for episode in merge_episodes(spells[spell], within=MERGE_WITHIN)
        ]

    def alarms(self) -> list[TemperatureAlarm]:
        """Describe and diagnose each episode."""
        return [self._describe(episode) for episode in self.episodes()]

    def is_quiet_at(self, midnights: pl.Series) -> pl.Series:
        """Tell at which moments nothing is pending, so that monitoring could resume there."""
        is_busy = pl.repeat(False, len(midnights), eager=True)
        for verdicts in self._by_signal.values():
            pending = [self._flagged_readings(verdicts)] + [
                own.select("ts", value=name).drop_nulls()
                for own in verdicts.by_model.partition_by("method")
                for name in ("is_alarm", "is_cold")
            ]
            for flags in map(self._judged, pending):
                latest = pl.concat([pl.Series("value", [False]), flags["value"]])
                is_busy |= latest.gather(flags["ts"].search_sorted(midnights, "left"))
        for episode in self.episodes():
            could_go_on = not episode.ended_at or midnights <= episode.ended_at + MERGE_WITHIN
            is_busy |= (midnights >= episode.raised_at) & could_go_on
        return ~is_busy

    def with_signal(self, scores: pl.DataFrame) -> "ComponentMonitor":
        """Copy this monitor with one signal's scores replaced, without redoing the others."""
        changed, verdicts = copy.copy(self), self._verdicts_of(scores)
        changed.scores = self.scores | {verdicts.signal: scores}
        changed._by_signal = self._by_signal | {
            verdicts.signal: changed._with_sensor_faults(verdicts)
        }
        return changed

    def _verdicts_of(self, scores: pl.DataFrame) -> SignalVerdicts:
        by_model = model_verdicts(scores, self._repairs, self._settings, self._levels)
        hours = combine(by_model, self._settings)
        episodes = self._find(_VERDICTS, hours.select("ts", value="is_alarm"))
        return SignalVerdicts(scores["signal"][0], by_model, hours, episodes)

    def _judged(self, hours: pl.DataFrame) -> pl.DataFrame:
        return hours.filter(pl.col("ts") >= start_of(self._levels.since))

    def _find(self, finder: EpisodeFinder, flags: pl.DataFrame) -> list[Episode]:
        """Find episodes in hourly flags. A logged repair ends the one that is open."""
        episodes, flags = [], self._judged(flags)
        end_of_hour = pl.col("ts") + HOUR
        for since, until in pairwise([None, *self._repairs, None]):
            spell = flags.filter(end_of_hour > since) if since else flags
            spell = spell.filter(end_of_hour <= until) if until else spell
            if spell["value"].any():
                found = finder.find(spell.cast({"value": pl.Float64}), threshold=0.5)
                episodes += [replace(e, ended_at=e.ended_at or until) for e in found]
        return episodes

    def _with_sensor_faults(self, verdicts: SignalVerdicts) -> SignalVerdicts:
        """Add stuck readings, and those falls that look like a sensor's doing when raised."""
        stuck = self._find(_STUCK, self._flagged_readings(verdicts))
        falls = [
            fall
            for fall in self._find(_VERDICTS, verdicts.hours.select("ts", value="is_cold"))
            if not self._watched
            and self._examine(verdicts, replace(fall, ended_at=fall.raised_at)).diagnosis
            == "sensor"
        ]
        return replace(verdicts, episodes=[*verdicts.episodes, *stuck, *falls])

    def _flagged_readings(self, verdicts: SignalVerdicts) -> pl.DataFrame:
        """Mark the operating hours with an unusable reading, once the sensor has ever worked."""
        reason = pl.col("reason")
        first_residual = pl.lit(verdicts.hours["ts"].min(), verdicts.hours["ts"].dtype)
        has_worked = (pl.col("ts") >= first_residual) | self._levels.knows(verdicts.signal)
        counts = IS_OPERATING_HOUR & reason.ne_missing("no_reading") & has_worked
        readings = self.scores[verdicts.signal].filter(counts, self._settings.rule != "fence")
        return (
            readings.unique("ts").sort("ts").select("ts", value=reason.eq_missing(FLAGGED_READING))
        )

    def _describe(self, episode: Episode) -> TemperatureAlarm:
        examined = [
            self._examine(verdicts, episode)
            for verdicts in self._by_signal.values()
            if any(
                episode.raised_at <= part.raised_at <= (episode.ended_at or part.raised_at)
                for part in verdicts.episodes
            )
        ]
        examined.sort(key=lambda alarm: -abs(alarm.size_k or 0))
        if self._watched:
            return in_its_own_unit(examined[0], self._watched, self._per_k)
        return replace(
            examined[0],
            signals=[alarm.signals[0] for alarm in examined],
            models=sorted({model for alarm in examined for model in alarm.models}),
        )

    def _examine(self, verdicts: SignalVerdicts, episode: Episode) -> TemperatureAlarm:
        """Describe what one signal did during an episode."""
        is_within = pl.col("ts") >= episode.raised_at - HOUR
        if episode.ended_at:
            is_within &= pl.col("ts") < episode.ended_at
        is_flagged = pl.col("is_alarm") | pl.col("is_cold")
        flagged = verdicts.hours.filter(is_within, is_flagged)
        departure = _departure(verdicts, flagged) if flagged.height else None
        if departure is None:
            evidence = "it was frozen or implausible for a day of operation"
            return TemperatureAlarm(
                self.component, episode, [verdicts.signal], [], "sensor", evidence
            )

        diagnosis, evidence, size_k = "undetermined", "", _rounded(flagged, _peak("excess_k"))
        if self._watched:
            # The rule's means are clipped, which a quiet signal reaches with a small change.
            size_k = max(size_k or 0, departure.size_k, key=abs)
        else:
            diagnosis, evidence = diagnose(departure, self._scada, self._siblings(departure))
        return TemperatureAlarm(
            component=self.component,
            episode=replace(episode, started_at=min(departure.onset, episode.started_at)),
            signals=[verdicts.signal],
            models=verdicts.by_model.filter(is_within, is_flagged)["method"].unique().to_list(),
            diagnosis=diagnosis,
            evidence=evidence,
            size_k=size_k,
            drift_k=_rounded(flagged, _peak("drift_k")),
            fleet_median_k=_rounded(flagged, pl.col("fleet_median_k").mean()),
        )

    def _siblings(self, departure: Departure) -> dict[str, Sibling]:
        rise_k = pl.col("residual_k") - pl.col("normal_k")
        is_during = pl.col("ts").is_in(departure.during["ts"].implode())
        is_before = pl.col("ts").is_between(departure.onset - ONSET_SEARCH, departure.onset, "left")
        before = rise_k.filter(is_before)
        figures = {
            signal: verdicts.hours.select(
                rise=rise_k.filter(is_during).mean() - before.median().fill_null(0),
                noise=MAD_TO_SIGMA * (before - before.median()).abs().median(),
            ).row(0)
            for signal, verdicts in self._by_signal.items()
            if signal != departure.signal
        }
        return {name: Sibling(*own) for name, own in figures.items() if own[0] is not None}


def _departure(verdicts: SignalVerdicts, flagged: pl.DataFrame) -> Departure | None:
    """Find when the flagged hours' departure began, and the hours in which it was large."""
    first, last = flagged["ts"].gather([0, -1])
    peak_k = flagged.select(_peak("excess_k")).item()
    if not peak_k:
        return None
    hours = verdicts.hours.filter(pl.col("ts").is_between(first - ONSET_SEARCH, last)).select(
        "ts", "excess_k", residual_k=pl.col("residual_k") - flagged["normal_k"][0]
    )
    onset = _onset(hours.filter(pl.col("ts") <= first), flagged["excess_k"][0])
    # The running mean stays large for a while after the residuals have come back.
    last_large = pl.col("ts").filter(pl.col("residual_k") / peak_k >= 0.5).max()
    during = hours.filter(
        pl.col("ts").is_between(onset, last_large), pl.col("excess_k") / peak_k >= 0.5
    )
    if during.is_empty():
        during = hours.filter(pl.col("ts") >= onset, pl.col("excess_k") == peak_k)
    size_k = during.select(pl.col("residual_k").mean()).item() or peak_k
    return Departure(verdicts.signal, onset, hours, during, size_k)


def _onset(hours: pl.DataFrame, size_k: float) -> datetime:
    """Find the hour from which residuals lie nearer to a size than to zero, by CUSUM."""
    gain = (hours["residual_k"].to_numpy() - size_k / 2) * np.sign(size_k)
    gain_from_each_hour = gain[::-1].cumsum()[::-1]
    onset: datetime = hours["ts"][int(gain_from_each_hour.argmax())]
    return onset


def _peak(name: str) -> pl.Expr:
    return pl.col(name).sort_by(pl.col(name).abs()).last()


def _rounded(hours: pl.DataFrame, figure: pl.Expr) -> float | None:
    value: float | None = hours.select(figure.round(1)).item()
    return value
