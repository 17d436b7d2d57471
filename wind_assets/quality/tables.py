"""The checked rows, and their daily counts."""

import polars as pl

from shared.lake.schema import Column, Table
from shared.quality.daily import flag_counts_table, quality_days_table
from shared.quality.flags import without_flagged
from wind_assets.intake.tables import DAY, RAW_SCADA, TURBINE
from wind_assets.quality.settings import QualitySite

AIR_DENSITY = Column(
    "air_density_kg_m3", "DOUBLE", "From air temperature, and pressure or altitude."
)
QUALITY_DAYS = quality_days_table(
    "wind",
    TURBINE,
    DAY,
    valid_rows="Rows with usable power and wind.",
    shares=(
        Column("completeness", "DOUBLE", "Share of the day that rows cover."),
        Column("valid_share", "DOUBLE", "Share of the day that valid rows cover."),
        Column("valid_share_margin", "DOUBLE", "`valid_share` less the site's minimum."),
    ),
)
FLAG_COUNTS = flag_counts_table("wind", TURBINE, DAY)


def _site_columns(site: QualitySite) -> list[Column]:
    return [*RAW_SCADA.columns_for(site), *([AIR_DENSITY] if site.columns.ambient_temp_c else [])]


CHECKED_SCADA = Table(
    "wind.checked_scada",
    "The rows of `wind.raw_scada`, with a reason beside each doubtful reading: `range`, "
    "`sentinel`, `unreadable`, `conflicting_duplicate`, `frozen`, `spike`, `forward_filled` or "
    "`power_without_wind`. No row is dropped and no value changed.",
    (
        *RAW_SCADA.columns,
        Column("is_valid", "BOOLEAN", "Power and wind are there, unflagged.", is_required=True),
    ),
    key=RAW_SCADA.key,
    site_columns=_site_columns,
)


def usable_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Make rows of ``wind.checked_scada`` into what methods take: flagged readings are null."""
    return without_flagged(rows).drop("site", "source_file", strict=False)
