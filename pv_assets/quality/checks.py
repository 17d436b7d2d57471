"""Flags every doubtful tracker reading with a reason. No row is dropped, no value changed."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from pv_assets.signals import SIGNALS
from pv_assets.sky import DAYLIGHT_HEIGHT, daylight_s, extraterrestrial_wm2
from pv_assets.sun import sun_direction
from pv_assets.tracker import Location, TrackerSpec
from shared.arrays import Mask, floats
from shared.quality.daily import count_rows
from shared.quality.flags import flag_column, range_reason, without_flagged
from shared.quality.runs import count_in_run, follows_previous, repeats, run_rows

POWER, GHI, DHI = pl.col("power_kw"), pl.col("ghi_wm2"), pl.col("dhi_wm2")
WIND = pl.col("wind_speed_ms")
HEIGHT, CEILING = pl.col("sun_height"), pl.col("extraterrestrial_wm2")

# Inverters draw a little at night, and thermopiles read a little below zero.
STANDBY_SHARE = 0.02
NIGHT_OFFSET_WM2 = 20.0
FROZEN_S, FROZEN_ROWS = 7200, 4
FROZEN_WIND_ROWS = 8
SUN_WELL_UP = float(np.sin(np.radians(10)))


def check_power(
    raw: pl.DataFrame,
    spec: TrackerSpec,
    location: Location,
    *,
    needs_light: bool = True,
    is_published: bool = False,
) -> pl.DataFrame:
    """Add ``<signal>_flag`` columns, ``is_daylight`` and ``is_valid``.

    Parameters
    ----------
    raw : polars.DataFrame
        One tracker's rows: ``ts``, ``interval_s``, ``power_kw``, ``ghi_wm2`` and any other signals.
        Flags it already has, from reading the file, are kept.
    spec, location : TrackerSpec
        The tracker and its site, which set the limits on power and irradiance.
    needs_light : bool
        Whether a valid row has irradiance, as it must at a site that measures any.
    is_published : bool
        Apply the DKASC study's rules alone.

    Returns
    -------
    polars.DataFrame
        Sorted by ``ts``. ``is_valid`` means that power and GHI are unflagged and, in daylight,
        present: loggers that sleep at night have lost nothing.

    References
    ----------
    .. [1] Long and Shi (2008), the physically possible limits of irradiance.
    """
    raw = raw.sort("ts")
    raw = raw.with_columns(
        pl.lit(None, dtype).alias(column)
        for name in SIGNALS
        for column, dtype in ((name, pl.Float64), (flag_column(name), pl.String))
        if column not in raw.columns
    ).with_columns(pl.col(*SIGNALS).cast(pl.Float64).fill_nan(None))
    middle_s = (raw["ts"].dt.epoch("s") + raw["interval_s"] / 2).to_numpy()
    rows = raw.with_columns(
        sun_height=np.maximum(sun_direction(location, middle_s)[:, 2], 0),
        extraterrestrial_wm2=extraterrestrial_wm2(raw["ts"].dt.ordinal_day().to_numpy()),
    )
    for reasons in [_published_reasons] if is_published else [_range_reasons, _sensor_reasons]:
        # Only readings not yet flagged are judged, so that a bad one cannot discredit another.
        usable = without_flagged(rows)
        found = usable.select(**reasons(usable, spec))
        rows = rows.with_columns(pl.coalesce(flag_column(own.name), own) for own in found)

    is_daylight = HEIGHT >= DAYLIGHT_HEIGHT
    is_present = (
        POWER.is_not_null() & (pl.coalesce(GHI, "poa_wm2").is_not_null() | (not needs_light))
    ) | (POWER.is_null() & pl.col("tracker_angle_deg").is_not_null() & (not needs_light))
    is_unflagged = pl.all_horizontal(pl.col("power_kw_flag", "ghi_wm2_flag").is_null())
    return rows.with_columns(
        is_daylight=is_daylight, is_valid=is_unflagged & (is_present | ~is_daylight)
    ).drop("sun_height", "extraterrestrial_wm2")


def summarise_days(checked: pl.DataFrame, days: Sequence[date], location: Location) -> pl.DataFrame:
    """Count each day's rows, and the share of its daylight that they cover."""
    daily = count_rows(checked, days, covered=pl.col("interval_s") * pl.col("is_daylight"))
    whole_s = pl.Series([daylight_s(location, day) for day in days], dtype=pl.Float64)
    shares = (pl.col("completeness", "valid_share") / whole_s).clip(upper_bound=1)
    return daily.with_columns(shares.fill_nan(1).round(6))


