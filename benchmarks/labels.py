"""Labelling methods on real turbines with simulated faults: `python -m benchmarks.labels`.

The two turbines that the defaults were tuned on, R80711 and T01, are left out.
"""

import argparse
import time
from datetime import UTC, datetime

import numpy as np
import polars as pl

from benchmarks import datasets
from benchmarks.printing import markdown_tables
from wind_assets import states
from wind_assets.evaluation.labels import comparison as evaluation
from wind_assets.evaluation.labels.cases import inject_episodes
from wind_assets.labels.labeller import Labeller
from wind_assets.labels.methods import METHODS, RULES
from wind_assets.labels.metrics import call_scores, is_state
from wind_assets.labels.settings import LabelSettings
from wind_assets.turbine import TurbineSpec

Farm = list[tuple[TurbineSpec, pl.DataFrame]]
TUNED_ON = ("R80711", "T01")
EDP_UNFILTERED_FROM = datetime(2017, 6, 1, tzinfo=UTC)
POWER_AND_WIND = ("ts", "interval_s", "power_kw", "wind_speed_ms")
RANDOM_STATES = range(5)


def farm(name: str, *, has_all_signals: bool = True) -> Farm:
    """One farm's turbines, with faults injected."""
    if name == "EDP":
        spec = datasets.EDP_SPEC
        turbines = {
            turbine: rows.filter(pl.col("ts") >= EDP_UNFILTERED_FROM).drop("^temp_.*$")
            for turbine, rows in datasets.edp().items()
        }
    else:
        spec, turbines = datasets.LA_HAUTE_BORNE_SPEC, datasets.la_haute_borne()
    rng = np.random.default_rng(0)
    return [
        (spec, inject_episodes(rows if has_all_signals else rows.select(POWER_AND_WIND), spec, rng))
        for turbine, rows in turbines.items()
        if turbine not in TUNED_ON
    ]


def default_scores() -> None:
    """The default method on both farms, with every signal and with power and wind alone."""
    for name in ("La Haute Borne", "EDP"):
        for has_all_signals in (True, False):
            cases = evaluation.part_in_time(farm(name, has_all_signals=has_all_signals))
            results = evaluation.compare_methods(cases, {RULES: LabelSettings()})
            print(name, "with all signals" if has_all_signals else "with power and wind alone")
            print(results.select("state", "n_rows", "precision", "recall", "^f.*$"))


def comparison() -> None:
    """F1 of every method on both farms."""
    candidates = {method: LabelSettings(method=method) for method in METHODS}
    for name in ("La Haute Borne", "EDP"):
        results = evaluation.compare_methods(evaluation.part_in_time(farm(name)), candidates)
        scored = results.filter(pl.col("skipped_reason").is_null())
        print(name, results.drop_nulls("skipped_reason").select("method", "skipped_reason").rows())
        print(scored.pivot("state", index=["method", "variant", "fit_s"], values="f1"))


def turbine_year() -> None:
    """Fit on one turbine's 2014, and call underperformance in the other turbines' 2015."""
    year = pl.col("ts").dt.year()
    (spec, teacher), *others = farm("La Haute Borne")
    training = teacher.filter(year == 2014)
    runs = [LabelSettings(), LabelSettings(method="xgboost")]
    for method in ("ae_kan", "vae_kan"):
        runs += [LabelSettings(method=method, random_state=seed) for seed in RANDOM_STATES]
        runs.append(LabelSettings(method=method, preset="published"))
    for settings in runs:
        began_s = time.process_time()
        labeller = Labeller(spec, settings).fit(training)
        labeller.predict(training)
        cpu_s = time.process_time() - began_s
        scored = pl.concat(
            labeller.for_turbine(spec, rows.filter(year == 2014))
            .predict(rows)
            .hstack(rows.select("ts", "truth"))
            .filter(year == 2015, pl.col("truth").is_not_null())
            for _, rows in others
        )
        calls = scored["state" if settings.method == RULES else "model_state"]
        scores = call_scores(
            is_state(scored["truth"], states.UNDERPERFORMING),
            is_state(calls, states.UNDERPERFORMING),
        )
        figures = ", ".join(f"{name} {value or 0:.4f}" for name, value in scores.items())
        print(
            f"{labeller.method_} {settings.preset} seed {settings.random_state}: "
            f"{cpu_s:.2f} CPU s to fit and score, {figures}",
            flush=True,
        )


def main() -> None:
    parts = {"default": default_scores, "comparison": comparison, "year": turbine_year}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part instead of all three")
    only = parser.parse_args().only
    with markdown_tables(decimals=4):
        for name in [only] if only else parts:
            parts[name]()


if __name__ == "__main__":
    main()
