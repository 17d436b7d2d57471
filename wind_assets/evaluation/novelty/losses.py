"""The performance alarms as they run, on untouched rows and on simulated quiet losses."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import day_numbers
from shared.days import ONE_DAY, during
from wind_assets import faults
from wind_assets.alarms.episodes import YEAR, Episode
from wind_assets.evaluation.novelty.metrics import delay_to_alarm, rate_with_interval
from wind_assets.labels.rules.labeller import RuleLabeller
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.records import is_labelled_normal
from wind_assets.novelty.settings import NoveltySettings
from wind_assets.novelty.shortfall import summarise_hours
from wind_assets.performance.alarms import detect_losses, received_until
from wind_assets.performance.neighbours import SiteHours
from wind_assets.turbine import TurbineSpec

FAULT_LENGTH = timedelta(days=21)
DEADLINE = timedelta(days=14)
LOSSES_PCT = (2, 4, 6, 8, 10, 15)


@dataclass(frozen=True)
class TurbineReplay:
    """One turbine's checked rows, with models fitted to those before `trained_until`."""

    rows: pl.DataFrame
    trained_until: datetime
    labeller: RuleLabeller
    model: NoveltyModel

    @classmethod
    def fit(
        cls,
        rows: pl.DataFrame,
        spec: TurbineSpec,
        settings: NoveltySettings,
        trained_until: datetime,
    ) -> Self:
        """Fit the labeller and the novelty model, or raise `ModelSkipped`."""
        training = rows.filter(pl.col("ts") < trained_until)
        labeller = RuleLabeller(spec).fit(training)
        model = NoveltyModel(spec, settings).fit(_labelled(training, labeller))
        return cls(rows, trained_until, labeller, model)

    def score(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Label and score rows, which may hold an injected fault."""
        labelled = _labelled(rows, self.labeller)
        return labelled.hstack(self.model.predict(labelled))


class SiteReplay:
    """Injects faults into one turbine at a time, with its neighbours left untouched."""

    def __init__(self, turbines: Mapping[str, TurbineReplay]) -> None:
        self.turbines = turbines
        self.scores = {name: replay.score(replay.rows) for name, replay in turbines.items()}
        self._hours = {name: summarise_hours(scores) for name, scores in self.scores.items()}

    def untouched(self) -> pl.DataFrame:
        """Give each turbine's alarms and share of unusual rows after training.

        Real data may hold real losses, so the episodes are an upper bound on false ones.
        """
        table = []
        for name, replay in self.turbines.items():
            later = self.scores[name].filter(pl.col("ts") >= replay.trained_until)
            judged = later.drop_nulls("novelty_p")
            if judged.is_empty():
                continue
            is_unusual = judged["novelty_p"] <= replay.model.settings.alpha
            rate, low, high = rate_with_interval(is_unusual.to_numpy(), day_numbers(judged))
            episodes = self._alarms(name, self.scores[name])
            n_episodes = sum(episode.raised_at > replay.trained_until for episode in episodes)
            years = later["ts"].dt.date().n_unique() * ONE_DAY / YEAR
            table.append(
                {
                    "turbine": name,
                    "episodes": n_episodes,
                    "episodes_per_year": n_episodes / years,
                    "unusual_share": rate,
                    "share_low": low,
                    "share_high": high,
                    "among_normal": is_unusual.filter(is_labelled_normal(judged)).mean(),
                }
            )
        return pl.DataFrame(table)

    def detection_curve(self, dates_per_turbine: int, seed: int = 0) -> pl.DataFrame:
        """Give the share of losses of each size that are alarmed by the `DEADLINE`."""
        return pl.DataFrame(
            {"loss_pct": loss_pct}
            | self.trials(partial(faults.lose_power, share=loss_pct / 100), dates_per_turbine, seed)
            for loss_pct in LOSSES_PCT
        )

    def trials(
        self, inject: faults.Injection, dates_per_turbine: int, seed: int = 0
    ) -> dict[str, object]:
        """Inject one fault at a time, at a random moment in each equal part of the later rows."""
        rng, delays = np.random.default_rng(seed), []
        for name, replay in self.turbines.items():
            room = replay.rows["ts"][-1] - FAULT_LENGTH - replay.trained_until
            for number in range(dates_per_turbine):
                share = (number + rng.random()) / dates_per_turbine
                start = replay.trained_until + share * room
                episodes = self._alarms(name, self._with_fault(name, inject, start))
                delays.append(delay_to_alarm(episodes, start, within=DEADLINE))
        days = pl.Series([delay and delay / ONE_DAY for delay in delays], dtype=pl.Float64)
        return {
            "trials": len(days),
            "alarmed_share": days.is_not_null().mean(),
            "median_delay_days": days.median(),
        }

    def _with_fault(self, name: str, inject: faults.Injection, start: datetime) -> pl.DataFrame:
        replay, end = self.turbines[name], start + FAULT_LENGTH
        faulty = inject(replay.rows.filter(during(start - ONE_DAY, end)), start, end)
        return pl.concat(
            [
                self.scores[name].filter(pl.col("ts") < start),
                replay.score(faulty).filter(pl.col("ts") >= start),
            ]
        )

    def _alarms(self, name: str, scores: pl.DataFrame) -> list[Episode]:
        replay = self.turbines[name]
        history, _ = detect_losses(
            name,
            SiteHours(self._hours | {name: summarise_hours(scores)}),
            replay.model.settings.alarms,
            training=(scores["ts"][0], replay.trained_until),
            until=received_until(scores),
        )
        return history.losses


def _labelled(rows: pl.DataFrame, labeller: RuleLabeller) -> pl.DataFrame:
    return rows.with_columns(labeller.predict(rows).select("state", "reason"))
