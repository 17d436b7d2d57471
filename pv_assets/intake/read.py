"""Reading any file of a PV site."""

from pathlib import Path

import polars as pl

from pv_assets.intake.settings import PvPlant
from pv_assets.signals import SIGNALS
from pv_assets.states import State
from shared.reading.logs.entries import read_log
from shared.reading.measurements import read_measurements
from shared.reading.notes import Reading
from shared.reading.signals import Fleet, Layout, mapped_signals

STATES = [state.value for state in State if state != State.MISSING]

_GHI_WM2 = pl.col("ghi_wm2")
_LEAST_POWER_SHARE = pl.when(_GHI_WM2 > 700).then(0.2).when(_GHI_WM2 > 200).then(0.02)


def read_file(path: Path, site: PvPlant, folder: str, subfolder: str | None) -> Reading:
    """Read a file from a site's ``scada``, ``events``, ``failures`` or ``corrections``.

    ``subfolder`` is the file's first folder below that one, which may name its tracker.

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
    )
    if folder != "scada":
        return read_log(path, folder, subfolder, source=site, fleet=fleet, states=STATES)
    signals = mapped_signals(SIGNALS.values(), site.columns)
    layout = Layout(site, site.columns, fleet, signals, _LEAST_POWER_SHARE)
    return read_measurements(path, layout, subfolder)
