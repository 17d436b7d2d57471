"""Sunvane beside OpenOA, pvanalytics and lifelines: ``python -m benchmarks.peers [PART ...]``.

Both sides get the same rows, and are timed inside their own process on one thread, without
imports or file reading. ``stalls`` finds its data as ``benchmarks.trackers`` does.
"""

import argparse
import os
import subprocess
import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.metrics import root_mean_squared_error

from benchmarks import datasets, trackers
from benchmarks.labels import POWER_AND_WIND, TUNED_ON
from benchmarks.peer_side.environment import add_peers_option, cached_python, run_peer
from benchmarks.peer_side.tasks import GAM_INPUTS, timed
from benchmarks.power_curves import IN_2014, is_shared_with_openoa, labelled_farm
from benchmarks.printing import markdown_tables
from benchmarks.stopwatch import ONE_THREAD
from pv_assets import sky, sun
from pv_assets.detection.detector import StallDetector
from pv_assets.quality.checks import check_power
from shared.reliability.durations import Durations
from shared.reliability.families import Lognormal, Weibull
from shared.reliability.fitting import fit_family, profile_intervals
from wind_assets.evaluation.labels import cases as labels_cases
from wind_assets.labels.metrics import call_scores
from wind_assets.labels.rules.labeller import RuleLabeller
from wind_assets.power_curves.methods.bins import BinnedCurve
from wind_assets.power_curves.methods.boosted import BoostedCurve
from wind_assets.states import NORMAL

SPEC = datasets.LA_HAUTE_BORNE_SPEC
DKASC_COLUMNS = ("ts", "interval_s", "power_kw", "ghi_wm2", "dhi_wm2", "ambient_temp_c")


def cleaning(python: Path) -> pl.DataFrame:
    """Checks, labels and the binned curve on two years of three turbines with simulated faults."""
    rng = np.random.default_rng(0)
    farm = [
        labels_cases.plant_episodes(scada, SPEC, rng)
        for turbine, scada in datasets.la_haute_borne().items()
        if turbine not in TUNED_ON
    ]
    narrow = [rows.select(POWER_AND_WIND) for rows in farm]
    sides = {
        "OpenOA": run_peer(python, "cleaning", narrow),
        "Sunvane, power and wind": [_clean(rows) for rows in narrow],
        "Sunvane, all six signals": [_clean(rows.drop("truth")) for rows in farm],
    }
    truth = pl.concat(rows["truth"] for rows in farm)
    is_case = (truth.drop_nulls() != NORMAL).to_numpy()
    table = []
    for side, results in sides.items():
        is_called = pl.concat(results)["is_abnormal"].filter(truth.is_not_null()).to_numpy()
        table.append(
            {"side": side, "rows": len(truth), "cpu_s": _total_cpu_s(results)}
            | call_scores(is_case, is_called)
        )
    return pl.DataFrame(table)


def _clean(scada: pl.DataFrame) -> pl.DataFrame:
    def clean() -> pl.Series:
        rows = datasets.checked(scada, SPEC)
        state = RuleLabeller(SPEC).fit(rows).predict(rows)["state"]
        BinnedCurve(SPEC).fit(rows.with_columns(state))
        return state

    state, cpu_s = timed(clean)
    return pl.DataFrame({"is_abnormal": state != NORMAL, "cpu_s": cpu_s})


def curves(python: Path) -> pl.DataFrame:
    """The best curve of each side, fitted on four turbines' 2014 and scored on 2015."""
    cases, ours = [], []
    for frame in labelled_farm().values():
        is_shared = is_shared_with_openoa(frame)
        cases.append(frame.filter(is_shared).select("power_kw", *GAM_INPUTS, is_training=IN_2014))
        # The other rows stay, unlearnt, because the trees look at the wind just before a row.
        year = frame.filter(IN_2014).with_columns(is_valid=is_shared)
        curve, cpu_s = timed(partial(BoostedCurve(SPEC).fit, year))
        predicted = frame.with_columns(predicted_kw=curve.predict(frame), cpu_s=cpu_s)
        ours.append(predicted.filter(is_shared, ~IN_2014))
    power_kw = pl.concat(ours)["power_kw"]
    sides = {"OpenOA gam_3param": run_peer(python, "gam_3param", cases), "Sunvane xgboost": ours}
    return pl.DataFrame(
        {
            "side": side,
            "fit_cpu_s": _total_cpu_s(results),
            "rmse_kw": root_mean_squared_error(power_kw, pl.concat(results)["predicted_kw"]),
        }
        for side, results in sides.items()
    )


