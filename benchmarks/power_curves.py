"""Accuracy and speed of the power curves: ``python -m benchmarks.power_curves``."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks import datasets
from benchmarks.peer_side.environment import add_peers_option, cached_python, run_peer
from benchmarks.peer_side.tasks import GAM_INPUTS, timed
from benchmarks.printing import markdown_tables
from wind_assets.labels.rules.labeller import RuleLabeller
from wind_assets.monthly.summaries import monthly_losses
from wind_assets.power_curves.binning import bin_center
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.methods.base import PowerCurve, is_normal
from wind_assets.power_curves.scoring import score_power
from wind_assets.power_curves.selection import fit_power_curves
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.states import UNAVAILABLE
from wind_assets.turbine import TurbineSpec

# WT1 gives power in percent of rated.
WT1_SPEC = TurbineSpec(rated_power_kw=100, cut_in_ms=3.5)
WT1_CENTERS_MS = (4.8167, 6.9658, 9.0543, 11.3130, 14.5690)

_SPEC = datasets.LA_HAUTE_BORNE_SPEC
_DEFAULTS = PowerCurveSettings()
IN_2014 = pl.col("ts").dt.year() == 2014
_FIVE: dict[str, Any] = {"tsk_centers_ms": WT1_CENTERS_MS}
_THREE: dict[str, Any] = {"tsk_rules": 3}
_TRIANGLES: dict[str, Any] = {"tsk_sets": "triangular", "tsk_width_ms": 4.5}

# Model, its settings, and the SSE in millions that Brasil (2018) reports.
_PUBLISHED: list[tuple[str, dict[str, Any], float | None]] = [
    *(
        ("polynomial", {"polynomial_degree": degree}, sse)
        for degree, sse in enumerate(
            (10.471, 9.5108, 8.3965, 8.1183, 8.0952, 8.0814, 8.0711, 8.0629), start=1
        )
    ),
    *(
        ("mlp", {"mlp_units": units}, sse)
        for units, sse in enumerate((8.1139, 8.0769, 8.0796, 8.0664, 8.0618), start=1)
    ),
    ("anfis", _THREE | {"tsk_width_ms": 2.9}, 8.0610),
    ("anfis", {"tsk_rules": 4}, 8.0612),
    ("anfis", _FIVE, 8.0598),
    ("tsk_ols", _FIVE, 8.0605),
    ("tsk_bisquare", _FIVE, 8.2976),
    ("tsk_huber", _FIVE, None),
    *(
        (method, settings, sse)
        for settings, pair in [
            (_THREE | {"tsk_width_ms": 2.9}, (8.0619, 8.2939)),
            ({"tsk_rules": 4, "tsk_width_ms": 8.54}, (8.0724, 8.2874)),
            (_THREE | _TRIANGLES, (8.1122, 8.3595)),
            ({"tsk_rules": 4} | _TRIANGLES, (8.1577, 8.3919)),
            (_FIVE | _TRIANGLES, (8.1109, 8.3331)),
            (_FIVE | {"tsk_width_ms": "H3"}, (8.0612, 8.2998)),
        ]
        for method, sse in zip(("tsk_ols", "tsk_bisquare"), pair, strict=True)
    ),
    *(
        ("tsk_ols", _THREE | {"tsk_width_ms": f"H{number}"}, sse)
        for number, sse in enumerate((8.0761, 8.0754, 8.0837, 8.1478, 8.2129), start=1)
    ),
    ("logistic", {}, None),
    ("bins", {}, None),
]


def wt1() -> pl.DataFrame:
    """Give the thesis's data (Yu Ding, Zenodo record 5516552, CC BY 4.0)."""
    rows = pl.read_csv(datasets.data_path("dswe/WT1.csv"))
    return rows.select(wind_speed_ms="V", power_kw=pl.last())


def fit_as_published(method: str, rows: pl.DataFrame, **settings: Any) -> PowerCurve:
    """Fit one method to all of WT1, starting from the thesis's settings."""
    published = PowerCurveSettings(preset="published", **settings)
    return POWER_CURVES[method](WT1_SPEC, published).fit(rows)


