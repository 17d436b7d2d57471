"""``sunvane evaluate power-curves``: judge the methods on each turbine's own later data."""

import time
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from shared.errors import ModelSkipped, UserError
from shared.progress import report_progress
from wind_assets.evaluation.request import Findings, Request
from wind_assets.labels.tables import LABELS
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.methods.base import PowerCurve, is_normal
from wind_assets.power_curves.selection import CurveErrors, require_history, split_in_time
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.turbine import TurbineSpec

_LATER_SHARE = 0.3
_STOPPED_SHARE = 0.1

_ACCURACY = ("rmse_kw", "mae_kw", "r2", "fit_cpu_s")
_ROBUSTNESS = ("curve_bias_pct", "expected_bias_pct", "rmse_with_stops_kw")
_SCHEMA = {"method": pl.String, "skipped": pl.String} | dict.fromkeys(
    _ACCURACY + _ROBUSTNESS, pl.Float64
)


def evaluate_site(request: Request) -> list[Findings]:
    """Compare the requested methods, or all of them, turbine by turbine."""
    methods = request.checked_methods(POWER_CURVES) or tuple(POWER_CURVES)
    site, results = request.settings, []
    for done, turbine in enumerate(request.turbines):
        report_progress("Power curves", done, len(request.turbines))
        labels = request.site.read(LABELS, units=[turbine], columns=["state"]).select("ts", "state")
        frame = request.rows(turbine).join(labels, "ts", maintain_order="left")
        table = evaluate_methods(
            frame, site.spec(turbine), site.power_curves, methods, request.seed
        )
        results.append(table.with_columns(turbine=pl.lit(turbine)))
    return _findings(pl.concat(results), request.site.name)


def _findings(results: pl.DataFrame, site: str) -> list[Findings]:
    judged = results.filter(pl.col("skipped").is_null())
    skipped = results.drop_nulls("skipped").select("turbine", "method", reason="skipped")
    if judged.is_empty():
        turbine, _, reason = skipped.row(0)
        raise UserError(f"No power curve of {site} can be evaluated. {turbine}: {reason}")
    findings = [
        Findings(
            "Accuracy",
            judged.select("turbine", "method", *_ACCURACY),
            f"Fitted to the first {1 - _LATER_SHARE:.0%} of normal rows and scored on the rest.",
        ),
        Findings(
            "Energy bias and robustness",
            judged.select("turbine", "method", *_ROBUSTNESS),
            "The biases are those of the curve and of the expected power drawn from it, which "
            f"differ for robust fits. The last column follows a fit in which {_STOPPED_SHARE:.0%} "
            "of the rows are simulated stops that the labels missed.",
        ),
    ]
    return findings + ([Findings("Skipped", skipped)] if skipped.height else [])


def evaluate_methods(
    frame: pl.DataFrame,
    turbine: TurbineSpec,
    settings: PowerCurveSettings,
    methods: Sequence[str],
    seed: int = 0,
) -> pl.DataFrame:
    """Give a row per method, best first: its errors on later rows, or why it was skipped."""
    rows = []
    for method in methods:
        try:
            require_history(frame, settings)
            row = _judge(POWER_CURVES[method](turbine, settings), frame, seed)
        except ModelSkipped as reason:
            row = {"skipped": str(reason)}
        rows.append({"method": method} | row)
    return pl.DataFrame(rows, schema=_SCHEMA).sort("rmse_kw", nulls_last=True, maintain_order=True)


def _judge(curve: PowerCurve, frame: pl.DataFrame, seed: int) -> dict[str, object]:
    earlier, is_later = split_in_time(frame, _LATER_SHARE)
    measured_kw = frame["power_kw"].filter(is_later)

    def errors_of(predicted_kw: pl.Series) -> CurveErrors:
        return CurveErrors.between(predicted_kw.filter(is_later), measured_kw)

    def bias_pct(errors: CurveErrors) -> float | None:
        mean_kw = measured_kw.to_numpy().mean()
        return 100 * errors.bias_kw / mean_kw if mean_kw > 0 else None

    # This fit comes first so that the timed one does not pay for imports.
    with_stops = errors_of(curve.fit(_with_missed_stops(earlier, seed)).predict(frame))
    started_s = time.process_time()
    curve.fit(earlier)
    fit_cpu_s = time.process_time() - started_s
    errors = errors_of(curve.predict(frame))
    return asdict(errors) | {
        "curve_bias_pct": bias_pct(errors),
        "expected_bias_pct": bias_pct(errors_of(curve.predict_mean(frame))),
        "rmse_with_stops_kw": with_stops.rmse_kw,
        "fit_cpu_s": fit_cpu_s,
    }


def _with_missed_stops(frame: pl.DataFrame, seed: int) -> pl.DataFrame:
    is_stopped = pl.Series(np.random.default_rng(seed).random(frame.height) < _STOPPED_SHARE)
    return frame.with_columns(
        power_kw=pl.when(is_normal(frame), is_stopped).then(0.0).otherwise("power_kw")
    )
