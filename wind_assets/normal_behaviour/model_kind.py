"""How the platform fits and judges temperature models."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta

import polars as pl

from shared.days import start_of
from shared.errors import ModelSkipped
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.pipeline.step import Input
from shared.pipeline.work import Work
from wind_assets.alarms.tables import ALARMS
from wind_assets.intake.tables import EVENTS, FAILURES
from wind_assets.neighbours.model_kind import NEIGHBOURS_KIND, neighbours_in
from wind_assets.normal_behaviour.record import TurbineRecord, nearest_peers
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSite
from wind_assets.normal_behaviour.signal_model import SignalModel, SignalModels, TurbineModels
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA, usable_rows

# These act on scores alone, so changing one needs no refit.
ALARM_SETTINGS = {
    "rule",
    "min_rise_k",
    "drift_limit_k",
    "compare_with_fleet",
    "combine",
    "vote_weight",
    "costs",
}


def uses_peers(site: NormalBehaviourSite) -> bool:
    """Say whether a turbine's models read other turbines' rows."""
    return site.normal_behaviour.peer_inputs


def unpack(stored: Sequence[StoredModel]) -> list[SignalModel]:
    """Rebuild the models that rows of ``wind.models`` hold."""
    return [model for row in stored for model in SignalModels.from_bytes(row.parameters)]


def turbine_record(work: Work[NormalBehaviourSite], rows: pl.DataFrame) -> TurbineRecord:
    """Split checked rows into the turbine's own and those of any other turbines."""
    usable = usable_rows(rows)
    is_own = pl.col("turbine") == work.unit
    peers = {part["turbine"][0]: part for part in usable.filter(~is_own).partition_by("turbine")}
    return TurbineRecord(usable.filter(is_own), work.settings.components, peers)


def _read_record(period: Period[NormalBehaviourSite]) -> TurbineRecord:
    work = period.work
    if not work.settings.components:
        raise ModelSkipped("The site declares no temperatures.")
    record = turbine_record(work, period.read(CHECKED_SCADA, peers=uses_peers(work.settings)))
    if record.scada.is_empty():
        raise ModelSkipped(f"There are no rows from {period.days[0]} to {period.days[1]}.")
    return record


def _fit(period: Period[NormalBehaviourSite]) -> list[FittedModel]:
    work, record = period.work, _read_record(period)
    settings = work.settings.temperature_settings
    until = start_of(period.days[1] + timedelta(days=1))
    alike = neighbours_in(period.models.get(NEIGHBOURS_KIND.name, ()))
    known = TurbineRecord(
        record.scada,
        record.components,
        peers={peer: record.peers[peer] for peer in nearest_peers(work.unit, record.peers, alike)},
        logbook=work.read(FAILURES.table),
        status_log=work.read(EVENTS.table),
    ).known_at(until)

    # Imported here: fitting needs scikit-learn and SciPy, which most commands do not.
    from wind_assets.normal_behaviour.training.frozen import fit_frozen
    from wind_assets.normal_behaviour.training.rolling import fit_rolling

    if settings.schedule == "rolling":
        fit = fit_rolling(known, settings, until)
    else:
        fit = fit_frozen(known, settings, _alarmed_periods(work, until) if period.is_refit else {})
    if not fit.models:
        reason = next(iter(fit.skipped.values()), "the files hold none of them")
        raise ModelSkipped(f"No temperature can be modelled: {reason}.")
    return _as_fitted(fit, _fit_settings(work.settings, work.unit))


def _as_fitted(fit: TurbineModels, settings: object) -> list[FittedModel]:
    by_pair: dict[tuple[str, str], list[SignalModel]] = {}
    for model in fit.models:
        by_pair.setdefault((model.signal, model.method), []).append(model)
    not_fitted = {f"{signal}, {method}": why for (signal, method), why in fit.skipped.items()}
    return [
        FittedModel(
            method,
            SignalModels(models).to_bytes(),
            settings,
            metrics=_metrics(models[-1]) | ({"not_fitted": not_fitted} if not_fitted else {}),
            target=signal,
        )
        for (signal, method), models in by_pair.items()
    ]


def _metrics(model: SignalModel) -> dict[str, object]:
    main, *smaller = model.variants
    return {
        **asdict(main.calibration),
        "share_filtered": model.share_filtered,
        "inputs": [main.inputs[position] for position in main.estimator.selected_],
        "fallback_rmse_k": {variant.name: variant.calibration.rmse_k for variant in smaller},
    }


def _alarms(work: Work[NormalBehaviourSite]) -> pl.DataFrame:
    return work.read(ALARMS).filter(pl.col("component").is_in(list(work.settings.components)))


def _alarmed_periods(
    work: Work[NormalBehaviourSite], until: datetime
) -> Mapping[str, list[tuple[datetime, datetime]]]:
    """Give the faults detected so far, by component."""
    periods: dict[str, list[tuple[datetime, datetime]]] = {}
    known = _alarms(work).filter(pl.col("raised_at") <= until)
    for component, start, end in known.select("component", "started_at", "ended_at").rows():
        periods.setdefault(component, []).append((start, end or until))
    return periods


def _loss(stored: Sequence[StoredModel], period: Period[NormalBehaviourSite]) -> float:
    """Average the signals' RMSE in kelvin."""
    if _alarms(period.work)["ended_at"].has_nulls():
        raise ModelSkipped("A temperature alarm is open, and a new model might learn the fault.")
    methods = period.work.settings.normal_behaviour.models
    scores = score_temperatures(_read_record(period), unpack(stored), methods)
    errors = scores.group_by("signal").agg(rmse_k=(pl.col("residual_k") ** 2).mean().sqrt())
    loss: float | None = errors.select(pl.col("rmse_k").mean()).item()
    if loss is None:
        raise ModelSkipped("No held-out hour has a residual.")
    return loss


def _fit_settings(site: NormalBehaviourSite, turbine: str) -> object:
    return site.normal_behaviour.model_dump(exclude={"preset", *ALARM_SETTINGS}) | {
        "components": site.components
    }


def _failures_in_training(work: Work[NormalBehaviourSite]) -> object:
    """A logbook that arrives late still keeps its failures out of a fixed training window."""
    if not (work.settings.train_until and work.settings.components):
        return None
    logged = work.read(FAILURES.table).filter(pl.col("ts").dt.date() <= work.settings.train_until)
    return logged.select("ts", "component").unique().sort("ts", "component").rows()


NORMAL_BEHAVIOUR_KIND = ModelKind(
    "normal_behaviour",
    _fit,
    _fit_settings,
    _loss,
    inputs=(Input(CHECKED_STEP, peers=uses_peers), Input(FAILURES), Input(EVENTS)),
    evidence=_failures_in_training,
    load=lambda work, stored: unpack(stored),
    feedback=(ALARMS,),
    learns_from=lambda site: (NEIGHBOURS_KIND,) if uses_peers(site) else (),
)
