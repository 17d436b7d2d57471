"""The ``wind.checked_scada`` asset, with its daily figures and its checks."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from shared.lake.schema import Column, Table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.quality.daily import count_flags, count_rows, flag_counts_table, quality_days_table
from shared.quality.flags import without_flagged
from shared.quality.suites import between, contract_check, quality_check
from wind_assets.quality.checks import check_scada
from wind_assets.raw import DAY, RAW_SCADA, RAW_STEP, TURBINE, WIND
from wind_assets.settings import WindSite

SECONDS_PER_DAY = 86_400
AIR_DENSITY = Column(
    "air_density_kg_m3", "DOUBLE", "From air temperature, and pressure or altitude."
)


def _site_columns(site: WindSite) -> list[Column]:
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


def _check(work: Work) -> Outputs:
    site: WindSite = work.settings
    checked = check_scada(work.read(RAW_SCADA), site.spec(work.unit), site.quality)
    return {
        CHECKED_SCADA: checked,
        QUALITY_DAYS: _summarise_days(checked, work.days, site.quality.min_valid_share),
        FLAG_COUNTS: count_flags(checked),
    }


def _summarise_days(checked: pl.DataFrame, days: Sequence[date], minimum: float) -> pl.DataFrame:
    daily = count_rows(checked, days, covered=pl.col("interval_s") / SECONDS_PER_DAY)
    daily = daily.with_columns(pl.col("completeness", "valid_share").round(6))
    return daily.with_columns(valid_share_margin=pl.col("valid_share") - minimum)


CHECKED_STEP = Step(
    WIND,
    Grain.DAY,
    (CHECKED_SCADA, QUALITY_DAYS, FLAG_COUNTS),
    inputs=(Input(RAW_STEP, days_before=1, days_after=1),),
    compute=_check,
    settings=lambda site, turbine: (site.spec(turbine), site.quality),
    checks=(
        contract_check(CHECKED_SCADA, between("interval_s", "last no time", min_value=1)),
        quality_check(
            QUALITY_DAYS,
            "Every turbine-day has enough valid rows. Poor days only warn.",
            between("n_rows", "have no data", min_value=1),
            between("valid_share_margin", "have too few valid rows", min_value=0),
        ),
    ),
)


def usable_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Make rows of ``wind.checked_scada`` into what methods take: flagged readings are null."""
    return without_flagged(rows).drop("site", "source_file", strict=False)
