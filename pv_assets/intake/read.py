"""Reading any file of a PV site."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from pv_assets.intake.irradiance import is_in_plane, misplacement
from pv_assets.intake.settings import PvPlant
from pv_assets.signals import SIGNALS
from pv_assets.states import State
from shared.errors import UserError
from shared.reading.logs.entries import read_log
from shared.reading.measurements import read_measurements
from shared.reading.notes import Reading
from shared.reading.roster import Roster
from shared.reading.signals import Fleet, Layout, mapped_signals
from shared.reading.values import shapes

STATES = [state.value for state in State if state != State.MISSING]

_GHI_WM2 = pl.col("ghi_wm2")
_LEAST_POWER_SHARE = pl.when(_GHI_WM2 > 700).then(0.2).when(_GHI_WM2 > 200).then(0.02)


def read_file(
    path: Path, site: PvPlant, folder: str, subfolder: str | None, roster: Roster | None = None
) -> Reading:
    """Read a file from a site's ``scada``, ``events``, ``failures`` or ``corrections``.

    ``subfolder`` is the file's first folder below that one, which may name its tracker.
    ``roster`` tells what the site's other files hold.

    Raises
    ------
    shared.errors.UserError
        If the file cannot be used. The message names the cause and the fix.
    """
    fleet = Fleet(
        "tracker",
        site.columns.tracker,
        declared=site.trackers,
        is_closed=site.default_tracker is None,
        rated_power_kw=lambda name: spec.rated_power_kw if (spec := site.spec_of(name)) else None,
        roster=roster or Roster(),
    )
    if folder != "scada":
        return read_log(path, folder, subfolder, source=site, fleet=fleet, states=STATES)
    if not site.columns.timestamp:
        raise UserError(f"{path.name}: the site maps no `columns`. Add it with `sunvane add`.")
    signals = [
        replace(signal, is_required=True) if signal.name == "ghi_wm2" else signal
        for signal in mapped_signals(SIGNALS.values(), site.columns)
    ]
    if site.columns.row_patterns and not site.columns.row_angle_deg:
        signals = [signal for signal in signals if signal.name != "tracker_angle_deg"]
    layout = Layout(
        site,
        site.columns,
        fleet,
        signals,
        _LEAST_POWER_SHARE,
        doubt=partial(_doubt, site),
        row_patterns=site.columns.row_patterns,
    )
    return read_measurements(path, layout, subfolder)


def _doubt(site: PvPlant, rows: pl.DataFrame) -> dict[str, str]:
    time_s = rows["ts"].dt.epoch("s").to_numpy().astype(float)
    signals = {name: shapes.readings(rows[name]) for name in SIGNALS if name in rows}
    doubts = {}
    lit = next(
        (signals[name] for name in ("ghi_wm2", "poa_wm2", "power_kw") if name in signals), None
    )
    if lit is not None and (fault := misplacement(time_s, lit, site.latitude, site.longitude)):
        return {"ts": fault}
    if "ghi_wm2" in signals and is_in_plane(time_s, signals["ghi_wm2"], site.latitude):
        doubts["ghi_wm2"] = (
            "Irradiance is more than a horizontal sensor can get. If the sensor is in the plane of "
            "the modules, map it as `columns.poa_wm2` and not as `columns.ghi_wm2`; else check "
            "`units.irradiance` and `latitude`."
        )
    for name, measured in (("ghi_wm2", "power_kw"), ("dhi_wm2", "ghi_wm2")):
        if {name, measured} <= signals.keys() and shapes.ignores_the_clouds(
            time_s, signals[name], signals[measured]
        ):
            doubts[name] = (
                f"{name} is the same on cloudy days as on clear ones, as a modelled clear sky is. "
                f"`columns.{name}` needs measured irradiance."
            )
    return doubts
