"""Simulated exports that share no code with the product's simulators."""

import tomllib
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pvlib

from sunvane.settings import load_settings

SITE = {"timezone": "Etc/GMT+7", "latitude": 39, "longitude": -104}
PLACE = "--timezone Etc/GMT+7 --latitude 39 --longitude -104 --mount single_axis"


def written(home, kind="wind"):
    load_settings(home)
    return tomllib.loads(home.settings_file.read_text())[kind]["hill"]


def wind(days=6, rated_kw=2000, seed=0):
    """Give ``time``, ``wind`` and ``power`` of a turbine in gusty weather."""
    rng, n = np.random.default_rng(seed), days * 144
    speed = np.clip(8.5 + 6 * np.sin(np.arange(n) / 31) + rng.normal(0, 0.7, n), 0.3, None)
    share = np.clip((speed * rng.normal(1, 0.02, n) / 12) ** 3, 0, 1) * (speed > 3)
    return pl.DataFrame(
        {
            "time": [str(datetime(2023, 1, 15) + timedelta(minutes=10 * i)) for i in range(n)],
            "wind": speed.round(2),
            "power": (rated_kw * share * rng.normal(1, 0.002, n)).round(1),
        }
    )


def solar(days=12):
    """Give ``time``, ``power``, ``ghi``, ``poa`` and ``clear`` of a 1 MW tracker block."""
    times = pd.date_range("2023-05-01", periods=days * 48, freq="30min", tz="Etc/GMT+7")
    place = pvlib.location.Location(39, -104)
    sun = place.get_solarposition(times + pd.Timedelta(minutes=15))
    clear = place.get_clearsky(sun.index, "simplified_solis", solar_position=sun)
    light = np.repeat(np.resize([1, 0.5, 1, 0.95, 0.4, 1, 0.6], days), 48)
    ghi = clear["ghi"] * light
    split = pvlib.irradiance.erbs(ghi, sun["zenith"], sun.index)
    rows = pvlib.tracking.singleaxis(sun["apparent_zenith"], sun["azimuth"], max_angle=60).fillna(0)
    poa = pvlib.irradiance.get_total_irradiance(
        rows["surface_tilt"],
        rows["surface_azimuth"],
        sun["zenith"],
        sun["azimuth"],
        split["dni"],
        ghi,
        split["dhi"],
    )["poa_global"].fillna(0)
    columns = {"power": 0.85 * poa, "ghi": ghi, "poa": poa, "clear": clear["ghi"]}
    return pl.DataFrame(
        {"time": times.strftime("%Y-%m-%d %H:%M").to_list()}
        | {name: values.to_numpy().round(1) for name, values in columns.items()}
    )