def raw_sse(curve: PowerCurve, rows: pl.DataFrame) -> float:
    """Sum the squared errors of the unguarded formula, as the thesis does."""
    fitted = curve.predict_raw(rows["wind_speed_ms"].to_numpy())
    return float(np.sum((fitted - rows["power_kw"].to_numpy()) ** 2))


def published_table() -> pl.DataFrame:
    """Set our in-sample errors on WT1 beside the thesis's."""
    rows, table = wt1(), []
    for method, settings, published in _PUBLISHED:
        sse = raw_sse(fit_as_published(method, rows, **settings), rows)
        shown = {name: value for name, value in settings.items() if name != "tsk_centers_ms"}
        table.append(
            {
                "method": method,
                "settings": " ".join(f"{name}={value}" for name, value in shown.items()),
                "published_sse_1e6": f"{published or ''}",
                "sse": round(sse),
                "difference_pct": published and 100 * (sse / 1e6 / published - 1),
            }
        )
    return pl.DataFrame(table)


def labelled_farm() -> dict[str, pl.DataFrame]:
    """Check and label La Haute Borne, by rules that have seen 2014 only."""
    farm = {}
    for turbine, scada in datasets.la_haute_borne().items():
        frame = datasets.checked(scada, _SPEC)
        labels = RuleLabeller(_SPEC).fit(frame.filter(IN_2014)).predict(frame)
        farm[turbine] = frame.with_columns(labels["state"])
    return farm


def central_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Drop the labels, and keep producing rows within their bin's central 95% instead."""
    power_kw = pl.col("power_kw")
    producing_kw = power_kw.filter(power_kw > 0)
    low_kw, high_kw = (
        producing_kw.quantile(share).over(bin_center(pl.col("wind_speed_ms")))
        for share in (0.025, 0.975)
    )
    is_central = power_kw.is_between(low_kw, high_kw)
    return frame.drop("state").with_columns(pl.col("is_valid") & is_central)


def is_shared_with_openoa(frame: pl.DataFrame) -> pl.Expr:
    """Select the normal rows that have every input of OpenOA's best curve."""
    return is_normal(frame) & pl.all_horizontal(pl.col(GAM_INPUTS).is_not_null())


def next_year_errors(farm: dict[str, pl.DataFrame], peers_python: Path) -> pl.DataFrame:
    """Train on 2014 and give each curve's RMSE in kW on the same rows of 2015."""
    cases = [
        frame.filter(is_shared_with_openoa(frame)).select(
            "power_kw", *GAM_INPUTS, is_training=IN_2014
        )
        for frame in farm.values()
    ]
    peers = run_peer(peers_python, "power_curves", cases)
    residuals = []
    for (turbine, frame), theirs in zip(farm.items(), peers, strict=True):
        comparison = fit_power_curves(frame.filter(IN_2014), _SPEC, _DEFAULTS)
        predicted = {method: curve.predict(frame) for method, curve in comparison.curves.items()}
        predicted["expected_power_kw"] = comparison.curves[comparison.best].predict_mean(frame)
        test = frame.with_columns(**predicted).filter(is_shared_with_openoa(frame), ~IN_2014)
        columns = test.select(list(predicted)).hstack(
            theirs.select(pl.all().name.prefix("OpenOA "))
        )
        residuals.append(columns.select(pl.all() - test["power_kw"], turbine=pl.lit(turbine)))
    rows = pl.concat(residuals)
    return (
        pl.concat([rows, rows.with_columns(turbine=pl.lit("all"))])
        .group_by("turbine", maintain_order=True)
        .agg(pl.len().alias("rows"), pl.all().pow(2).mean().sqrt())
    )


