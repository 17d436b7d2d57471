"""Which days a model learns from."""

from datetime import date, timedelta

from shared.days import ONE_DAY, Days
from shared.errors import ModelSkipped
from shared.settings.site import SiteSettings

DEFAULT_TRAIN_DAYS = 365
DEFAULT_TRAIN_DAYS_WITH_LIMIT = 730
HOLDOUT_DAYS = 30
MIN_HOLDOUT_DAYS = 7


def training_windows(site: SiteSettings, span: Days, *, is_refit: bool) -> list[Days]:
    """List the windows to try, best first.

    A first fit learns from the start of the record, so that the rest is judged out of sample,
    and falls back on the latest days. A refit, or any fit under ``train_until``, takes the latest.
    """
    first, last = span[0], min(span[1], site.train_until or date.max)
    if last < first:
        raise ModelSkipped(f"There is no data up to train_until, {site.train_until}.")
    default = DEFAULT_TRAIN_DAYS_WITH_LIMIT if site.train_until else DEFAULT_TRAIN_DAYS
    length = timedelta(days=(site.train_days or default) - 1)
    latest = (max(first, last - length), last)
    if is_refit or site.train_until:
        return [latest]
    return list(dict.fromkeys([(first, min(last, first + length)), latest]))


def challenge_windows(site: SiteSettings, span: Days, incumbent_end: date) -> tuple[Days, Days]:
    """Give a challenger's training window, and later days that neither model has learnt from."""
    holdout_days = min(HOLDOUT_DAYS, (span[1] - incumbent_end).days // 2)
    if holdout_days < MIN_HOLDOUT_DAYS:
        raise ModelSkipped(f"Fewer than {2 * MIN_HOLDOUT_DAYS} days have come since the last fit.")
    holdout_start = span[1] - timedelta(days=holdout_days - 1)
    (window,) = training_windows(site, (span[0], holdout_start - ONE_DAY), is_refit=True)
    if window[1] <= incumbent_end:
        raise ModelSkipped("train_until leaves nothing new to learn from.")
    return window, (holdout_start, span[1])
