"""The tables that detection writes."""

from pv_assets.intake.tables import DAY, ROW, TRACKER
from pv_assets.states import Cause, State
from shared.lake.schema import INTERVAL, SITE, TS, Column, Table

MODEL_ID = Column("model_id", "VARCHAR", "The model used; null where none could be fitted.")
IN_TRAINING = Column("in_training", "BOOLEAN", "The day lies in that model's training window.")
ENERGY_COLUMNS = (
    Column("energy_kwh", "DOUBLE", "Measured energy."),
    Column("expected_energy_kwh", "DOUBLE", "A healthy tracker's, over the same intervals."),
)
CAUSES = tuple(map(str, Cause))

STALL_COLUMNS = (
    Column("stall_tilt_deg", "DOUBLE", "Tilt of the stalled modules from the horizontal."),
    Column("stall_azimuth_deg", "DOUBLE", "Bearing that they face, clockwise from north."),
    Column("stall_angle_deg", "DOUBLE", "Their rotation on a single axis, signed as in pvlib."),
    Column("stall_spread_deg", "DOUBLE", "Distance to the furthest position that fits as well."),
    Column("stalled_share", "DOUBLE", "Share of the heads that are stalled."),
    Column("stalled_from", "TIMESTAMPTZ", "When the stall began, if during the day."),
    Column("stalled_until", "TIMESTAMPTZ", "When the stall ended, if during the day."),
    Column("measured_stall_angle_deg", "DOUBLE", "Reading at which the angle sensor stood still."),
)
GAIN = Column("gain", "DOUBLE", "Measured power over simulated, supposing that the tracker works.")
CLOCK_SHIFT = Column("clock_shift_minutes", "DOUBLE", "How far ahead the logger's clock ran.")
CAPACITY = Column("capacity", "DOUBLE", "The array's recent level, as a multiple of its model's.")
LIGHT = Column(
    "light", "VARCHAR", "What the day was judged by.", choices=("ghi", "poa", "clear_sky")
)
STALL_EVIDENCE = Column(
    "stall_evidence", "DOUBLE", "Log odds that the day adds for a stall, or takes away."
)

EVIDENCE_COLUMNS = (
    DAY,
    Column("obstacle", "VARCHAR", "Why the day's shape cannot be judged.", choices=CAUSES),
    *ENERGY_COLUMNS,
    Column("tracking_error", "DOUBLE", "Relative RMS error of the best healthy curve."),
    Column("stall_error", "DOUBLE", "The same for the best stall of any heads and hours."),
    Column("fixed_error", "DOUBLE", "The same for the best stall of all heads all day."),
    Column("step_error", "DOUBLE", "The same for a healthy curve with a step in capacity."),
    Column("error_floor", "DOUBLE", "Errors below this cannot be told apart under the day's sky."),
    Column("beam_missed", "DOUBLE", "Beam that the best stall misses, as a share of all light."),
    Column("is_all_day", "BOOLEAN", "The best stall lasts from dawn to dusk."),
    GAIN,
    Column("clip_kw", "DOUBLE", "Level of the day's flat top, if it has one."),
    Column("outage_share", "DOUBLE", "Share of measured daylight with the inverter off."),
    CLOCK_SHIFT,
    *STALL_COLUMNS,
    Column("loss_if_stalled_kwh", "DOUBLE", "Energy lost, supposing that the stall is real."),
    Column("could_be_stow", "BOOLEAN", "The best stall is nearly level, on a gusty day."),
    Column("is_angle_following", "BOOLEAN", "Whether the measured angle followed the sun."),
    CAPACITY,
    LIGHT,
    Column("is_frosty", "BOOLEAN", "It was cold enough for snow to lie."),
    Column("fixed_array_error", "DOUBLE", "Error of the best plane tilted towards the equator."),
    Column("peer_score", "DOUBLE", "How many times better a stall fits the ratio to neighbours."),
    Column("is_beyond_a_stall", "BOOLEAN", "With no irradiance: it made more than any stall can."),
)

SIMULATED_POWER = Table(
    "pv.simulated_power",
    "Measured power beside that of a healthy tracker and of the day's best-fitting stall.",
    (
        SITE,
        TRACKER,
        DAY,
        TS,
        INTERVAL,
        Column("power_kw", "DOUBLE", "Measured power; null where flagged."),
        Column("tracking_power_kw", "DOUBLE", "Simulated power of a healthy tracker."),
        Column("stalled_power_kw", "DOUBLE", "Simulated power of the best-fitting stall."),
        Column(
            "ghi_wm2",
            "DOUBLE",
            "Global horizontal irradiance: measured, else from the plane's or a clear sky's.",
        ),
        Column("poa_wm2", "DOUBLE", "Simulated irradiance on a healthy tracker's cells."),
        MODEL_ID,
        IN_TRAINING,
    ),
    key=("site", "tracker", "ts"),
)

DAY_EVIDENCE = Table(
    "pv.day_evidence",
    "How well tracking and stalls fit each day, before any threshold is applied.",
    (SITE, TRACKER, *EVIDENCE_COLUMNS, MODEL_ID),
    key=("site", "tracker", "day"),
)

TRACKER_DAYS = Table(
    "pv.tracker_days",
    "Each tracker's state on each day, with its cause and, for a stall, position and loss.",
    (
        SITE,
        TRACKER,
        DAY,
        Column(
            "state", "VARCHAR", "The day's state.", is_required=True, choices=tuple(map(str, State))
        ),
        Column("cause", "VARCHAR", "Why, or what else was wrong on a working day.", choices=CAUSES),
        Column(
            "source",
            "VARCHAR",
            "What decided the state.",
            choices=("power", "angle", "correction"),
        ),
        *ENERGY_COLUMNS,
        Column(
            "lost_energy_kwh",
            "DOUBLE",
            "Energy lost to a stall: zero when working, null when the state is unknown.",
        ),
        Column("stall_score", "DOUBLE", "How many times better a stall fits than tracking."),
        Column(
            "tracking_score", "DOUBLE", "How many times better tracking fits than a full stall."
        ),
        GAIN,
        CLOCK_SHIFT,
        *STALL_COLUMNS,
        MODEL_ID,
        IN_TRAINING,
        CAPACITY,
        LIGHT,
        STALL_EVIDENCE,
        Column("loss_if_stalled_kwh", "DOUBLE", "Energy lost, supposing that there is a stall."),
        Column("other_loss_kwh", "DOUBLE", "Energy lost to an outage, capacity, soiling or snow."),
    ),
    key=("site", "tracker", "day"),
)

ROW_DAYS = Table(
    "pv.row_days",
    "Each row's state on each day that it logged its angle. Energy stays with its tracker's meter.",
    (
        SITE,
        TRACKER,
        ROW,
        DAY,
        Column(
            "state",
            "VARCHAR",
            "As in `pv.tracker_days`.",
            is_required=True,
            choices=tuple(map(str, State)),
        ),
        Column("cause", "VARCHAR", "As in `pv.tracker_days`.", choices=CAUSES),
        Column("stall_angle_deg", "DOUBLE", "The reading at which it stood, in the logger's sign."),
        Column("lost_energy_kwh", "DOUBLE", "What its stall cost the meter; null with no power."),
        STALL_EVIDENCE,
    ),
    key=("site", "tracker", "row", "day"),
)
