"""The ``wind.checked_scada`` asset, with its daily figures and its checks."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from shared.pipeline.expectations import between, contract_check, quality_check
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.quality.daily import count_flags, count_rows
from shared.quality.runs import DAY_S
from wind_assets.intake.steps import RAW_STEP, WIND
from wind_assets.intake.tables import RAW_SCADA
from wind_assets.quality.checks import check_scada
from wind_assets.quality.settings import QualitySite
from wind_assets.quality.tables import CHECKED_SCADA, FLAG_COUNTS, QUALITY_DAYS


def _check(work: Work[QualitySite]) -> Outputs:
    site = work.settings
    checked = check_scada(work.read(RAW_SCADA), site.spec(work.unit), site.quality)
    return {
        CHECKED_SCADA: checked,
        QUALITY_DAYS: _summarise_days(checked, work.days, site.quality.min_valid_share),
        FLAG_COUNTS: count_flags(checked),
    }


def _summarise_days(checked: pl.DataFrame, days: Sequence[date], minimum: float) -> pl.DataFrame:
    daily = count_rows(checked, days, covered=pl.col("interval_s") / DAY_S)
    daily = daily.with_columns(pl.col("completeness", "valid_share").round(6))
    return daily.with_columns(valid_share_margin=pl.col("valid_share") - minimum)


CHECKED_STEP = Step(
    WIND,
    Grain.DAY,
    (CHECKED_SCADA, QUALITY_DAYS, FLAG_COUNTS),
    inputs=(Input(RAW_STEP, days_before=1, days_after=1),),
    compute=_check,
    settings=lambda site, turbine: (site.spec(turbine), site.quality),
    revision=2,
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
