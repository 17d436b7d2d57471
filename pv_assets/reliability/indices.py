"""Reliability indices, fits and curves for a site's trackers, one by one and pooled."""

from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np
import polars as pl

from pv_assets.reliability import published
from pv_assets.reliability.periods import DOWN, IS_KNOWN, UP, as_spells, bridged_gaps
from pv_assets.reliability.settings import ReliabilitySettings
from shared.reliability.constant_rate import forecast, mean_time
from shared.reliability.curves import failure_bands, rate, renewal_curves
from shared.reliability.durations import Spells
from shared.reliability.families import Exponential, Family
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
YEAR_DAYS = 365.25
# Beyond this, as with a plant's rows, only the pool gets curves.
MAX_TRACKERS_WITH_CURVES = 200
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
    by_tracker = periods.partition_by("tracker", as_dict=True)
    has_curves = days["tracker"].n_unique() <= MAX_TRACKERS_WITH_CURVES
    for (name,), own_days in days.sort("tracker").group_by("tracker", maintain_order=True):
        own = by_tracker.get((name,), periods.clear())
        results[name], _ = _indices(own, own_days, settings, is_pool=False, has_curves=has_curves)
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
    # A day that only its neighbours decide could not have shown a short outage either.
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
    periods: pl.DataFrame,
    days: pl.DataFrame,
    settings: ReliabilitySettings,
    *,
    is_pool: bool,
    has_curves: bool = True,
) -> tuple[Indices, Renewal | None]:
    indices = Indices(_counts(periods, days))
    summary, needed = indices.summary, settings.min_failures
    if summary["observed_availability"] is None:
        summary["reason"] = "No day could be judged working or failed."
        return indices, None

    renewal = None
    if settings.preset == "published":
        up, down = _fit_as_published(indices, periods, needed)
        if not (up and down):
            summary["reason"] = f"The published fit needs {needed} up and down periods."
    else:
        up, down = _at_constant_rates(summary, periods, needed)
        if summary["n_events"] >= needed:
            renewal = estimate_from_days(periods, days, settings)
            up = renewal.life.distribution if renewal.life else up
            down = renewal.repair.distribution if renewal.repair else down
            summary |= _estimates(renewal, is_mostly_censored=_is_mostly_censored(periods))
            for state, fits in ((UP, renewal.up), (DOWN, renewal.down)):
                indices.fits += [_fit_row(state, fit, fit is fits[0], is_pool) for fit in fits]
    if up and down:
        summary["mtbf_days"] = summary["mttf_days"] + summary["mttr_days"]
        summary["availability"] = summary["mttf_days"] / summary["mtbf_days"]
    summary |= {"up_distribution": up and up.name, "down_distribution": down and down.name}
    if has_curves and (up or down):
        indices.curves = _curves(up, down, as_spells(periods))
        t_days = indices.curves["t_days"].to_numpy()
        if renewal and renewal.life:
            bands = failure_bands(renewal.life.resamples, t_days, step=1.0)
            indices.curves = indices.curves.hstack(pl.DataFrame(bands))
        elif up and "mttf_low_days" in summary:
            indices.curves = indices.curves.hstack(_constant_rate_bands(summary, t_days))
    return indices, renewal


def _counts(periods: pl.DataFrame, days: pl.DataFrame) -> Row:
    up_days, down_days = (int(periods.filter(state=each)["min_days"].sum()) for each in (UP, DOWN))
    made_kwh = float(days["energy_kwh"].sum())
    lost_kwh = float((periods if "lost_energy_kwh" in periods else days)["lost_energy_kwh"].sum())
    observed = up_days / (up_days + down_days) if periods.height else None
    return {
        "n_failures": int(periods["is_new_failure"].sum()),
        "n_events": count_events(periods),
        "up_days": up_days,
        "down_days": down_days,
        "availability": observed,
        "observed_availability": observed,
        "energy_availability": made_kwh / (made_kwh + lost_kwh) if made_kwh > 0 else None,
        "unknown_share": 1 - days.filter(IS_KNOWN).height / days.height if days.height else None,
    }


