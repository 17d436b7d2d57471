"""Novelty detection on real turbines: alarms on simulated losses, detectors and speed.

Run as ``python -m benchmarks.novelty [PART ...]``. La Haute Borne is ENGIE's (Etalab Open
Licence 2.0), and the EDP farm is EDP Open Data (CC BY-SA 4.0).
"""

import argparse
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial

import polars as pl

from benchmarks import datasets
from benchmarks.printing import markdown_tables
from wind_assets import faults
from wind_assets.evaluation.novelty.agreement import pseudo_label_agreement, variants
from wind_assets.evaluation.novelty.detectors import compare_detectors
from wind_assets.evaluation.novelty.losses import SiteReplay, TurbineReplay
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.settings import NoveltySettings, PerformanceAlarmSettings
from wind_assets.novelty.shortfall import summarise_hours
from wind_assets.performance.alarms import detect_losses, received_until
from wind_assets.performance.neighbours import SiteHours
from wind_assets.simulator import SPEC, simulate_farm
from wind_assets.turbine import TurbineSpec

LA_HAUTE_BORNE_SPLIT = datetime(2015, 1, 1, tzinfo=UTC)
EDP_SPLIT = datetime(2017, 6, 1, tzinfo=UTC)
DATES_PER_TURBINE = 12


def la_haute_borne_site(
    *, use_neighbours: bool = True, since: datetime | None = None
) -> SiteReplay:
    """Train on 2014, or on the part of it from `since`."""
    rows = {
        name: frame.filter(pl.col("ts") >= since) if since else frame
        for name, frame in datasets.la_haute_borne().items()
    }
    settings = NoveltySettings(alarms=PerformanceAlarmSettings(use_neighbours=use_neighbours))
    return _site(rows, datasets.LA_HAUTE_BORNE_SPEC, settings, LA_HAUTE_BORNE_SPLIT)


def losses() -> None:
    """The detection curve with the default settings, and what an anemometer's drift does."""
    site = la_haute_borne_site()
    print("La Haute Borne, untouched 2015", site.untouched())
    print("Simulated losses", site.detection_curve(DATES_PER_TURBINE))
    for share in (0.03, 0.06):
        bias = partial(faults.bias_anemometer, share=share)
        print(f"Anemometer {share:.0%} high:", site.trials(bias, DATES_PER_TURBINE))


def harder_cases() -> None:
    """8% losses without neighbours, after short training, and on another farm."""
    autumn = datetime(2014, 10, 1, tzinfo=UTC)
    sites = {
        "No neighbours": la_haute_borne_site(use_neighbours=False),
        "Three months of training": la_haute_borne_site(since=autumn),
        "Both": la_haute_borne_site(use_neighbours=False, since=autumn),
        "EDP": _site(datasets.edp(), datasets.EDP_SPEC, NoveltySettings(), EDP_SPLIT),
    }
    for name, site in sites.items():
        untouched = site.untouched().select("episodes_per_year", "unusual_share").mean()
        trials = site.trials(partial(faults.lose_power, share=0.08), DATES_PER_TURBINE)
        print(name, untouched.row(0, named=True) | trials)


def detectors() -> None:
    """Every detector on EDP's T01, which has rotor speed, and the thesis's table."""
    spec = datasets.EDP_SPEC
    rows = _site({"T01": datasets.edp()["T01"]}, spec, NoveltySettings(), EDP_SPLIT).scores["T01"]
    for settings in (NoveltySettings(), NoveltySettings(preset="published", alpha=0.01)):
        print(f"Preset {settings.preset}", compare_detectors(rows, spec, settings, EDP_SPLIT))
    unfiltered = rows.filter(pl.col("ts") >= EDP_SPLIT)
    limits_rpm = NoveltySettings(preset="published").rotor_speed_range_rpm
    print("Agreement with pseudo-labels", pseudo_label_agreement(unfiltered, spec, limits_rpm))


def variable_sets() -> None:
    """Rotor speed's worth on the three turbines that `detectors` leaves out."""
    spec, table = datasets.EDP_SPEC, []
    for name in datasets.EDP_TURBINES[1:]:
        rows = _site({name: datasets.edp()[name]}, spec, NoveltySettings(), EDP_SPLIT).scores[name]
        scores = compare_detectors(rows, spec, NoveltySettings(), EDP_SPLIT, ["mvn"])
        later = rows.filter(pl.col("ts") >= EDP_SPLIT, state="normal")
        slow = later.with_columns(pl.col("rotor_speed_rpm") * 0.95)
        for variables, mcc in scores.filter(mode="static").select("variables", "mcc").rows():
            model = NoveltyModel(spec, NoveltySettings(variables=variables))
            model.fit(rows.filter(pl.col("ts") < EDP_SPLIT))
            shares = [(model.predict(own)["novelty_p"] <= 0.01).mean() for own in (later, slow)]
            table.append((name, variables, mcc, *shares))
    print(
        pl.DataFrame(
            table, ["turbine", "variables", "mcc", "untouched", "slow_rotor"], orient="row"
        )
    )


def speed() -> None:
    """CPU seconds for one simulated turbine-year with rotor speed."""
    rows = datasets.checked(simulate_farm(["T01"], n_days=365), SPEC)
    table = []
    for method, mode, variables in variants(rows, DETECTORS):
        if variables != "power_rotor":
            continue
        model = NoveltyModel(SPEC, NoveltySettings.model_validate({"method": method, "mode": mode}))
        started_s = time.process_time()
        model.fit(rows)
        fitted_s = time.process_time()
        scores = rows.hstack(model.predict(rows))
        table.append((method, mode, fitted_s - started_s, time.process_time() - fitted_s))
    print(pl.DataFrame(table, ["detector", "mode", "fit_s", "score_s"], orient="row"))

    hours, until = summarise_hours(scores), received_until(scores)
    started_s = time.process_time()
    training = (rows["ts"][0], until)
    site = SiteHours({f"T{number}": hours for number in range(100)})
    detect_losses("T0", site, PerformanceAlarmSettings(), training=training, until=until)
    print(f"Alarms of one turbine among 100: {time.process_time() - started_s:.2f} s")


def _site(
    rows: Mapping[str, pl.DataFrame], spec: TurbineSpec, settings: NoveltySettings, split: datetime
) -> SiteReplay:
    return SiteReplay(
        {
            name: TurbineReplay.fit(datasets.checked(frame, spec), spec, settings, split)
            for name, frame in rows.items()
        }
    )


def main() -> None:
    parts = {
        part.__name__: part for part in (losses, harder_cases, detectors, variable_sets, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[[], *parts], help="all of them, if none")
    with markdown_tables(3):
        for name in parser.parse_args().parts or parts:
            parts[name]()


if __name__ == "__main__":
    main()
