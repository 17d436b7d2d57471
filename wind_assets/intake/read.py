"""Reading any file of a wind site."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from shared.reading.logs.entries import read_log
from shared.reading.measurements import read_measurements
from shared.reading.notes import Reading
from shared.reading.roster import Roster
from shared.reading.signals import Fleet, Layout, Signal, mapped_signals
from shared.reading.values import shapes
from wind_assets.intake.settings import WindFarm
from wind_assets.signals import (
    COMPONENT_TEMPERATURE,
    OWN_SIGNAL,
    SIGNALS,
    own_column,
    temperature_column,
)
from wind_assets.states import STATES
from wind_assets.turbine import STANDARD_INTERVAL_S

_FEWEST_TELLING_DAYS = 5
_WIND_MS = pl.col("wind_speed_ms")
_LEAST_POWER_SHARE = pl.when(_WIND_MS > 11).then(0.25).when(_WIND_MS > 6).then(0.02)


def read_file(
    path: Path, site: WindFarm, folder: str, subfolder: str | None, roster: Roster | None = None
) -> Reading:
    """Read a file from a site's ``scada``, ``events``, ``failures`` or ``corrections``.

    ``subfolder`` is the file's first folder below that one, which may name its turbine.
    ``roster`` tells what the site's other files hold.

    Raises
    ------
    shared.errors.UserError
        If the file cannot be used. The message names the cause and the fix.
    """
    fleet = Fleet(
        "turbine",
        site.columns.turbine,
        declared=site.turbines,
        is_closed=False,
        rated_power_kw=lambda turbine: site.spec(turbine).rated_power_kw,
        roster=roster or Roster(),
    )
    if folder != "scada":
        return read_log(path, folder, subfolder, source=site, fleet=fleet, states=STATES)
    signals = [*mapped_signals(SIGNALS.values(), site.columns), *_temperatures(site)]
    signals += [
        replace(
            OWN_SIGNAL, name=own_column(name), headers=own.column, setting=f"signals.{name}.column"
        )
        for name, own in site.signals.items()
    ]
    layout = Layout(
        site, site.columns, fleet, signals, _LEAST_POWER_SHARE, STANDARD_INTERVAL_S, _doubt
    )
    return read_measurements(path, layout, subfolder)


def _temperatures(site: WindFarm) -> list[Signal]:
    """List each temperature column once, though components may share one."""
    signals = [
        replace(
            COMPONENT_TEMPERATURE,
            name=temperature_column(header),
            headers=[header],
            setting=f"temperatures.{component}",
        )
        for component, headers in site.temperatures.items()
        for header in headers
    ]
    return list({signal.name: signal for signal in signals}.values())


def _doubt(rows: pl.DataFrame) -> dict[str, str]:
    time_s = rows["ts"].dt.epoch("s").to_numpy().astype(float)
    if time_s[-1] - time_s[0] < _FEWEST_TELLING_DAYS * 86_400:
        return {}
    signals = {name: shapes.readings(rows[name]) for name in SIGNALS if name in rows}
    doubts = {}
    power, wind = signals.get("power_kw"), signals.get("wind_speed_ms")
    is_windless = power is not None and wind is not None and shapes.curve_fit(wind, power) < 0.5
    if is_windless and shapes.follows_the_sun(time_s, signals["power_kw"]):
        doubts["power_kw"] = (
            "Power follows the sun and not the wind. If this is a PV plant, add it again "
            "as a new site with `--kind pv`; else check `columns.power_kw`."
        )
    direction = signals.get("wind_direction_deg")
    if direction is not None and shapes.is_vane_angle(
        direction, signals.get("nacelle_direction_deg")
    ):
        doubts["wind_direction_deg"] = (
            "The wind direction stays near 0°, as a vane's angle to the nacelle does. "
            "`columns.wind_direction_deg` needs a compass bearing."
        )
    return doubts
