"""Reliability indices, fits and curves for a site's trackers, one by one and pooled."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from pv_assets.reliability import published
from pv_assets.reliability.periods import DOWN, IS_KNOWN, UP, as_spells, bridged_gaps
from pv_assets.reliability.settings import ReliabilitySettings
from shared.reliability.curves import failure_bands, renewal_curves
from shared.reliability.durations import Spells
from shared.reliability.families import Family
from shared.reliability.fitting import LifeFit, profile_intervals
from shared.reliability.kaplan_meier import fit_p_value, kaplan_meier
from shared.reliability.renewal import (
    SIGNIFICANCE,
    Estimate,
    Renewal,
    estimate_renewal,
    hiding_chances,
)

Row = dict[str, Any]
MIN_COMMON_CAUSE_TRACKERS = 3
MIN_CURVE_DAYS, MAX_CURVE_DAYS = 30, 7300
# Curves end where this little survives. They are daily at first, then ever coarser.
CURVE_TAIL = 0.005
DAILY_POINTS, LATER_POINTS = 200, 100


@dataclass
class Indices:
    """The results for one tracker or for the pool, under the names of the tables' columns."""

    summary: Row
    fits: list[Row] = field(default_factory=list)
    curves: pl.DataFrame = field(default_factory=pl.DataFrame)


def site_indices(
    periods: pl.DataFrame, days: pl.DataFrame, settings: ReliabilitySettings | None = None
) -> dict[str | None, Indices]:
    """Give each tracker's indices by its name, and the pool's under None.

    Parameters
    ----------
    periods : polars.DataFrame
        Output of `find_periods`, with ``tracker``.
    days : polars.DataFrame
        ``tracker``, ``day``, ``state``, ``energy_kwh`` and ``lost_energy_kwh`` for every day.

    References
    ----------
    .. [1] The DKASC tracker study, MTTF, MTTR, availability and their curves. See "Periods and
           indices" in docs/methods/trackers.md.
    """
    settings = settings or ReliabilitySettings()
    periods = periods.sort("tracker", "start_day")
    results: dict[str | None, Indices] = {}
    for (name,), own_days in days.sort("tracker").group_by("tracker", maintain_order=True):
        results[name], _ = _indices(periods.filter(tracker=name), own_days, settings, is_pool=False)
    results[None], renewal = _indices(periods, days, settings, is_pool=True)
    if renewal and renewal.pooling:
        names = periods["tracker"].unique(maintain_order=True)
        for name, mean_days in zip(names, renewal.pooling.shrunken_means.tolist(), strict=True):
            results[name].summary["shrunken_mttf_days"] = mean_days
    return results


def estimate_from_days(
    periods: pl.DataFrame, days: pl.DataFrame, settings: ReliabilitySettings
) -> Renewal:
    """Fit the periods, allowing for those that cloudy or missing days hid altogether."""
    gaps = bridged_gaps(days, settings.max_gap_days)
    watched_days = days.filter(IS_KNOWN).height + int(gaps.sum())
    return estimate_renewal(
        as_spells(periods),
        min_ended=settings.min_failures,
        hiding=hiding_chances(gaps, watched_days),
    )