def _at_constant_rates(
    summary: Row, periods: pl.DataFrame, needed: int
) -> tuple[Family | None, Family | None]:
    """Add the means that any number of failures allows, and next year's failures."""
    state, is_same_tracker = pl.col("state"), pl.col("tracker") == pl.col("tracker").shift()
    # The unknown days beside a change may belong to either period.
    periods = periods.with_columns(
        days=(pl.col("min_days") + pl.coalesce("max_days", "min_days")) / 2,
        is_change=(is_same_tracker & (state != state.shift())).fill_null(False),
    )
    onsets, n_repairs = (
        periods.filter("is_change", state == DOWN),
        periods.filter("is_change", state == UP).height,
    )
    up_days, down_days = (float(periods.filter(state=each)["days"].sum()) for each in (UP, DOWN))
    if not up_days:
        summary["reason"] = "It has never been seen to track, so no failure has been seen to begin."
        return None, None
    # A stop of most of a site is one event, which widens the intervals and leaves the means.
    n_events = min(
        count_events(periods.with_columns(is_new_failure=pl.col("is_change") & (state == DOWN))),
        onsets.height,
    )
    per_event = n_events / onsets.height if onsets.height else 1
    life, n_trackers = mean_time(up_days * per_event, n_events), periods["tracker"].n_unique()
    ahead = forecast(
        n_events, (up_days + down_days) * per_event, YEAR_DAYS * n_trackers * per_event
    )
    summary |= _columns(
        "next_year_failures", "", Estimate(*(n / per_event for n in astuple(ahead)))
    )
    if not n_events:
        summary["mttf_low_days"] = life.low
        summary["reason"] = (
            f"No failure began in {up_days:,.0f} days up, so MTTF has only a lower bound."
        )
        return None, None
    summary |= _columns("mttf", "_days", life)
    summary["reason"] = (
        f"A constant rate is assumed: other distributions need {needed} failures and repairs."
    )
    if n_repairs:
        summary |= _columns("mttr", "_days", mean_time(down_days, n_repairs))
    return _exponential(life.value), _exponential(summary["mttr_days"]) if n_repairs else None


def _exponential(mean_days: float) -> Family:
    """Give the exponential whose times, rounded up to whole days, have this mean."""
    return Exponential(1.0, -1 / np.log1p(-1 / max(mean_days, 1.001)))


def _constant_rate_bands(summary: Row, t_days: np.ndarray) -> pl.DataFrame:
    short, long = (_exponential(summary[f"mttf_{end}_days"]) for end in ("low", "high"))
    return pl.DataFrame(
        _interval("reliability", "", short.survival(t_days), long.survival(t_days))
        | _interval("failure_rate", "", rate(long, t_days, 1.0), rate(short, t_days, 1.0))
    )


def _is_mostly_censored(periods: pl.DataFrame) -> bool:
    """Most up times outlast the record, so a fitted mean would rest on its family's unseen tail."""
    up = periods.filter(state=UP)
    return 2 * int(up["is_censored"].sum()) > up.height


def _columns(name: str, unit: str, estimate: Estimate | None) -> Row:
    if estimate is None:
        return {}
    return {f"{name}{unit}": estimate.value} | _interval(name, unit, estimate.low, estimate.high)


def _estimates(renewal: Renewal, *, is_mostly_censored: bool) -> Row:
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
    means = _columns("mttr", "_days", renewal.mttr)
    if is_mostly_censored or not renewal.life:
        reasons.append("MTTF is the time up per failure, as most up times were not seen whole.")
    else:
        means |= _columns("mttf", "_days", renewal.mttf) | _columns(
            "availability", "", renewal.availability
        )
    return (
        means
        | tests
        | {"trend_shape": trend and trend.growth_shape, "reason": " ".join(reasons) or None}
    )


def _interval(name: str, unit: str, low: object, high: object) -> Row:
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
    chosen: dict[str, Family] = {}
    times = zip(
        (UP, DOWN), ("mttf_days", "mttr_days"), published.published_times(periods), strict=True
    )
    for state, column, days in times:
        fits = published.scored_fits(days, is_operating=state == UP) if days.size >= needed else []
        for name, fit, scores in fits:
            is_chosen, mean_days = state not in chosen, float(fit.mean())
            row = _distribution_row(state, fit, mean_days, is_chosen)
            indices.fits.append(row | scores | {"distribution": name})
            if is_chosen:
                chosen[state], indices.summary[column] = fit, mean_days
    return chosen.get(UP), chosen.get(DOWN)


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
