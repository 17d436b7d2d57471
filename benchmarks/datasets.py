"""Real data as the methods take it, for the benchmarks and the real-data tests."""

import os
from pathlib import Path

import polars as pl

from shared.errors import UserError
from shared.quality.flags import without_flagged
from sunvane.demo.la_haute_borne import fetch_csv
from wind_assets.intake.presets import WIND_PRESETS
from wind_assets.quality.checks import check_scada
from wind_assets.signals import temperature_column
from wind_assets.turbine import STANDARD_INTERVAL_S, TurbineSpec

EDP, ENGIE = WIND_PRESETS["edp"], WIND_PRESETS["engie"]
LA_HAUTE_BORNE_SPEC = TurbineSpec(2050, cut_in_ms=3.5, rotor_diameter_m=82, altitude_m=491)
EDP_SPEC = TurbineSpec(2000, cut_in_ms=4, rotor_diameter_m=90)
EDP_TURBINES = ("T01", "T06", "T07", "T11")
# Of the signals that the presets map, those that the measurements are taken with.
LA_HAUTE_BORNE_SIGNALS = (
    "power_kw", "wind_speed_ms", "pitch_deg", "ambient_temp_c", "wind_direction_deg",
    "nacelle_direction_deg",
)  # fmt: skip
EDP_UNUSED = ("timestamp", "turbine", "wind_speed_std_ms", "power_min_kw")
# Seeded forests depend on the order of their inputs, so the measurements fix one.
_EDP_ORDER = ("generator", "generator_bearing", "gearbox", "transformer", "hydraulic_group")
EDP_TEMPERATURES = {component: EDP["temperatures"][component] for component in _EDP_ORDER}
EDP_TEMPERATURES["gearbox"] = sorted(EDP_TEMPERATURES["gearbox"])
EDP_COMPONENTS = {
    component: [temperature_column(name) for name in names]
    for component, names in EDP_TEMPERATURES.items()
}


class DataUnavailable(Exception):
    """The data set is not on this machine. Tests skip with this message."""


def data_path(relative: str) -> Path:
    """Find a file under ``SUNVANE_TEST_DATA``, by default ``../shared/data``."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("SUNVANE_TEST_DATA") or default) / relative
    if not path.exists():
        raise DataUnavailable(f"real data is absent: no {relative} under SUNVANE_TEST_DATA")
    return path


def la_haute_borne_csv() -> Path:
    """Give ENGIE's file, fetching it once."""
    try:
        return fetch_csv()
    except UserError as error:
        raise DataUnavailable(str(error)) from error


def la_haute_borne() -> dict[str, pl.DataFrame]:
    """Give each turbine's unchecked rows, 2014-2015 (ENGIE, Etalab Open Licence 2.0)."""
    theirs = ENGIE["columns"]
    rows = pl.read_csv(la_haute_borne_csv()).select(
        turbine=theirs["turbine"],
        ts=pl.col(theirs["timestamp"]).str.to_datetime("%Y-%m-%dT%H:%M:%S%:z", time_unit="us"),
        **{signal: theirs[signal] for signal in LA_HAUTE_BORNE_SIGNALS},
    )
    return {
        str(turbine): _on_grid(frame.drop("turbine"))
        for (turbine,), frame in sorted(rows.partition_by("turbine", as_dict=True).items())
    }


def edp() -> dict[str, pl.DataFrame]:
    """Give each turbine's unchecked rows, 2016-2017 (EDP Open Data, CC BY-SA 4.0)."""
    columns = {
        "ts": EDP["columns"]["timestamp"],
        **{ours: theirs for ours, theirs in EDP["columns"].items() if ours not in EDP_UNUSED},
        **{temperature_column(name): name for names in EDP_TEMPERATURES.values() for name in names},
    }
    return {
        turbine: _on_grid(
            pl.concat(
                pl.read_parquet(data_path(f"edp/{turbine}/{part}.parquet")).select(**columns)
                for part in ("train", "test")
            )
        )
        for turbine in EDP_TURBINES
    }


def checked(scada: pl.DataFrame, spec: TurbineSpec) -> pl.DataFrame:
    """Run the quality checks and null what they flag, as the platform does before any method."""
    return without_flagged(check_scada(scada, spec))


def _on_grid(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.unique("ts", keep="last", maintain_order=True).sort("ts")
    return rows.with_columns(interval_s=pl.lit(STANDARD_INTERVAL_S, pl.Int32))
