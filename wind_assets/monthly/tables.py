"""The tables of curves, losses and performance by month, and of daily drift."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.intake.tables import DAY, TURBINE
from wind_assets.power_curves.tables import BIN_SPEED, MANUFACTURER_POWER

_MONTH = Column("month", "DATE", "First day of the month, in UTC.", is_required=True)
_MONTHLY_POWER = Column("power_kw", "DOUBLE", "The month's mean normal power, at the bin's centre.")
MONTHLY_CURVES = Table(
    "wind.monthly_power_curves",
    "One row per turbine, month and wind speed: normal operation beside the active curve.",
    (
        SITE,
        TURBINE,
        _MONTH,
        BIN_SPEED,
        _MONTHLY_POWER,
        Column("standard_error_kw", "DOUBLE", "Of `power_kw`, were the rows independent."),
        Column("n_rows", "INTEGER", "Normal rows in the bin; at least three."),
        Column(
            "reference_power_kw",
            "DOUBLE",
            "The active power curve; not the rules' curve of `wind.labels`.",
        ),
        MANUFACTURER_POWER,
    ),
    key=("site", "turbine", "month", "wind_speed_ms"),
)
MONTHLY_LOSSES = Table(
    "wind.monthly_losses",
    "One row per turbine and month: lost energy, with an interval for the power curve's error.",
    (
        SITE,
        TURBINE,
        _MONTH,
        Column("lost_energy_mwh", "DOUBLE", "The sum of `wind.scores.lost_energy_kwh`."),
        Column("lost_energy_low_mwh", "DOUBLE", "Lower end of a 90% block-bootstrap interval."),
        Column("lost_energy_high_mwh", "DOUBLE", "Upper end of that interval."),
        Column("unestimated_hours", "DOUBLE", "Hours received whose loss is not known."),
    ),
    key=("site", "turbine", "month"),
)
POWER_DRIFT = Table(
    "wind.power_drift",
    "One row per turbine and day of three or more producing hours: its slow drift from the "
    "active curve.",
    (
        SITE,
        TURBINE,
        DAY,
        Column("hours", "DOUBLE", "Producing hours, normal or underperforming."),
        Column("energy_ratio", "DOUBLE", "Measured over expected energy in those hours."),
        Column("power_z", "DOUBLE", "Their mean `power_z`, each capped at ±4."),
        Column("smoothed_power_z", "DOUBLE", "Its moving average, with a half-life of a week."),
    ),
    key=("site", "turbine", "day"),
)
MONTHLY_PERFORMANCE = Table(
    "wind.monthly_performance",
    "One row per turbine and month: the energy of its normal operation, as a share of what other "
    "curves give in the same wind.",
    (
        SITE,
        TURBINE,
        _MONTH,
        Column("n_rows", "INTEGER", "Normal rows behind the ratios."),
        Column("reference_ratio", "DOUBLE", "Against its own active curve."),
        Column("fleet_ratio", "DOUBLE", "Against `wind.fleet_power_curves`; null with no peers."),
        Column("manufacturer_ratio", "DOUBLE", "Against the manufacturer's curve, if given."),
    ),
    key=("site", "turbine", "month"),
)
FLEET_CURVES = Table(
    "wind.fleet_power_curves",
    "The rows of `wind.monthly_power_curves`, beside the site's other turbines of the same rated "
    "power and rotor.",
    (
        SITE,
        TURBINE,
        _MONTH,
        BIN_SPEED,
        _MONTHLY_POWER,
        Column("fleet_power_kw", "DOUBLE", "Median of those peers in this month and bin."),
        Column("n_peers", "INTEGER", "Peers with data there."),
    ),
    key=MONTHLY_CURVES.key,
)
