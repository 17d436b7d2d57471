"""Replays a farm's history as its temperature models would have seen it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import polars as pl

from shared.errors import UserError
from shared.progress import report_progress
from wind_assets.alarms.episodes import YEAR
from wind_assets.evaluation.normal_behaviour.failures import Event
from wind_assets.neighbours.wind import like_turbines
from wind_assets.normal_behaviour.inputs import CLOCK_HOUR, HOUR
from wind_assets.normal_behaviour.record import TurbineRecord, nearest_peers
from wind_assets.normal_behaviour.scoring import estimate_availability, score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.signal_model import TurbineModels
from wind_assets.normal_behaviour.training.frozen import fit_frozen
from wind_assets.normal_behaviour.training.rolling import fit_rolling


@dataclass(frozen=True)
class Replay:
    """A farm's scores, from models that had seen nothing of the period that they judge.

    Attributes
    ----------
    judged
        Turbine -> the period in which it is judged.
    """

    records: Mapping[str, TurbineRecord]
    scores: Mapping[str, pl.DataFrame]
    judged: Mapping[str, tuple[datetime, datetime]]

    @property
    def turbine_years(self) -> float:
        """Add up the time judged."""
        return sum((until - since) / YEAR for since, until in self.judged.values())

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        return like_turbines({name: record.scada for name, record in self.records.items()})

    def peer_scores(self, turbine: str) -> list[pl.DataFrame]:
        """Give the scores that a turbine's residuals are compared with."""
        return [
            self.scores[peer] for peer in nearest_peers(turbine, self.scores, self._alike[turbine])
        ]

    def failures(self) -> list[Event]:
        """List the logged failures of declared components in the judged period."""
        return [
            Event(ts, turbine, component)
            for turbine, (since, until) in self.judged.items()
            for component in self.records[turbine].components
            for ts in self.records[turbine].failures(component)
            if since <= ts <= until
        ]

    def availability(self) -> pl.DataFrame:
        """Average over turbines the share of judged hours with an estimate."""
        shares = pl.concat(
            estimate_availability(self.scores[turbine].filter(pl.col("ts") >= since))
            for turbine, (since, _) in self.judged.items()
        )
        return shares.group_by("method", maintain_order=True).mean()


def replay(
    records: Mapping[str, TurbineRecord],
    settings: NormalBehaviourSettings,
    judge_from: Mapping[str, datetime],
) -> Replay:
    """Fit on what was known before each turbine's judged period, or each month of it."""
    scores, judged = {}, {}
    for done, (turbine, since) in enumerate(judge_from.items()):
        report_progress("Replaying", done, len(judge_from))
        record = records[turbine]
        until = record.scada.select(CLOCK_HOUR.last()).item() + HOUR
        if record.scada["ts"][0] < since < until:
            models = _fit(record, settings, since, until).models
            if models:
                scores[turbine] = score_temperatures(record, models, settings.models)
                judged[turbine] = since, until
    report_progress("Replaying", len(judge_from), len(judge_from))
    if not scores:
        raise UserError(
            "No turbine has enough temperatures to learn from and later ones to judge. "
            "Add data, or set train_until to a day with weeks of data on either side."
        )
    return Replay(records, scores, judged)


def _fit(
    record: TurbineRecord, settings: NormalBehaviourSettings, since: datetime, until: datetime
) -> TurbineModels:
    if settings.schedule == "rolling":
        return fit_rolling(record, settings, until - HOUR, since)
    return fit_frozen(record.known_at(since), settings)
