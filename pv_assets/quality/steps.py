"""The ``pv.checked_power`` asset, with its daily figures and its checks."""

from pv_assets.intake.settings import PvPlant
from pv_assets.intake.steps import PV, RAW_STEP
from pv_assets.intake.tables import RAW_POWER
from pv_assets.quality.tables import CHECKED_POWER, FLAG_COUNTS, QUALITY_DAYS
from shared.pipeline.expectations import between, contract_check, quality_check
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.quality.daily import count_flags

MIN_VALID_SHARE = 0.8


def _check(work: Work[PvPlant]) -> Outputs:
    from pv_assets.quality.checks import check_power, summarise_days

    site = work.settings
    checked = check_power(
        work.read(RAW_POWER),
        site.spec(work.unit),
        site.location,
        needs_light=site.columns.has_light,
        is_published=site.has_published_checks,
    )
    return {
        CHECKED_POWER: checked,
        QUALITY_DAYS: summarise_days(checked, work.days, site.location),
        FLAG_COUNTS: count_flags(checked),
    }


CHECKED_STEP = Step(
    PV,
    Grain.DAY,
    (CHECKED_POWER, QUALITY_DAYS, FLAG_COUNTS),
    inputs=(Input(RAW_STEP, days_before=1, days_after=1),),
    compute=_check,
    settings=lambda site, tracker: (
        site.spec_of(tracker),
        site.location,
        site.columns.has_light,
        site.has_published_checks,
    ),
    checks=(
        contract_check(CHECKED_POWER, between("interval_s", "last no time", min_value=1)),
        quality_check(
            QUALITY_DAYS,
            "Every tracker-day has enough valid daylight rows. Poor days only warn.",
            between("completeness", "have no daylight data", min_value=1e-9),
            between("valid_share", "have too few valid rows", min_value=MIN_VALID_SHARE),
        ),
    ),
    revision=2,
)
