"""Reading any file of a wind site."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from shared.reading.logs.entries import read_log
from shared.reading.measurements import read_measurements
from shared.reading.notes import Reading
from shared.reading.signals import Fleet, Layout, Signal, mapped_signals
from wind_assets.intake.settings import WindFarm
from wind_assets.signals import COMPONENT_TEMPERATURE, SIGNALS, temperature_column
from wind_assets.states import STATES
from wind_assets.turbine import STANDARD_INTERVAL_S

_WIND_MS = pl.col("wind_speed_ms")
_LEAST_POWER_SHARE = pl.when(_WIND_MS > 11).then(0.25).when(_WIND_MS > 6).then(0.02)


def read_file(path: Path, site: WindFarm, folder: str, subfolder: str | None) -> Reading:
    """Read a file from a site's ``scada``, ``events``, ``failures`` or ``corrections``.

    ``subfolder`` is the file's first folder below that one, which may name its turbine.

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
    )
    if folder != "scada":
        return read_log(path, folder, subfolder, source=site, fleet=fleet, states=STATES)
    signals = [*mapped_signals(SIGNALS.values(), site.columns), *_temperatures(site)]
    layout = Layout(site, site.columns, fleet, signals, _LEAST_POWER_SHARE, STANDARD_INTERVAL_S)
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
