"""The checked rows, and their daily counts."""

from pv_assets.intake.tables import DAY, RAW_POWER, TRACKER
from shared.lake.schema import Column, Table
from shared.quality.daily import flag_counts_table, quality_days_table

QUALITY_DAYS = quality_days_table(
    "pv",
    TRACKER,
    DAY,
    valid_rows="Valid rows.",
    shares=(
        Column("completeness", "DOUBLE", "Share of daylight that rows cover; 1 in polar night."),
        Column("valid_share", "DOUBLE", "Share of daylight that valid rows cover."),
    ),
)
FLAG_COUNTS = flag_counts_table("pv", TRACKER, DAY)

CHECKED_POWER = Table(
    "pv.checked_power",
    "The rows of `pv.raw_power`, with a reason beside each doubtful reading: `range`, `sentinel`, "
    "`unreadable`, `conflicting_duplicate`, `frozen`, `dead`, `above_global` or `unshaded`. No "
    "row is dropped and no value changed.",
    (
        *RAW_POWER.columns,
        Column("is_daylight", "BOOLEAN", "The sun is at least 3° up.", is_required=True),
        Column(
            "is_valid",
            "BOOLEAN",
            "Power and any irradiance are unflagged and, in daylight, present.",
            is_required=True,
        ),
    ),
    key=RAW_POWER.key,
)