def short_history_errors(farm: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Train on the first ten days of each quarter of 2014, and score all of 2015."""
    table = []
    for frame in farm.values():
        later = frame.filter(~IN_2014)
        for month in (1, 4, 7, 10):
            days = (pl.col("ts").dt.month() == month) & (pl.col("ts").dt.day() <= 10)
            comparison = fit_power_curves(frame.filter(IN_2014, days), _SPEC, _DEFAULTS)
            expected_kw = comparison.curves[comparison.best].predict_mean(later)
            table.append(
                later.with_columns(expected_kw)
                .filter(is_normal(later))
                .select(
                    "power_kw", month=month, error_kw=pl.col(expected_kw.name) - pl.col("power_kw")
                )
            )
    error_kw = pl.col("error_kw")
    return (
        pl.concat(table)
        .group_by("month", maintain_order=True)
        .agg(
            rmse_kw=error_kw.pow(2).mean().sqrt(),
            energy_bias_pct=100 * error_kw.sum() / pl.col("power_kw").sum(),
        )
    )


def planted_losses(farm: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Stop each turbine for two days in every month of 2015, where the true loss is known."""
    months, in_band = [], []
    for frame in farm.values():
        comparison = fit_power_curves(frame.filter(IN_2014), _SPEC, _DEFAULTS)
        normal = frame.filter(is_normal(frame))
        is_planted = ~IN_2014 & pl.col("ts").dt.day().is_in([14, 15])
        stopped = normal.with_columns(
            power_kw=pl.when(is_planted).then(0.0).otherwise("power_kw"),
            state=pl.when(is_planted).then(pl.lit(UNAVAILABLE)).otherwise("state"),
        )
        truth = (
            normal.filter(is_planted)
            .group_by(month=pl.col("ts").dt.date().dt.month_start())
            .agg(true_mwh=(pl.col("power_kw") * pl.col("interval_s")).sum() / 3.6e6)
        )
        scored = score_power(comparison.curves[comparison.best], stopped)
        months.append(monthly_losses(scored).join(truth, on="month"))
        running = scored.filter(~IN_2014, ~is_planted)
        in_band.append(
            running.select(pl.col("power_kw").is_between("expected_low_kw", "expected_high_kw"))
        )
    true_mwh = pl.col("true_mwh")
    return pl.concat(months).select(
        turbine_months=pl.len(),
        true_mwh=true_mwh.sum(),
        estimated_mwh=pl.col("lost_energy_mwh").sum(),
        inside_90_pct_interval=true_mwh.is_between(
            "lost_energy_low_mwh", "lost_energy_high_mwh"
        ).sum(),
        other_rows_inside_90_pct_band=pl.concat(in_band).mean().item(),
    )


def fit_times(frame: pl.DataFrame) -> pl.DataFrame:
    """Time each method, and the whole default set, on one turbine-year."""
    year = frame.filter(IN_2014)

    def default_set() -> None:
        comparison = fit_power_curves(year, _SPEC, _DEFAULTS)
        score_power(comparison.curves[comparison.best], year)

    work: dict[str, Callable[[], object]] = {
        method: partial(POWER_CURVES[method](_SPEC).fit, year) for method in POWER_CURVES
    }
    work["default set: fit, compare, score"] = default_set
    return pl.DataFrame({"work": list(work), "cpu_s": [timed(f)[1] for f in work.values()]})


def main() -> None:
    """Print every table as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_peers_option(parser)
    peers_python = parser.parse_args().peers_python or cached_python()
    farm = labelled_farm()
    central = {turbine: central_rows(frame) for turbine, frame in farm.items()}
    tables: dict[str, Callable[[], pl.DataFrame]] = {
        "WT1, in sample": published_table,
        "RMSE on normal rows of 2015": partial(next_year_errors, farm, peers_python),
        "RMSE on central producing rows of 2015": partial(next_year_errors, central, peers_python),
        "Ten days of history": partial(short_history_errors, farm),
        "Planted stops": partial(planted_losses, farm),
        "Speed": partial(fit_times, next(iter(farm.values()))),
    }
    with markdown_tables(decimals=2):
        for title, measure in tables.items():
            print(f"\n{title}\n\n{measure()}", flush=True)


if __name__ == "__main__":
    main()
