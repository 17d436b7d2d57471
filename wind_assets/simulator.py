"""A simulated wind farm with component temperatures and known faults, for the demo and tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np
import polars as pl
from scipy import signal, stats

from shared.arrays import Floats
from shared.days import start_of
from wind_assets import faults
from wind_assets.turbine import STANDARD_INTERVAL_S, TurbineSpec

SPEC = TurbineSpec(rated_power_kw=2000, cut_in_ms=3.5, rotor_diameter_m=90)
ROWS_PER_DAY = 86_400 // STANDARD_INTERVAL_S
POWER_COEFFICIENT = 0.44

# Component -> sensor -> (rise over ambient at idle [K], more at rated power [K], lag [h]).
THERMAL = {
    "gearbox": {"gear_bearing": (28, 26, 1.0), "gear_oil": (26, 18, 2.0)},
    "generator_bearing": {"gen_bearing_de": (18, 30, 1.5), "gen_bearing_nde": (16, 26, 1.5)},
}
COMPONENTS = {
    component: [f"temp_{sensor}_c" for sensor in sensors] for component, sensors in THERMAL.items()
}


@dataclass(frozen=True)
class Fault:
    """A planted fault.

    ``size`` is the cap as a share of rated (curtailment), the share lost (power_loss), the
    share over-read (anemometer_bias), or kelvin (overheating, sensor_offset). ``target`` is
    the component that overheats or the temperature column whose sensor is off.
    """

    turbine: str
    kind: Literal[
        "stop",
        "curtailment",
        "frozen_anemometer",
        "power_loss",
        "anemometer_bias",
        "overheating",
        "sensor_offset",
    ]
    start: datetime
    end: datetime
    size: float = 0.0
    target: str = ""


def simulate_farm(
    turbines: Sequence[str] = ("T01", "T02", "T03"),
    *,
    first_day: date = date(2023, 1, 1),
    n_days: int = 60,
    planted: Sequence[Fault] = (),
    seed: int = 0,
) -> pl.DataFrame:
    """Simulate 10-minute SCADA for turbines of ``SPEC`` that share their weather.

    Returns one row per ``turbine`` and ``ts``, with ``interval_s`` and signals under our names.
    """
    start = start_of(first_day)
    ts = pl.datetime_range(
        start, start + timedelta(days=n_days), "10m", closed="left", eager=True
    ).alias("ts")
    weather = _weather(ts, np.random.default_rng([seed, 0]))
    frames = []
    for number, turbine in enumerate(turbines, start=1):
        rng = np.random.default_rng([seed, number])
        own = [fault for fault in planted if fault.turbine == turbine]
        frame = _operation(weather, rng)
        # Temperatures follow the load, so faults of the machine come first.
        for fault in own:
            frame = _plant_in_operation(frame, fault)
        frame = frame.with_columns(**_temperatures(frame, rng))
        for fault in own:
            frame = _plant_in_temperatures(frame, fault)
        frames.append(frame.select(pl.lit(turbine).alias("turbine"), pl.all()))
    return pl.concat(frames).with_columns(pl.col(pl.Float64).round(2))


def _lagged(values: Floats, hours: float) -> Floats:
    keep = np.exp(-STANDARD_INTERVAL_S / (hours * 3600))
    lagged: Floats = signal.lfilter([1 - keep], [1, -keep], values, zi=[keep * values[0]])[0]
    return lagged


def _red_noise(rng: np.random.Generator, n_rows: int, hours: float) -> Floats:
    """Draw unit-variance noise whose memory fades over ``hours``."""
    keep = np.exp(-STANDARD_INTERVAL_S / (hours * 3600))
    shocks = rng.standard_normal(n_rows)
    shocks[1:] *= np.sqrt(1 - keep**2)
    noise: Floats = signal.lfilter([1], [1, -keep], shocks)
    return noise


def _weather(ts: pl.Series, rng: np.random.Generator) -> pl.DataFrame:
    n_rows = len(ts)
    winter = np.cos(2 * np.pi * (ts.dt.ordinal_day().to_numpy() - 15) / 365.25)
    afternoon = np.cos(2 * np.pi * (np.arange(n_rows) / ROWS_PER_DAY - 15 / 24))
    quantile = stats.norm.cdf(_red_noise(rng, n_rows, hours=16))
    return pl.DataFrame(
        {
            "ts": ts,
            "wind_ms": stats.weibull_min.ppf(quantile, 2.2, scale=8.2 + 0.8 * winter),
            "air_c": 11 - 8 * winter + 3 * afternoon + 3 * _red_noise(rng, n_rows, hours=72),
            "direction_deg": 240 + 70 * _red_noise(rng, n_rows, hours=36),
        }
    )


def _operation(weather: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    n_rows = weather.height
    wind_ms = weather["wind_ms"].to_numpy() * (1 + 0.04 * _red_noise(rng, n_rows, hours=0.5))
    air_c = weather["air_c"].to_numpy() + 0.2 * rng.standard_normal(n_rows)
    density_kg_m3 = 101_325 / (287.05 * (air_c + 273.15))
    swept_m2 = np.pi * (SPEC.rotor_diameter_m or 0) ** 2 / 4
    # Losses take all that the rotor captures at cut-in.
    captured_kw = 0.5e-3 * density_kg_m3 * swept_m2 * POWER_COEFFICIENT * wind_ms**3
    free_share = (captured_kw / SPEC.rated_power_kw) * (1 - (0.9 * SPEC.cut_in_ms / wind_ms) ** 3)
    free_share = np.clip(free_share * (1 + 0.03 * _red_noise(rng, n_rows, hours=1)), 0, None)
    # Gusts within an interval round off the knee of the curve.
    share = free_share / (1 + free_share**8) ** (1 / 8)
    is_running = (wind_ms >= 0.9 * SPEC.cut_in_ms) & (wind_ms < SPEC.cut_out_ms)
    noise = rng.standard_normal((5, n_rows))
    running_pitch_deg = 9 * np.sqrt(np.clip(free_share - 0.9, 0, None)) ** 0.9
    return weather.select(
        "ts",
        interval_s=pl.lit(STANDARD_INTERVAL_S, pl.Int32),
        power_kw=np.where(is_running, SPEC.rated_power_kw * share + 4 * noise[0], -4 + noise[0]),
        wind_speed_ms=np.abs(wind_ms + 0.12 * noise[1]),
        pitch_deg=np.where(is_running, running_pitch_deg, 45) + 0.1 * noise[2],
        rotor_speed_rpm=np.abs(
            np.where(is_running, np.clip(1.7 * wind_ms, 8.5, 15), 0.5) + 0.1 * noise[3]
        ),
        ambient_temp_c=air_c,
        wind_direction_deg=(weather["direction_deg"].to_numpy() + 4 * noise[4]) % 360,
    )


def _temperatures(frame: pl.DataFrame, rng: np.random.Generator) -> dict[str, Floats]:
    load = frame["power_kw"].clip(0).to_numpy() / SPEC.rated_power_kw
    turning = frame["rotor_speed_rpm"].to_numpy() / 15
    air_c = frame["ambient_temp_c"].to_numpy()
    temperatures = {}
    for sensors in THERMAL.values():
        shared_k = 0.5 * _red_noise(rng, frame.height, hours=12)
        for sensor, (idle_k, load_k, lag_h) in sensors.items():
            settled_c = 8 + 0.7 * air_c + idle_k * (0.4 + 0.6 * turning) + load_k * load
            own_k = rng.normal(0, 1) + 0.3 * rng.standard_normal(frame.height)
            temperatures[f"temp_{sensor}_c"] = _lagged(settled_c, lag_h) + shared_k + own_k
    return temperatures


def _plant_in_operation(frame: pl.DataFrame, fault: Fault) -> pl.DataFrame:
    match fault.kind:
        case "stop":
            return faults.stop(frame, fault.start, fault.end, SPEC)
        case "curtailment":
            return faults.curtail(frame, fault.start, fault.end, SPEC, fault.size)
        case "frozen_anemometer":
            return faults.freeze(frame, fault.start, fault.end)
        case "power_loss":
            return faults.lose_power(frame, fault.start, fault.end, fault.size)
        case "anemometer_bias":
            return faults.bias_anemometer(frame, fault.start, fault.end, fault.size)
    return frame


def _plant_in_temperatures(frame: pl.DataFrame, fault: Fault) -> pl.DataFrame:
    if fault.kind == "sensor_offset":
        return faults.offset_sensor(frame, fault.start, fault.end, fault.target, fault.size)
    if fault.kind == "overheating":
        for column in COMPONENTS[fault.target]:
            frame = faults.ramp_temperature(frame, fault.start, fault.end, column, fault.size)
    return frame
