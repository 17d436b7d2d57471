"""The tables of power curves and annual energy, and the curve's columns of ``wind.scores``."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.intake.tables import TURBINE

_MODEL = (
    Column("method", "VARCHAR", "The method's name in the settings.", is_required=True),
    Column("model_id", "VARCHAR", "The curve, in `wind.models`.", is_required=True),
    Column("is_active", "BOOLEAN", "This curve gives `expected_power_kw`."),
)
BIN_SPEED = Column(
    "wind_speed_ms",
    "DOUBLE",
    "Centre of a 0.5 m/s bin, at the reference density if the site measures air temperature.",
    is_required=True,
)
MANUFACTURER_POWER = Column(
    "manufacturer_power_kw", "DOUBLE", "The manufacturer's curve, if given."
)

ESTIMATES = (
    Column("expected_power_kw", "DOUBLE", "Mean power of normal operation in these conditions."),
    Column("expected_low_kw", "DOUBLE", "In training, 5% of normal rows fell below this level."),
    Column("expected_high_kw", "DOUBLE", "In training, 5% of normal rows rose above this level."),
    Column("power_scatter_kw", "DOUBLE", "Standard deviation of normal power at this wind speed."),
    Column("power_z", "DOUBLE", "Measured less expected power, in units of `power_scatter_kw`."),
    Column(
        "lost_energy_kwh",
        "DOUBLE",
        "Expected less measured energy, signed, if unavailable or underperforming; 0 if normal; "
        "null in any other state, or with no expected power.",
    ),
)
SCORE_COLUMNS = (
    *ESTIMATES,
    Column("is_extrapolated", "BOOLEAN", "The power curve has seen no wind of this speed."),
    Column("power_curve_model_id", "VARCHAR", "The power curve, in `wind.models`."),
    Column("power_curve_in_training", "BOOLEAN", "The day lies in that curve's training window."),
    Column(
        "power_curve_reason",
        "VARCHAR",
        "Why there is no expected power: `no_model` (see `wind.model_status`) or `no_wind`.",
        choices=("no_model", "no_wind"),
    ),
    Column(
        "wind_reference",
        "VARCHAR",
        "Whose wind gave the expected power; see `wind.labels.wind_fault`.",
        choices=("own", "neighbours"),
    ),
)

CURVE_POINTS = Table(
    "wind.power_curves",
    "One row per turbine, method and wind speed: the power curves of the version in force.",
    (
        SITE,
        TURBINE,
        *_MODEL,
        BIN_SPEED,
        Column("power_kw", "DOUBLE", "The curve's power.", is_required=True),
        MANUFACTURER_POWER,
        Column("n_rows", "INTEGER", "Training rows in the bin; 0 if there were fewer than three."),
        Column("is_extrapolated", "BOOLEAN", "No data supports this point."),
        Column("power_coefficient", "DOUBLE", "Needs the site's `rotor_diameter_m`."),
        Column("exceeds_betz_limit", "BOOLEAN", "Over 16/27: the anemometer probably reads low."),
    ),
    key=("site", "turbine", "method", "wind_speed_ms"),
)
ANNUAL_ENERGY = Table(
    "wind.annual_energy",
    "One row per turbine, method and wind climate: a year's production at full availability.",
    (
        SITE,
        TURBINE,
        *_MODEL,
        Column(
            "wind",
            "VARCHAR",
            "`site` for the wind and air of its training window; `rayleigh_4` to `rayleigh_11` for "
            "standard winds of that mean, at the reference density.",
            is_required=True,
        ),
        Column("mean_wind_speed_ms", "DOUBLE", "Mean of that wind."),
        Column("weibull_shape", "DOUBLE", "Weibull shape of that wind."),
        Column("measured_aep_mwh", "DOUBLE", "Counting nothing above the last bin with data."),
        Column("extrapolated_aep_mwh", "DOUBLE", "Holding that bin's power up to cut-out."),
        Column("capacity_factor", "DOUBLE", "The extrapolated energy over a year at rated power."),
        Column("is_complete", "BOOLEAN", "The measured energy is 95% or more of the extrapolated."),
    ),
    key=("site", "turbine", "method", "wind"),
)