def _published_reasons(rows: pl.DataFrame, spec: TrackerSpec) -> dict[str, pl.Expr]:
    """The DKASC study's five rules, which it applies to daylight rows only."""
    overhead_wm2 = CEILING * HEIGHT**1.2
    is_steady = pl.lit(run_rows(_repeats(rows, "wind_speed_ms")) >= FROZEN_WIND_ROWS)
    reasons = {
        "power_kw": range_reason(POWER, 0, 1.5 * spec.ac_rating_kw),
        "ghi_wm2": range_reason(GHI, 0, 1.5 * overhead_wm2 + 100),
        "dhi_wm2": range_reason(DHI, 0, 0.95 * overhead_wm2 + 50),
        "wind_speed_ms": pl.coalesce(range_reason(WIND, 0.1, 96), _first_reason(frozen=is_steady)),
    }
    return {name: pl.when(HEIGHT >= DAYLIGHT_HEIGHT).then(why) for name, why in reasons.items()}


def _range_reasons(rows: pl.DataFrame, spec: TrackerSpec) -> dict[str, pl.Expr]:
    """Irradiance has the physically possible limits of Long and Shi (2008)."""
    overhead_wm2 = CEILING * HEIGHT**1.2
    rating_kw = spec.ac_rating_kw
    return {
        "power_kw": range_reason(POWER, -STANDBY_SHARE * rating_kw, 1.5 * rating_kw),
        "ghi_wm2": pl.coalesce(
            range_reason(GHI, -NIGHT_OFFSET_WM2, 1.5 * overhead_wm2 + 100),
            # Judged here, since a frozen reading may be out of range for most of its run.
            _first_reason(frozen=_is_frozen(rows, "ghi_wm2")),
        ),
        "dhi_wm2": range_reason(DHI, -NIGHT_OFFSET_WM2, 0.95 * overhead_wm2 + 50),
        **{
            name: range_reason(pl.col(name), signal.low, signal.high)
            for name, signal in SIGNALS.items()
            if np.isfinite(signal.high)
        },
    }


def _sensor_reasons(rows: pl.DataFrame, spec: TrackerSpec) -> dict[str, pl.Expr]:
    # The least GHI that could drive this power, were it all beam.
    implied_wm2 = 1000 * HEIGHT * POWER / spec.rated_power_kw
    is_dark_while_producing = (GHI < 50) & (implied_wm2 > 3 * GHI + 15) & (HEIGHT > SUN_WELL_UP)
    # A clear sky that is all diffuse means that the sensor has lost its shade.
    is_unshaded = (GHI > 0.65 * CEILING * HEIGHT) & (DHI > 0.9 * GHI) & (HEIGHT > SUN_WELL_UP)
    # A steady gale is believed: doubting it would turn a stow into a stall.
    is_wind_steady = run_rows(_repeats(rows, "wind_speed_ms")) >= FROZEN_WIND_ROWS
    is_wind_frozen = pl.lit(is_wind_steady) & WIND.is_between(
        0, spec.stow_limit_ms / 2, closed="right"
    )
    # Clipping holds power steady too, but never into the night.
    is_repeat = _repeats(rows, "power_kw")
    reaches_night = count_in_run(floats(rows, "sun_height") == 0, is_repeat) > 0
    is_held = reaches_night & (run_rows(is_repeat) >= FROZEN_ROWS)
    is_power_frozen = pl.lit(is_held) & (POWER > STANDBY_SHARE * spec.ac_rating_kw)
    return {
        "power_kw": _first_reason(frozen=is_power_frozen),
        "ghi_wm2": _first_reason(dead=is_dark_while_producing),
        "dhi_wm2": _first_reason(
            dead=(DHI < 0.01 * GHI) & (GHI > 100),
            above_global=DHI > 1.1 * GHI + 20,
            unshaded=is_unshaded,
            frozen=_is_frozen(rows, "dhi_wm2") & (DHI > 0.3 * GHI),
        ),
        "wind_speed_ms": _first_reason(frozen=is_wind_frozen),
    }


def _repeats(rows: pl.DataFrame, signal: str) -> Mask:
    return repeats([floats(rows, signal)], follows_previous(rows))


def _is_frozen(rows: pl.DataFrame, irradiance: str) -> pl.Expr:
    n_rows = pl.lit(run_rows(_repeats(rows, irradiance)))
    is_long = (n_rows >= FROZEN_ROWS) & (n_rows * pl.col("interval_s") >= FROZEN_S)
    return is_long & (pl.col(irradiance) > NIGHT_OFFSET_WM2)


def _first_reason(**tests: pl.Expr) -> pl.Expr:
    return pl.coalesce(pl.when(test).then(pl.lit(reason)) for reason, test in tests.items())
