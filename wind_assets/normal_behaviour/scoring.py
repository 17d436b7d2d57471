"""Hourly measured, expected and residual temperatures. No reading is filtered out as an outlier."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers, Mask
from shared.quality.flags import flag_column
from wind_assets.normal_behaviour.inputs import (
    CLOCK_HOUR,
    as_floats,
    heat_history,
    input_rows,
    is_covered,
    is_operating,
    model_hours,
)
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.signal_model import SignalModel, Variant

IDLE_REASONS = ("no_power_reading", "not_operating")
FLAGGED_READING = "flagged_reading"
REASONS = (*IDLE_REASONS, FLAGGED_READING, "no_reading", "no_model", "no_inputs")
IS_OPERATING_HOUR = ~pl.col("reason").is_in(IDLE_REASONS).fill_null(False)
_VARIANT_COLUMNS = {
    "inputs": pl.String,
    "fence_k": pl.Float64,
    "held_out_rmse_k": pl.Float64,
    "held_out_ss4": pl.Float64,
}


def score_temperatures(
    record: TurbineRecord, models: Sequence[SignalModel], methods: Sequence[str]
) -> pl.DataFrame:
    """Score every clock hour that has a row, for each temperature and method.

    An hour depends on at most the 23 before it. The record needs at least one row and one of
    its temperatures.

    Parameters
    ----------
    record : TurbineRecord
        The turbine's checked rows, and any neighbours' that its models use.
    models : Sequence[SignalModel]
        Its fitted models. An hour is scored by the one in force then.
    methods : Sequence[str]
        Names of the methods to give rows for, fitted or not.

    Returns
    -------
    polars.DataFrame
        ``ts, component, signal, method, measured_c, expected_c, residual_k`` (measured minus
        expected); the set of ``inputs`` used, with its ``fence_k``, ``held_out_rmse_k`` and
        ``held_out_ss4``; and, where there is no residual, the ``reason``.

    References
    ----------
    .. [1] Brennand (2022), hourly residuals. See "Models" in docs/methods/normal-behaviour.md.
    """
    rows = input_rows(record)
    operating = is_operating(rows)
    used = [name for model in models for variant in model.variants for name in variant.inputs]
    hours = model_hours(heat_history(rows), rows.filter(operating), used)

    frames = []
    variants: list[Variant] = []
    for component, signal in record.signals():
        readings = _readings(rows, signal, operating)
        places = hours["ts"].search_sorted(readings["ts"]).to_numpy()
        is_on = np.zeros(hours.height, dtype=bool)
        is_on[places] = readings["is_on"].to_numpy()
        for method in methods:
            own = [model for model in models if (model.signal, model.method) == (signal, method)]
            estimates = _estimate(hours, own, is_on)
            frames.append(
                readings.with_columns(
                    component=pl.lit(component),
                    signal=pl.lit(signal),
                    method=pl.lit(method),
                    expected_c=pl.Series(estimates.expected_c[places], nan_to_null=True),
                    variant=len(variants) + estimates.variant_of_hour[places],
                    has_model=places >= estimates.first_hour,
                )
            )
            variants += estimates.variants
    return _finish(pl.concat(frames), variants)


def estimate_availability(scores: pl.DataFrame) -> pl.DataFrame:
    """Give the share of hours with an estimate, for each method and for ``any`` of them.

    Returns ``method, of_operating_hours, of_calendar_hours``, over all signals of one turbine.
    """
    hours = scores.select(
        "method",
        "signal",
        "ts",
        is_operating=IS_OPERATING_HOUR,
        has_estimate=pl.col("expected_c").is_not_null(),
    )
    union = hours.group_by("signal", "ts").agg(pl.col("is_operating", "has_estimate").any())
    both = pl.concat([hours, union.with_columns(method=pl.lit("any"))], how="diagonal")
    calendar_hours = (pl.col("ts").max() - pl.col("ts").min()).dt.total_hours() + 1
    estimated = pl.col("has_estimate").sum()
    return both.group_by("method", maintain_order=True).agg(
        of_operating_hours=(estimated / pl.col("is_operating").sum()).fill_nan(None),
        of_calendar_hours=estimated / (calendar_hours * pl.col("signal").n_unique()),
    )


def _readings(rows: pl.DataFrame, signal: str, operating: pl.Expr) -> pl.DataFrame:
    """Give each hour's mean readings, and what decides whether a model can judge them."""
    value = pl.col(signal).cast(pl.Float64)
    is_flagged = pl.lit(False)
    if flag_column(signal) in rows.columns:
        is_flagged = pl.col(flag_column(signal)).is_not_null()
    rows = rows.with_columns(is_on=operating, is_flagged=is_flagged)
    return rows.group_by(CLOCK_HOUR, maintain_order=True).agg(
        operating_c=pl.when("is_on").then(value).mean(),
        overall_c=value.mean(),
        has_power=pl.col("power_kw").count() > 0,
        is_on=is_covered(pl.col("is_on")),
        is_read=is_covered(pl.col("is_on") & value.is_not_null()),
        is_flagged=pl.col("is_flagged").any(),
    )