def stalls(python: Path) -> pl.DataFrame:
    """Days flagged as stalled on DKASC array 1B, by model-labelled period."""
    try:
        raw = trackers.dkasc_full().select(DKASC_COLUMNS)
    except datasets.DataUnavailable as absent:
        print(f"{absent}; using the excerpt, all of which was tuned on")
        raw = trackers.dkasc_excerpt().select(DKASC_COLUMNS)
    local_time = pl.col("ts").dt.convert_time_zone("Australia/Darwin").dt.replace_time_zone(None)
    (theirs,) = run_peer(python, "stalls", [raw.select("power_kw", local_time=local_time)])
    ours, cpu_s = timed(partial(_detect_stalls, raw))
    sides = {
        "pvanalytics": theirs.with_columns(trackers.DAY.str.to_date()),
        "Sunvane": ours.with_columns(is_flagged=pl.col("state") == "failed", cpu_s=cpu_s),
    }
    parts = {"all": pl.lit(True), "not tuned on": ~trackers.WAS_TUNED_ON}
    return pl.concat(
        days.filter(is_chosen, trackers.DAY.is_in(ours["day"].implode())).select(
            pl.first("cpu_s"),
            side=pl.lit(side),
            days=pl.lit(part),
            **{
                name: pl.format("{} of {}", (is_in & pl.col("is_flagged")).sum(), is_in.sum())
                for name, is_in in trackers.DKASC_PERIODS.items()
            },
        )
        for (part, is_chosen), (side, days) in product(parts.items(), sides.items())
    )


def _detect_stalls(raw: pl.DataFrame) -> pl.DataFrame:
    # A repeat must not find the sun's positions already worked out.
    sun._sun_at_knots.cache_clear()
    sky.daylight_s.cache_clear()
    site = trackers.ARRAY_1B, trackers.ALICE_SPRINGS
    checked = check_power(raw, *site)
    first_year = checked.filter(pl.col("ts") < pl.min("ts") + pl.duration(days=365))
    return StallDetector(*site).fit(first_year).predict(checked)


def lifetimes(python: Path) -> pl.DataFrame:
    """Maximum-likelihood fits to simulated durations, each censored at a random time."""
    rng = np.random.default_rng(0)
    designs = list(product((Weibull(1.5, 45.0), Lognormal(0.8, 8.0)), (30, 300, 30_000)))
    cases = []
    for truth, size in designs:
        days, seen_days = truth.sample(size, rng), rng.uniform(0, 3 * truth.scale, size)
        seen = {"days": np.minimum(days, seen_days), "is_censored": days > seen_days}
        cases.append(pl.DataFrame(seen | {"family": truth.name}))
    table = []
    peers = run_peer(python, "lifetimes", cases)
    for (truth, size), rows, theirs in zip(designs, cases, peers, strict=True):
        durations = Durations.exact(rows["days"].to_numpy(), rows["is_censored"].to_numpy())
        fit, cpu_s = timed(partial(fit_family, type(truth), durations))
        _, intervals_cpu_s = timed(partial(profile_intervals, fit))
        table.append(
            {
                "family": truth.name,
                "durations": size,
                "censored": rows["is_censored"].mean(),
                "lifelines_cpu_s": theirs["cpu_s"].item(),
                "fit_cpu_s": cpu_s,
                "with_intervals_cpu_s": cpu_s + intervals_cpu_s,
                "shape_gap_pct": 100 * (fit.distribution.shape / theirs["shape"].item() - 1),
                "scale_gap_pct": 100 * (fit.distribution.scale / theirs["scale"].item() - 1),
            }
        )
    return pl.DataFrame(table)


def _total_cpu_s(results: list[pl.DataFrame]) -> float:
    return float(sum(rows["cpu_s"][0] for rows in results))


PARTS = {part.__name__: part for part in (cleaning, curves, stalls, lifetimes)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    add_peers_option(parser)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if not ONE_THREAD.items() <= os.environ.items():
        # Thread pools are sized on import, so the limit needs a new process.
        command = [sys.executable, "-m", "benchmarks.peers", *sys.argv[1:]]
        sys.exit(subprocess.run(command, env=os.environ | ONE_THREAD, check=False).returncode)
    python = arguments.peers_python or cached_python()
    with markdown_tables(decimals=4):
        for name in arguments.parts or PARTS:
            print(f"\n{PARTS[name].__doc__}\n\n{PARTS[name](python)}", flush=True)


if __name__ == "__main__":
    main()
