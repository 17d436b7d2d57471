"""How the platform fits, stores and judges a turbine's labeller."""

from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from shared.errors import ModelSkipped
from shared.inbox.merge import standing, standing_corrections
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.pipeline.step import Input
from shared.pipeline.work import Work
from wind_assets import states
from wind_assets.intake.tables import CORRECTIONS, EVENTS
from wind_assets.labels.evidence import with_corrections, with_status_log
from wind_assets.labels.labeller import Labeller, label_without_model
from wind_assets.labels.methods import RULES
from wind_assets.labels.metrics import macro_f1
from wind_assets.labels.settings import LabelSite
from wind_assets.neighbours.model_kind import lending_sister, require_full_load
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA, usable_rows

MIN_DAYS = 3
MIN_DAYS_IN_LIGHT_WIND = 14
MIN_WINDY_ROWS = 30
MAX_PEERS = 7


def with_evidence(work: Work[LabelSite], checked: pl.DataFrame, turbine: str) -> pl.DataFrame:
    """Make a turbine's checked rows usable, and add what its log and corrections say."""
    is_its = pl.col("turbine").eq(turbine).fill_null(True)
    is_peer = turbine != work.unit
    log = work.read(EVENTS.table, peers=is_peer).filter(is_its)
    if is_peer:
        entries = work.read(CORRECTIONS.table, peers=True).filter(is_its)
        corrections = standing(entries.sort("source_file", "line"))
    else:
        corrections = standing_corrections(work, CORRECTIONS)
    rows = with_status_log(usable_rows(checked), log, work.settings.labels.status_map)
    return with_corrections(rows, corrections)


def label(work: Work[LabelSite], rows: pl.DataFrame, models: Sequence[StoredModel]) -> pl.DataFrame:
    """Label rows from `with_evidence` by the stored labeller, or as far as can be without one."""
    if models:
        return Labeller.from_bytes(models[0].parameters).predict(rows)
    return label_without_model(rows, work.settings.spec(work.unit), work.settings.labels)


def labelled_rows(period: Period[LabelSite]) -> pl.DataFrame:
    """Give the window's usable rows with `state` and `reason`, for the models fitted next."""
    rows = period.once(_own_rows)
    labels = label(period.work, rows, period.models[LABELS_KIND.name])
    return rows.hstack(labels.select("state", "reason"))


def _own_rows(period: Period[LabelSite]) -> pl.DataFrame:
    return with_evidence(period.work, period.read(CHECKED_SCADA), period.work.unit)


def _learns(site: LabelSite) -> bool:
    return site.labels.method != RULES


def _fit(period: Period[LabelSite]) -> list[FittedModel]:
    site = period.work.settings
    spec, rows = site.spec(period.work.unit), period.once(_own_rows)
    _require_history(rows.filter("is_valid"), spec.rated_power_kw)
    require_full_load(period, rows)
    labeller = Labeller(spec, site.labels).fit(rows)
    peers = _peer_examples(period) if labeller.fallback_reason_ else []
    if peers:
        labeller.fit(rows, [labeller.examples(rows), *peers])
    metrics = labeller.model_.diagnostics_ | {
        "cut_in_ms": labeller.rules_.cut_in_ms_,
        "n_turbines": 1 + len(peers),
        "audit_macro_f1": _macro_f1(labeller, rows, pl.col(states.AUDITED)),
        "fallback_reason": labeller.fallback_reason_,
    }
    return [FittedModel(labeller.method_, labeller.to_bytes(), labeller.settings_, metrics)]


def _require_history(valid: pl.DataFrame, rated_power_kw: float) -> None:
    """A first fit stays in force, so a few days will do only if they saw real wind."""
    days = valid["day"].n_unique()
    is_windy = (valid["power_kw"] >= rated_power_kw / 2).sum() >= MIN_WINDY_ROWS
    if days < (MIN_DAYS if is_windy else MIN_DAYS_IN_LIGHT_WIND):
        raise ModelSkipped(
            f"A reference curve needs {MIN_DAYS_IN_LIGHT_WIND} days of valid rows, or {MIN_DAYS} "
            f"that reach half of rated power; the data has {days}."
        )


def _peer_examples(period: Period[LabelSite]) -> list[pl.DataFrame]:
    """Training rows of the site's other turbines, for one with too few faults of its own."""
    work = period.work
    others = period.read(CHECKED_SCADA, peers=True).filter(pl.col("turbine") != work.unit)
    rules_only = work.settings.labels.changed(method=RULES)
    examples = []
    for checked in others.partition_by("turbine")[:MAX_PEERS]:
        turbine = checked["turbine"][0]
        rows = with_evidence(work, checked, turbine)
        with suppress(ModelSkipped):
            labeller = Labeller(work.settings.spec(turbine), rules_only).fit(rows)
            examples.append(labeller.examples(rows))
    return examples


def _macro_f1(labeller: Labeller, rows: pl.DataFrame, is_judged: pl.Expr) -> float | None:
    """Score the automatic labels against an analyst's; None if there are none to judge by."""
    judged = rows.select(is_judged & pl.col(states.CORRECTED_STATE).is_not_null()).to_series()
    if not judged.any():
        return None
    automatic = labeller.predict(rows.drop(states.CORRECTED_STATE))["state"]
    truth = rows[states.CORRECTED_STATE]
    return macro_f1(truth.filter(judged), automatic.filter(judged), states.STATES)


def _loss(models: Sequence[StoredModel], period: Period[LabelSite]) -> float:
    """Judge by the corrections that no model learnt from. With none, a challenger ties."""
    work = period.work
    rows = with_evidence(work, work.read(CHECKED_SCADA, days=work.span), work.unit)
    is_unseen = pl.col(states.AUDITED) | pl.col("day").is_between(*period.days)
    return 1 - (_macro_f1(Labeller.from_bytes(models[0].parameters), rows, is_unseen) or 0)


def _corrections_to_learn(work: Work[LabelSite]) -> object:
    """The rules learn no states, so a correction is no reason to move their curve unasked."""
    if not _learns(work.settings):
        return None
    corrections = standing_corrections(work, CORRECTIONS)
    if until := work.settings.train_until:
        corrections = corrections.filter(pl.col("start_ts").dt.date() <= until)
    return corrections.select("start_ts", "end_ts", "state").rows()


LABELS_KIND = ModelKind(
    "labels",
    fit=_fit,
    settings=lambda site, turbine: (site.spec(turbine), site.labels),
    loss=_loss,
    inputs=tuple(Input(source, peers=_learns) for source in (CHECKED_STEP, EVENTS, CORRECTIONS)),
    evidence=_corrections_to_learn,
    lender=lending_sister,
    load=lambda work, stored: Labeller.from_bytes(stored[0].parameters),
)