class _Estimates(NamedTuple):
    """``variant_of_hour`` points into ``variants``. No model is in force before ``first_hour``."""

    expected_c: Floats
    variant_of_hour: Integers
    variants: list[Variant]
    first_hour: int


def _estimate(hours: pl.DataFrame, models: Sequence[SignalModel], is_wanted: Mask) -> _Estimates:
    """Estimate each wanted hour with the model then in force and its first variant with inputs."""
    expected_c = np.full(hours.height, np.nan)
    variant_of_hour = np.zeros(hours.height, dtype=np.int64)
    variants: list[Variant] = []
    starts = [int(hours["ts"].search_sorted(m.valid_from)) if m.valid_from else 0 for m in models]
    bounds = [*starts, hours.height]
    for model, start, end in zip(models, starts, bounds[1:], strict=True):
        # A network's window reaches back before the model's first hour.
        lead = min(start, 24)
        for variant in model.variants:
            is_open = is_wanted[start:end] & np.isnan(expected_c[start:end])
            if not is_open.any():
                break
            inputs = as_floats(hours[start - lead : end], variant.inputs)
            expected_c[start:end][is_open] = variant.estimator.predict(inputs)[lead:][is_open]
            variant_of_hour[start:end][is_open] = len(variants)
            variants.append(variant)
    return _Estimates(expected_c, variant_of_hour, variants, bounds[0])


def _finish(scores: pl.DataFrame, variants: Sequence[Variant]) -> pl.DataFrame:
    """Give each hour its residual or else the reason, and the record of the variant used."""
    details = pl.DataFrame(
        [
            (v.name, v.calibration.fence_k, v.calibration.rmse_k, v.calibration.ss4)
            for v in variants
        ],
        schema=_VARIANT_COLUMNS,
        orient="row",
    )
    measured_c = pl.when("is_read").then("operating_c").otherwise("overall_c").round(3)
    expected_c = pl.col("expected_c").round(3)
    used = pl.when(pl.col("expected_c").is_not_null()).then("variant")
    reasons = {
        "no_power_reading": ~pl.col("has_power"),
        "not_operating": ~pl.col("is_on"),
        FLAGGED_READING: ~pl.col("is_read") & pl.col("is_flagged"),
        "no_reading": ~pl.col("is_read"),
        "no_model": ~pl.col("has_model"),
        "no_inputs": pl.col("expected_c").is_null(),
    }
    return scores.select(
        "ts",
        "component",
        "signal",
        "method",
        measured_c=measured_c,
        expected_c=expected_c,
        residual_k=pl.when("is_read").then(measured_c - expected_c).round(3),
        **{column.name: pl.lit(column).gather(used) for column in details},
        reason=pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in reasons.items()),
    )
