"""How the platform learns each turbine's neighbours, and finds a sister to borrow models from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from shared.days import Days
from shared.errors import ModelSkipped
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.models.windows import training_windows
from shared.pipeline.batches import BATCH_UNIT_DAYS
from shared.pipeline.hashing import digest
from shared.pipeline.ledger import PARTITIONS
from shared.pipeline.step import Input
from shared.pipeline.work import Work
from shared.quality.flags import flag_column, without_flagged
from wind_assets.neighbours.farm import SIGNALS, Farm
from wind_assets.neighbours.wind import NeighbourWind
from wind_assets.quality.settings import QualitySite
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA, QUALITY_DAYS

FULL_LOAD, MIN_FULL_ROWS = 0.85, 6
# Every turbine is at full load in this wind.
STRONG_WIND_MS, MIN_STRONG_ROWS = 13.5, 18
_COLUMNS = [name for signal in SIGNALS for name in (signal, flag_column(signal))]
Site = TypeVar("Site", bound=QualitySite)
# By a digest of its rows. Each batch of a large site would otherwise read all of it again.
_LAST_LARGE_FARM: dict[int, Farm] = {}


def read_farm(work: Work[QualitySite], days: Days) -> Farm:
    """Give the site's turbines over some days, read once for all the turbines of a batch."""
    work.batch.make_room_for(("farm", days))
    return work.once_per_batch(("farm", days), lambda: _read_in_groups(work, days))


def _read_in_groups(work: Work[QualitySite], days: Days) -> Farm:
    """Rows take ten times the memory of a farm's arrays, so only a batch's worth is held."""
    site = work.batch.site
    among = {"asset": [CHECKED_STEP.name], "site": [site.name]}
    entries = site.lake.read(PARTITIONS, among=among, days=days).filter(pl.col("rows") > 0)
    ratings = {name: work.settings.spec(name).rated_power_kw for name in entries["unit"].unique()}

    def read(names: list[str] | None) -> Farm:
        rows = site.read(CHECKED_SCADA, units=names, days=days, columns=_COLUMNS)
        return Farm.of(without_flagged(rows), lambda name: work.settings.spec(name).rated_power_kw)

    if entries.height <= BATCH_UNIT_DAYS:
        return read(None)
    key = digest(site.name, days, entries["content_digest"].sum(), sorted(ratings.items()))
    if key not in _LAST_LARGE_FARM:
        _LAST_LARGE_FARM.clear()
        names, size = sorted(ratings), max(1, BATCH_UNIT_DAYS * len(ratings) // entries.height)
        groups = [read(names[at : at + size]) for at in range(0, len(names), size)]
        _LAST_LARGE_FARM[key] = Farm.joined(groups)
    return _LAST_LARGE_FARM[key]


def _spans(work: Work[QualitySite]) -> dict[str, Days]:
    def read() -> dict[str, Days]:
        days = work.batch.site.read(QUALITY_DAYS, columns=[], where="n_valid > 0")
        ends = days.group_by("turbine").agg(first=pl.min("day"), last=pl.max("day")).sort("turbine")
        return {name: (first, last) for name, first, last in ends.rows()}

    return work.once_per_batch("spans", read)


def _sisters(work: Work[QualitySite]) -> tuple[dict[str, int], dict[str, Days]]:
    """Count the rows at full load of each other turbine of its model, in the site's window."""
    site, spans = work.settings, _spans(work)
    names = [
        name
        for name in spans
        if name != work.unit and site.spec(name).model == site.spec(work.unit).model
    ]
    if not names:
        return {}, spans
    whole = min(own[0] for own in spans.values()), max(own[1] for own in spans.values())
    farm = read_farm(work, training_windows(site, whole, is_refit=False)[0])
    n_full = dict(zip(farm.names, (farm.load >= FULL_LOAD).sum(axis=1).tolist(), strict=True))
    return {name: n_full.get(name, 0) for name in names}, spans


def lending_sister(work: Work[Site]) -> Work[Site] | None:
    """Give the work of the turbine of the same model that has run most at full load, if any."""
    try:
        n_full, spans = _sisters(work)
    except ModelSkipped:
        return None
    if not n_full:
        return None
    name = max(n_full, key=lambda name: (n_full[name], spans[name][1] - spans[name][0]))
    batch = replace(work.batch, units=[name], memo={}, site_windows=[])
    return Work(batch, name, (), spans[name])


def require_full_load(period: Period[QualitySite], rows: pl.DataFrame) -> None:
    """Raise `ModelSkipped` for a turbine that was held down throughout, while a sister was not."""
    rated_kw = period.work.settings.spec(period.work.unit).rated_power_kw
    n_full = (rows["power_kw"] >= FULL_LOAD * rated_kw).sum()
    if (
        n_full < MIN_FULL_ROWS
        and (rows["wind_speed_ms"] >= STRONG_WIND_MS).sum() >= MIN_STRONG_ROWS
        and max(_sisters(period.work)[0].values(), default=0) >= MIN_FULL_ROWS
    ):
        raise ModelSkipped(f"It never reached {FULL_LOAD:.0%} of its rating, even in strong wind.")


def _fit(period: Period[QualitySite]) -> list[FittedModel]:
    if len(_spans(period.work)) < 2:
        raise ModelSkipped("The site has no other turbine.")
    model = NeighbourWind.fit(read_farm(period.work, period.days), period.work.unit)
    return [
        FittedModel("wind_ratios", model.to_bytes(), metrics={"neighbours": list(model.ratios)})
    ]


def _loss(models: Sequence[StoredModel], period: Period[QualitySite]) -> float:
    """Give the mean absolute error of the estimated wind. [m/s]"""
    farm, turbine = read_farm(period.work, period.days), period.work.unit
    if turbine in farm.names:
        estimate_ms = NeighbourWind.from_bytes(models[0].parameters).estimate_ms(farm)
        errors_ms = np.abs(estimate_ms - farm.wind_ms[farm.names.index(turbine)])
        if np.isfinite(errors_ms).any():
            return float(np.nanmean(errors_ms))
    raise ModelSkipped("On the held-out days it has no wind beside a neighbour's.")


NEIGHBOURS_KIND = ModelKind(
    "neighbours",
    fit=_fit,
    settings=lambda site, turbine: site.spec(turbine).rated_power_kw,
    loss=_loss,
    inputs=(Input(CHECKED_STEP, peers=True),),
    # A turbine that joins the site may be a better neighbour.
    evidence=lambda work: list(_spans(work)),
    load=lambda work, stored: NeighbourWind.from_bytes(stored[0].parameters),
)


def neighbours_in(stored: Sequence[StoredModel]) -> list[str]:
    """Name a turbine's neighbours, likest first; none before its model is fitted."""
    return list(stored[0].metrics["neighbours"]) if stored else []