def count_events(periods: pl.DataFrame) -> int:
    """Count failures, taking as one those that stop most of a site on the same day."""
    most = max(MIN_COMMON_CAUSE_TRACKERS, periods["tracker"].n_unique() // 2 + 1)
    together = periods.filter("is_new_failure").group_by("start_day").len()["len"].to_numpy()
    return int(np.where(together >= most, 1, together).sum())


def _indices(
    periods: pl.DataFrame, days: pl.DataFrame, settings: ReliabilitySettings, *, is_pool: bool
) -> tuple[Indices, Renewal | None]:
    indices = Indices(_counts(periods, days))
    summary, needed = indices.summary, settings.min_failures
    if summary["n_events"] < needed:
        summary["reason"] = _too_few(summary, needed)
        return indices, None

    renewal = None
    if settings.preset == "published":
        up, down = _fit_as_published(indices, periods, needed)
    else:
        renewal = estimate_from_days(periods, days, settings)
        up, down = (each.distribution if each else None for each in (renewal.life, renewal.repair))
        summary |= _estimates(renewal)
        for state, fits in ((UP, renewal.up), (DOWN, renewal.down)):
            indices.fits += [_fit_row(state, fit, fit is fits[0], is_pool) for fit in fits]
    if up and down:
        summary["mtbf_days"] = summary["mttf_days"] + summary["mttr_days"]
        summary["availability"] = summary["mttf_days"] / summary["mtbf_days"]
    else:
        lacking = " and ".join(state for state, fit in ((UP, up), (DOWN, down)) if not fit)
        summary["reason"] = f"Too few complete {lacking} periods to fit; {needed} are needed."
    summary |= {"up_distribution": up and up.name, "down_distribution": down and down.name}
    if up or down:
        indices.curves = _curves(up, down, as_spells(periods))
    if renewal and renewal.life:
        bands = failure_bands(renewal.life.resamples, indices.curves["t_days"].to_numpy(), step=1.0)
        indices.curves = indices.curves.hstack(pl.DataFrame(bands))
    return indices, renewal


def _counts(periods: pl.DataFrame, days: pl.DataFrame) -> Row:
    up_days, down_days = (int(periods.filter(state=each)["min_days"].sum()) for each in (UP, DOWN))
    known = days.filter(IS_KNOWN)
    made_kwh, lost_kwh = known.select(pl.sum("energy_kwh", "lost_energy_kwh")).row(0)
    observed = up_days / (up_days + down_days) if periods.height else None
    return {
        "n_failures": int(periods["is_new_failure"].sum()),
        "n_events": count_events(periods),
        "up_days": up_days,
        "down_days": down_days,
        "availability": observed,
        "observed_availability": observed,
        "energy_availability": made_kwh / (made_kwh + lost_kwh)
        if made_kwh + lost_kwh > 0
        else None,
        "unknown_share": 1 - known.height / days.height if days.height else None,
    }


def _too_few(counts: Row, needed: int) -> str:
    if counts["observed_availability"] is None:
        return "No day could be judged working or failed."
    return (
        f"Too few failures to fit: {counts['n_events']} in {counts['up_days']} days up and "
        f"{counts['down_days']} down, where {needed} are needed."
    )


def _estimates(renewal: Renewal) -> Row:
    def columns(name: str, unit: str, estimate: Estimate | None) -> Row:
        if estimate is None:
            return {}
        return {f"{name}{unit}": estimate.value} | _interval(
            name, unit, estimate.low, estimate.high
        )

    trend = renewal.trend
    tests = {
        "trend_p": trend and trend.p_value,
        "independence_p": renewal.independence_p,
        "pooling_p": renewal.pooling and renewal.pooling.p_value,
    }
    cautions = {
        "trend_p": "The failure rate changes over the record, so MTTF is only its average.",
        "independence_p": "Successive periods are not independent.",
        "pooling_p": "The trackers do not fail alike; see each one's shrunken_mttf_days.",
    }
    reasons = [
        cautions[name] for name, p in tests.items() if isinstance(p, float) and p < SIGNIFICANCE
    ]
    return (
        columns("mttf", "_days", renewal.mttf)
        | columns("mttr", "_days", renewal.mttr)
        | columns("availability", "", renewal.availability)
        | tests
        | {"trend_shape": trend and trend.growth_shape, "reason": " ".join(reasons) or None}
    )


def _interval(name: str, unit: str, low: float, high: float) -> Row:
    return {f"{name}_low{unit}": low, f"{name}_high{unit}": high}


def _distribution_row(state: str, distribution: Family, mean_days: float, is_chosen: bool) -> Row:
    return {
        "state": state,
        "distribution": distribution.name,
        "is_chosen": is_chosen,
        "shape": float(distribution.shape),
        "scale_days": float(distribution.scale),
        "mean_days": mean_days,
    }


def _fit_row(state: str, fit: LifeFit, is_chosen: bool, is_pool: bool) -> Row:
    row = _distribution_row(state, fit.distribution, fit.mean, is_chosen) | {"aic": fit.aic}
    if is_chosen:
        for name, ends in profile_intervals(fit).items():
            row |= _interval(name, "_days" if name == "scale" else "", *ends)
    # A hundred refits for each tracker of a large site would cost more than they tell.
    if is_chosen and is_pool:
        row["fit_p"] = fit_p_value(fit, np.random.default_rng(0))
    return row


def _fit_as_published(
    indices: Indices, periods: pl.DataFrame, needed: int
) -> tuple[Family | None, Family | None]:
    operating, repair = published.published_times(periods)
    up = published.fit_operating_times(operating) if operating.size >= needed else None
    down = published.fit_one_line(repair) if repair.size >= needed else None
    for state, column, fit in ((UP, "mttf_days", up), (DOWN, "mttr_days", down)):
        if fit:
            indices.summary[column] = float(fit.mean())
            indices.fits.append(_distribution_row(state, fit, float(fit.mean()), is_chosen=True))
    return up, down


def _curves(up: Family | None, down: Family | None, spells: Spells) -> pl.DataFrame:
    every_day = np.arange(MAX_CURVE_DAYS)
    last_day = max(
        MIN_CURVE_DAYS,
        *(int((fit.survival(every_day) > CURVE_TAIL).sum()) for fit in (up, down) if fit),
    )
    curves = renewal_curves(up, down, step=1.0, steps=last_day)
    t_days = curves.pop("t")
    for name, durations in (("observed_reliability", spells.up), ("unrepaired", spells.down)):
        is_watched = t_days <= durations.typical.max(initial=0)
        curves[name] = np.where(is_watched, kaplan_meier(durations, t_days), np.nan)
    curves["observed_maintainability"] = 1 - curves.pop("unrepaired")
    later = np.geomspace(min(DAILY_POINTS, last_day), last_day, LATER_POINTS).round()
    is_kept = (t_days <= DAILY_POINTS) | np.isin(t_days, later)
    return pl.DataFrame({"t_days": t_days} | curves, nan_to_null=True).filter(is_kept)
