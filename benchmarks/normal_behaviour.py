"""Temperature alarms on EDP Open Data (CC BY-SA 4.0), watched from June to December 2017."""

import argparse
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain, product

import polars as pl

from benchmarks import datasets
from benchmarks.printing import markdown_tables
from wind_assets.evaluation.normal_behaviour.faults import Spell, replayed_conditions
from wind_assets.evaluation.normal_behaviour.replay import replay
from wind_assets.evaluation.normal_behaviour.scorecard import ReplayedAlarms
from wind_assets.evaluation.normal_behaviour.site import findings, lead_times
from wind_assets.normal_behaviour.alarms.components import monitor_components
from wind_assets.normal_behaviour.alarms.vote import beyond_fence
from wind_assets.normal_behaviour.inputs import HOUR
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.training.data import TrainingData
from wind_assets.normal_behaviour.training.frozen import fit_frozen
from wind_assets.normal_behaviour.training.rolling import add_months, fit_rolling
from wind_assets.signals import own_column, temperature_column

WATCH_FROM = datetime(2017, 6, 1, tzinfo=UTC)
DEFAULT = NormalBehaviourSettings()
# The full search would take weeks over 48 signals and eight months.
REDUCED_SEARCH = {
    "tree_candidates": 1,
    "max_trees": 30,
    "network_candidates": 1,
    "final_restarts": 1,
    "max_epochs": 8,
    "batch_size": 64,
    "learning_rate": 0.01,
}
PUBLISHED = NormalBehaviourSettings.model_validate(
    {"preset": "published", "search": REDUCED_SEARCH}
)
IN_FULL = NormalBehaviourSettings(preset="published")
# Brennand (2022), both on T07: component, signal, and the first month watched.
THESIS_CASES = [
    ("generator_bearing", "Gen_Bear_Temp_Avg", datetime(2016, 4, 1, tzinfo=UTC)),
    ("transformer", "HVTrafo_Phase3_Temp_Avg", datetime(2016, 6, 1, tzinfo=UTC)),
]

LOGBOOKS = ("htw-failures-2016.csv", "htw-failures-2017.csv")

Records = Mapping[str, TurbineRecord]


def edp_records() -> dict[str, TurbineRecord]:
    """Give each turbine's checked rows with its neighbours' and both logs."""
    farm = {
        name: datasets.checked(rows, datasets.EDP_SPEC) for name, rows in datasets.edp().items()
    }
    logbook = pl.concat(map(_read, LOGBOOKS)).select(
        turbine="Turbine_ID", component="Component", ts=_time("Timestamp")
    )
    status_log = _read("wind-farm-1-logs-testing.csv").select(
        turbine="UnitTitle",
        start_ts=_time("TimeDetected"),
        end_ts=_time("TimeReset"),
        message="Remark",
    )
    return {
        name: TurbineRecord(
            scada=rows,
            components=datasets.EDP_COMPONENTS,
            peers={peer: theirs for peer, theirs in farm.items() if peer != name},
            logbook=logbook.filter(turbine=name),
            status_log=status_log.filter(turbine=name).drop_nulls("start_ts"),
        )
        for name, rows in farm.items()
    }


def edp_conditions(records: Records) -> list[Spell]:
    return replayed_conditions(records, dict.fromkeys(records, datasets.EDP_SPEC))


