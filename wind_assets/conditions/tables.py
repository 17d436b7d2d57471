"""The tables of standing conditions, and of the days behind them."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.conditions.comparison import PHASES, SISTERS
from wind_assets.intake.tables import DAY, TURBINE

_COMPONENT = Column("component", "VARCHAR", "As declared under `temperatures`.", is_required=True)
_TEST = (
    Column(
        "test",
        "VARCHAR",
        "Whether it is held against sister turbines, or its phases against each other.",
        choices=(SISTERS, PHASES),
    ),
    Column("signal", "VARCHAR", "Its column in `wind.checked_scada`; for phases, all three."),
)

CONDITIONS = Table(
    "wind.conditions",
    "One row per spell in which a part ran warmer than on its sisters, or out of balance.",
    (
        SITE,
        TURBINE,
        _COMPONENT,
        Column("first_day", "DATE", "The day on which it could first be known.", is_required=True),
        Column("last_day", "DATE", "The last day on which it stood.", is_required=True),
        Column("size_k", "DOUBLE", "Its median size under load."),
        Column("evidence", "VARCHAR", "What was seen, in plain words."),
        Column("is_open", "BOOLEAN", "It still stood when the data ended."),
        *_TEST,
    ),
    key=("site", "turbine", "component", "first_day"),
)
CONDITION_DAYS = Table(
    "wind.condition_days",
    "One row per turbine, day with load, part and test: the evidence for standing conditions.",
    (
        SITE,
        TURBINE,
        DAY,
        _COMPONENT,
        *_TEST,
        Column(
            "excess_k", "DOUBLE", "Warmth over the sisters', or the phases' spread, in 21 days."
        ),
        Column("latest_k", "DOUBLE", "The same in five days."),
        Column("limit_k", "DOUBLE", "What both must pass to open a condition."),
        Column("n_sisters", "INTEGER", "Sister turbines that could be compared."),
    ),
    key=("site", "turbine", "day", "component", "test", "signal"),
)
