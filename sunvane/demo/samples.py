"""The tutorials' exports: simulated, and laid out as a vendor's tool might write them."""

from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from pv_assets.simulator import SINGLE_AXIS, simulate_field
from shared.errors import UserError
from wind_assets.simulator import Fault, simulate_farm

_STAMP = pl.col("ts").dt.strftime("%Y-%m-%d %H:%M")


def write_sample(kind: str) -> Path:
    if (path := Path(f"{kind}-sample.csv")).exists():
        raise UserError(f"{path} is already there. Remove it first, or use it as it is.")
    (_wind() if kind == "wind" else _pv()).write_csv(path, float_precision=2)
    return path


def _wind() -> pl.DataFrame:
    stop = Fault(
        "T02", "stop", datetime(2024, 4, 20, 6, tzinfo=UTC), datetime(2024, 4, 23, tzinfo=UTC)
    )
    rows = simulate_farm(
        ["T01", "T02", "T03"], first_day=date(2024, 3, 1), n_days=61, planted=[stop]
    )
    headers = {
        "Turbine": "turbine",
        "Active power (kW)": "power_kw",
        "Wind speed (m/s)": "wind_speed_ms",
        "Ambient temperature (°C)": "ambient_temp_c",
    }
    return rows.select(Timestamp=_STAMP, **headers)


def _pv() -> pl.DataFrame:
    trackers = dict.fromkeys(["INV1", "INV2", "INV3"], SINGLE_AXIS)
    field = simulate_field(trackers, first_day=date(2024, 4, 1), days=91, mttf_days=60, mttr_days=6)
    headers = {"Inverter": "tracker", "AC power (kW)": "power_kw", "GHI (W/m2)": "ghi_wm2"}
    return field.data.select(Timestamp=_STAMP, **headers)
