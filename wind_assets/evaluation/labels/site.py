"""``sunvane evaluate labels``: the comparison of labelling methods on a site's own rows."""

from datetime import timedelta

import numpy as np
import polars as pl

from shared.errors import UserError
from wind_assets.evaluation.labels.cases import inject_episodes
from wind_assets.evaluation.labels.comparison import (
    ALONE,
    MACRO,
    WITH_RULES,
    Case,
    compare_methods,
    part_in_time,
)
from wind_assets.evaluation.request import Findings, Request
from wind_assets.intake.tables import RAW_SCADA
from wind_assets.labels.methods import METHODS, RULES
from wind_assets.states import LEARNT_STATES

MAX_TURBINES = 8
MAX_HISTORY = timedelta(days=730)
MAX_TURBINES_LEFT_OUT_SINGLY = 3


def evaluate_site(request: Request) -> list[Findings]:
    """Inject faults into the site's rows, and score each method on held-out ones."""
    methods = request.checked_methods(METHODS) or tuple(METHODS)
    cases = _cases(request)
    results = compare_methods(
        cases,
        {method: request.settings.labels.changed(method=method) for method in methods},
        folds=len(cases) if len(cases) <= MAX_TURBINES_LEFT_OUT_SINGLY else 2,
    )
    skipped = results.drop_nulls("skipped_reason")
    if skipped.height == results.height:
        raise UserError(f"{skipped['method'][0]}: {skipped['skipped_reason'][0]}.")
    notes = [f"{row['method']} was skipped: {row['skipped_reason']}." for row in skipped.to_dicts()]
    findings = [*_by_state(results), _ranking(results, len(cases), notes)]
    return [table for table in findings if not table.rows.is_empty()]


def _cases(request: Request) -> list[Case]:
    site, rng = request.settings, np.random.default_rng(request.seed)
    turbines = []
    for turbine in request.turbines[:MAX_TURBINES]:
        rows = request.site.read(RAW_SCADA, units=[turbine])
        rows = rows.filter(pl.col("ts") > pl.col("ts").max() - MAX_HISTORY)
        spec = site.spec(turbine)
        if not rows.is_empty():
            turbines.append((spec, inject_episodes(rows, spec, rng, site.quality)))
    if not turbines:
        raise UserError("These turbines have no rows yet.")
    return part_in_time(turbines)


def _by_state(results: pl.DataFrame) -> list[Findings]:
    published = results.filter(pl.col("state") != MACRO, variant=WITH_RULES)
    alone = results.filter(pl.col("state").is_in(LEARNT_STATES), variant=ALONE)
    scores = ("method", "state", "precision", "recall", "f1")
    # A model's own calls, and the rules' where there is no model.
    own = results.drop_nulls("called_normal").filter(
        (pl.col("variant") == ALONE) | (pl.col("method") == RULES)
    )
    return [
        Findings("Confusion matrices", own.select("method", "state", "^called_.*$")),
        Findings(
            "Probabilities of each classifier",
            alone.drop_nulls("brier").select(
                "method", "state", "roc_auc", "recall_at_precision", "brier", "calibration_error"
            ),
            "recall_at_precision is the recall at a precision of 0.8.",
        ),
        Findings("Each model without the rules", alone.select(*scores, "average_precision")),
        Findings(
            "Labels against simulated faults",
            published.select(*scores, "f1_low", "f1_high", "false_alarm_share", "n_rows"),
            "Injected stops count as unavailable, curtailments as underperforming and frozen "
            "anemometers as spurious, against rows that are plainly normal. f1_low and f1_high "
            "bound F1 at 95%, by resampling weeks.",
        ),
    ]


def _ranking(results: pl.DataFrame, n_turbines: int, notes: list[str]) -> Findings:
    overall = results.filter(state=MACRO)
    alone = overall.filter(variant=ALONE).select("method", macro_f1_alone="f1")
    ranking = (
        overall.filter(variant=WITH_RULES)
        .join(alone, "method", "left", maintain_order="left")
        .select(
            "method", pl.col("f1").alias("macro_f1"), "macro_f1_alone", "rule_agreement", "fit_s"
        )
        .sort("macro_f1", descending=True, nulls_last=True, maintain_order=True)
    )
    held_out = f"time and turbine ({n_turbines} used)" if n_turbines > 1 else "time only"
    method_note = (
        f"Held out by {held_out}. rule_agreement is the share of rows labelled as the rules "
        "label them: agreement, not accuracy. fit_s is CPU seconds per fit."
    )
    return Findings("Methods, best first", ranking, "\n".join([method_note, *notes]))