def planted(records: Records) -> None:
    """Warm one sensor from the first day, by so many kelvin at rated power, for half a year."""
    until = datetime(2016, 7, 1, tzinfo=UTC)
    first = {name: replace(own.known_at(until), logbook=None) for name, own in records.items()}
    rows = []
    for n_sisters, turbine in product(range(4), first):
        names = [*first, *first][list(first).index(turbine) :][: n_sisters + 1]
        for component, signal in first[turbine].signals():
            part = {component: datasets.EDP_COMPONENTS[component]}
            fleet = {name: replace(first[name], components=part) for name in names}
            if turbine in {own.turbine for own in edp_conditions(fleet)}:
                continue
            for size_k in (6, 8, 10, 12, 14):
                rise_k = size_k * pl.col("power_kw").clip(0) / datasets.EDP_SPEC.rated_power_kw
                warm = replace(
                    fleet[turbine], scada=fleet[turbine].scada.with_columns(pl.col(signal) + rise_k)
                )
                is_found = any(
                    own.turbine == turbine for own in edp_conditions(fleet | {turbine: warm})
                )
                rows.append((n_sisters, component, size_k, is_found))
    trials = pl.DataFrame(rows, ["sisters", "component", "size_k", "is_found"], orient="row")
    print(trials.group_by("sisters").agg(sensors=pl.len() // 5).sort("sisters"))
    for index, chosen in (("sisters", trials), ("component", trials.filter(sisters=3))):
        print(chosen.pivot("size_k", index=index, values="is_found", aggregate_function="mean"))


def watch(records: Records, settings: NormalBehaviourSettings) -> None:
    """Print the whole evaluation."""
    replayed = replay(records, settings, dict.fromkeys(records, WATCH_FROM))
    for found in findings(replayed, settings, conditions=edp_conditions(records)):
        print(found.title, found.rows, sep="\n", flush=True)


def thesis_cases(records: Records) -> None:
    """Watch each case's one signal in the thesis's month, with its full search: about an hour."""
    every_signal = _with_every_signal(records["T07"])
    for component, their_name, since in THESIS_CASES:
        signal = temperature_column(their_name)
        siblings = set(datasets.EDP_COMPONENTS[component]) - {signal}
        failure = min(ts for ts in every_signal.failures(component) if ts > since)
        record = every_signal.known_at(min(failure, add_months(since, 1)))
        record = replace(
            record, scada=record.scada.drop(siblings), components={component: [signal]}
        )
        started = time.process_time()
        models = fit_rolling(record, IN_FULL, since, score_from=since).models
        scores = score_temperatures(record, models, IN_FULL.models).filter(pl.col("ts") >= since)
        first_alarm = pl.col("ts").filter(beyond_fence()).min() + HOUR
        print(f"{their_name}: {time.process_time() - started:.0f} CPU s")
        print(
            scores.group_by("method", maintain_order=True).agg(
                days_of_warning=(failure - first_alarm).dt.total_minutes() / 1440,
                alarmed_share=beyond_fence().mean(),
                fence_k=pl.max("fence_k"),
            )
        )
        replayed = replay(
            {"T07": every_signal.known_at(failure + 24 * HOUR)}, DEFAULT, {"T07": since}
        )
        print(lead_times({"default": ReplayedAlarms(replayed, DEFAULT).scorecard()}), flush=True)


def _with_every_signal(record: TurbineRecord) -> TurbineRecord:
    """Add the measured columns that the preset leaves out, as the thesis draws on them all."""
    rows = pl.read_parquet(datasets.data_path("edp/T07/train.parquet"))
    mapped = {*datasets.EDP["columns"].values(), *chain(*datasets.EDP_TEMPERATURES.values())}
    others = [name for name in rows.columns if name not in mapped and name.endswith("_Avg")]
    rows = rows.select(ts="Timestamp", **{own_column(name): name for name in others})
    return replace(record, scada=record.scada.join(rows.unique("ts"), "ts", "left").sort("ts"))


def speed(records: Records) -> None:
    """Time the defaults on one turbine, and single networks on one month of one signal."""
    record = records["T07"]
    MODELS["boosted_linear"], MODELS["cnn_lstm_10"]  # Imports are not part of the timing.
    started = time.process_time()
    models = fit_frozen(record.known_at(WATCH_FROM), DEFAULT).models
    scores = score_temperatures(record, models, DEFAULT.models)
    for monitor in monitor_components(record, scores, [], DEFAULT):
        monitor.alarms()
    print(f"Defaults, one turbine: {time.process_time() - started:.1f} CPU s")

    july = record.scada.filter(pl.col("ts").dt.strftime("%Y-%m") == "2017-07")
    component, signal = record.signals()[0]
    training = TrainingData(replace(record, scada=july), PUBLISHED).prepare(component, signal)
    inputs, target = training.arrays(training.filtered, training.input_sets["with_peers"])
    one_network = IN_FULL.search.model_copy(update={"network_candidates": 1, "final_restarts": 1})
    for name, search in {"default": DEFAULT.search, "published": one_network}.items():
        started = time.process_time()
        MODELS["cnn_lstm_10"](search=search).fit(inputs, target)
        print(f"One CNN-LSTM, {name} training: {time.process_time() - started:.1f} CPU s")


PARTS: dict[str, Callable[[Records], None]] = {
    "default": lambda records: watch(records, DEFAULT),
    "published": lambda records: watch(records, PUBLISHED),
    "planted": planted,
    "cases": thesis_cases,
    "speed": speed,
}


def main() -> None:
    """Run the parts named on the command line, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parts, records = parser.parse_args().only, edp_records()
    with markdown_tables(3):
        for part in parts:
            print(f"== {part}")
            PARTS[part](records)


def _read(name: str) -> pl.DataFrame:
    path = datasets.data_path(f"edp/{name}")
    return pl.read_csv(path, separator=";", infer_schema=False, encoding="utf8-lossy")


def _time(column: str) -> pl.Expr:
    return pl.col(column).str.to_datetime("%Y-%m-%dT%H:%M:%S%:z", time_unit="us", strict=False)


if __name__ == "__main__":
    main()
