"""The table of Nhantingo (2026): how far each detector agrees with the pseudo-labels.

The labels come from two straight lines through the same rows, so this measures agreement
with those lines and says nothing about finding faults.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats
from shared.errors import ModelSkipped
from wind_assets.evaluation.novelty.metrics import Confusion
from wind_assets.novelty.bands import QuantileBand
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.published import one_step_ahead_verdicts, static_verdicts
from wind_assets.novelty.records import (
    VARIABLES,
    check_enough,
    has_rotor_speed,
    raw_records,
    screen_as_published,
)
from wind_assets.novelty.settings import NoveltySettings, VariableSet
from wind_assets.turbine import TurbineSpec


def variants(frame: pl.DataFrame, methods: Iterable[str]) -> Iterator[tuple[str, str, VariableSet]]:
    """Yield method, mode and variables for the seven detectors, as the signals allow."""
    variable_sets: list[VariableSet] = list(VARIABLES) if has_rotor_speed(frame) else ["power"]
    for method in methods:
        for mode in ("static",) if method == "bins" else ("static", "sequential"):
            for variable_set in variable_sets:
                yield method, mode, variable_set


def pseudo_label_agreement(
    frame: pl.DataFrame,
    spec: TurbineSpec,
    rotor_range_rpm: tuple[float, float] | None,
    methods: Iterable[str] = DETECTORS,
) -> pl.DataFrame:
    """Run the published procedure on one turbine's rows, beside two baselines."""
    rows = frame.filter(screen_as_published(frame, spec, rotor_range_rpm).is_null())
    if has_rotor_speed(rows):
        rows = rows.drop_nulls("rotor_speed_rpm")
    check_enough(rows, "producing rows")
    wind_ms, power_kw = floats(rows, "wind_speed_ms"), floats(rows, "power_kw")
    edges = NoveltySettings(preset="published").band_quantiles
    is_normal = QuantileBand.of_lines(wind_ms, power_kw, edges).contains(wind_ms, power_kw)

    table = []
    for method, mode, variable_set in variants(rows, methods):
        records = raw_records(rows, variable_set)
        try:
            verdicts = (
                static_verdicts(method, records, is_normal)
                if mode == "static"
                else one_step_ahead_verdicts(method, records, is_normal, variable_set)
            )
        except ModelSkipped:
            verdicts = np.full(rows.height, np.nan)
        names = {"detector": method, "mode": mode, "variables": variable_set}
        table.append(names | _agreement(verdicts, is_normal))
    baselines = {
        "never_alarm": np.ones(rows.height),
        "copy_last_label": np.concatenate([[np.nan], is_normal[:-1]]),
    }
    table += [{"detector": name} | _agreement(each, is_normal) for name, each in baselines.items()]
    return pl.DataFrame(table)


def _agreement(verdicts: Floats, is_normal: Mask) -> dict[str, float | None]:
    is_judged = ~np.isnan(verdicts)
    counts = Confusion.count(
        is_normal=is_normal[is_judged], is_called_normal=verdicts[is_judged] > 0
    )
    return {"n_rows": int(is_judged.sum())} | counts.scores()
