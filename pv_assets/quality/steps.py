"""The ``pv.checked_power`` asset, with its daily figures and its checks."""

from pv_assets.raw import DAY, PV, RAW_POWER, RAW_STEP, TRACKER
from pv_assets.settings import PvSite
from shared.lake.schema import Column, Table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.quality.daily import count_flags, flag_counts_table, quality_days_table
from shared.quality.suites import between, contract_check, quality_check

MIN_VALID_SHARE = 0.8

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
            "Power and GHI are unflagged and, in daylight, present.",
            is_required=True,
        ),
    ),
    key=RAW_POWER.key,
)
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


def _check(work: Work) -> Outputs:
    from pv_assets.quality.checks import check_power, summarise_days

    site: PvSite = work.settings
    checked = check_power(work.read(RAW_POWER), site.spec(work.unit), site.location)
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
    settings=lambda site, tracker: (site.spec_of(tracker), site.location),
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
