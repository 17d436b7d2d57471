"""Holds each part against the same part on its sisters, and its phases against each other."""

import re
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

SISTERS, PHASES = "sisters", "phases"
WINDOW_DAYS, LATEST_DAYS, SPREAD_DAYS = 21, 5, 180
MIN_DAYS, MIN_HOURS = 7, 40.0
# Like parts under like load that differ by 4 K are a probable deficiency (ANSI/NETA MTS, table
# 100.18). A pair of sensors adds up to 1 K.
FLOOR_K = 5.0
SPREADS = 3.0
# With fewer than two sisters, nothing tells how much healthy parts differ.
LONE_FLOOR_K = 2 * FLOOR_K
# A transformer's middle limb is cooled least, by up to about this much.
MIDDLE_LIMB_K = 15.0

_PHASE = re.compile(r"(?<![a-z])[uvwabcrst](?![a-z])|(?<![0-9])[123](?![0-9])")
_WINDING = re.compile(
    r"phase|phs|wind(ing|g)|wdg|stator|coil|trafo|transf|trf|igbt|(?<![a-z])l[123]"
)
_TRANSFORMER = re.compile(r"trafo|transf|trf")
_EXCESS, _WEIGHT = pl.col("excess_k"), pl.col("weight")
_SERIES = ("component", "test", "signal")


def phase_groups(component: str, signals: Sequence[str]) -> list[list[str]]:
    """Find the threes of a part's sensors that differ only in a phase's number or letter."""
    groups: dict[tuple[str, str], list[str]] = {}
    for signal in sorted(signals):
        name = signal.removesuffix("_c")
        if _WINDING.search(name) or component.casefold() in ("generator", "transformer"):
            for mark in _PHASE.finditer(name):
                groups.setdefault((name[: mark.start()], name[mark.end() :]), []).append(signal)
    return [group for group in groups.values() if len(group) == 3]


def compare_parts(
    heat: pl.DataFrame,
    components: Mapping[str, Sequence[str]],
    repairs: Mapping[tuple[str, str], Sequence[date]],
) -> pl.DataFrame:
    """Give each sister turbine's daily evidence, from that day and earlier ones only.

    Days are compared class by class of load, which takes out weather and load without any model,
    and high load counts most.

    Parameters
    ----------
    heat : polars.DataFrame
        `daily_heat` of turbines of one model, with ``turbine``.
    components : Mapping
        Each part's temperature columns.
    repairs : Mapping
        The days of logged repairs, by turbine and part. Each starts its evidence afresh.

    Returns
    -------
    polars.DataFrame
        ``turbine, day, component, test, signal``; the mean ``excess_k`` of three weeks and the
        ``latest_k`` of five days; their ``limit_k``; and ``n_sisters``. [K]

    References
    ----------
    .. [1] Sunvane's own method. See "Standing conditions" in docs/methods/normal-behaviour.md.
    """
    owners = {signal: name for name, own in reversed(list(components.items())) for signal in own}
    heat = heat.with_columns(
        component=pl.col("signal").replace_strict(owners, default=None, return_dtype=pl.String),
        weight=pl.col("hours") * pl.col("load") ** 2,
    ).drop_nulls("component")
    moment = ("day", "signal", "load_class")
    warmth = heat.filter(pl.len().over(moment) > 1).with_columns(
        test=pl.lit(SISTERS), excess_k=pl.col("mean_c") - pl.median("mean_c").over(moment)
    )
    imbalances = [
        _imbalance(
            heat, group, is_transformer=bool(_TRANSFORMER.search(f"{name} {group[0]}".lower()))
        )
        for name, own in components.items()
        for group in phase_groups(name, own)
    ]
    columns = ["turbine", "day", *_SERIES, "excess_k", "weight", "hours"]
    evidence = pl.concat(part.select(columns) for part in (warmth, *imbalances))
    return _against_the_fleet(_trailing(evidence, repairs))


def _imbalance(heat: pl.DataFrame, group: list[str], *, is_transformer: bool) -> pl.DataFrame:
    allowance_k = MIDDLE_LIMB_K * is_transformer * (pl.col("signal") == group[1])
    counted_c = pl.col("mean_c") - allowance_k
    return (
        heat.filter(pl.col("signal").is_in(group))
        .group_by("turbine", "day", "load_class", "component")
        .agg(pl.min("weight", "hours"), n=pl.len(), excess_k=counted_c.max() - pl.min("mean_c"))
        .filter(n=3)
        .with_columns(test=pl.lit(PHASES), signal=pl.lit(", ".join(group)))
    )


def _trailing(
    evidence: pl.DataFrame, repairs: Mapping[tuple[str, str], Sequence[date]]
) -> pl.DataFrame:
    series = ("turbine", *_SERIES)
    logged = pl.DataFrame(
        [(*part, day) for part, days in repairs.items() for day in days],
        {"turbine": pl.String, "component": pl.String, "repaired": pl.Date},
        orient="row",
    )
    days = (
        evidence.sort("day", "weight")
        .group_by(*series, "day", maintain_order=True)
        .agg(pl.sum("weight", "hours"), weighted=(_EXCESS * _WEIGHT).sum())
        .join_asof(
            logged.sort("repaired"),
            left_on="day",
            right_on="repaired",
            by=["turbine", "component"],
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .with_columns(n_days=pl.lit(1))
    )

    def total(name: str, n_days: int) -> pl.Expr:
        # Only days with load count, so that a calm neither opens nor closes anything.
        return pl.col(name).rolling_sum(n_days, min_samples=1).over(*series, "repaired")

    is_known = (total("n_days", WINDOW_DAYS) >= MIN_DAYS) & (
        total("hours", WINDOW_DAYS) >= MIN_HOURS
    )
    return days.select(
        *series,
        "day",
        excess_k=pl.when(is_known).then(
            total("weighted", WINDOW_DAYS) / total("weight", WINDOW_DAYS)
        ),
        latest_k=total("weighted", LATEST_DAYS) / total("weight", LATEST_DAYS),
    ).drop_nulls("excess_k")


def _carried_forward(days: pl.DataFrame) -> pl.DataFrame:
    """Keep a sister in the comparison through a few days without load."""
    series = ["turbine", *_SERIES]
    grid = days.select(series).unique().join(days.select("day").unique(), how="cross")
    return (
        grid.sort("day")
        .join_asof(
            days.with_columns(seen="day"),
            on="day",
            by=series,
            tolerance=f"{WINDOW_DAYS}d",
            check_sortedness=False,
        )
        .drop_nulls("seen")
    )


def _against_the_fleet(days: pl.DataFrame) -> pl.DataFrame:
    """Take each turbine's level and limit from the others', so that it has no say in its own."""
    moment = (*_SERIES, "day")
    days = _carried_forward(days).sort("excess_k", "turbine")
    n_sisters, place = pl.len().cast(pl.Int64) - 1, pl.int_range(pl.len())

    def of_sisters(share: float) -> pl.Expr:
        exact = share * (n_sisters - 1)
        below, above = (
            _EXCESS.gather((at + (at >= place)).clip(0, n_sisters))
            for at in (exact.floor().cast(pl.Int64), exact.ceil().cast(pl.Int64))
        )
        return (below + (exact - exact.floor()) * (above - below)).over(moment)

    days = days.with_columns(
        n_sisters=n_sisters.over(moment),
        low=of_sisters(0.16),
        usual=of_sisters(0.5),
        high=of_sisters(0.84),
    )
    n, usual, is_warmth = pl.col("n_sisters"), pl.col("usual"), pl.col("test") == SISTERS
    # Few sisters give an unsure level and an unsure spread.
    by_spread_k = SPREADS * (1 + 1 / n) * (pl.col("high") - pl.col("low")) / 2
    # Sisters that happen to agree for a while, or on one sensor, do not make the limit narrow.
    part = ("turbine", "component", "test")
    own_k = pl.col("fleet_limit_k")
    days = days.with_columns(
        fleet_limit_k=pl.when(is_warmth).then(by_spread_k).otherwise(2 * usual)
    )
    days = days.sort("day").with_columns(
        pl.max_horizontal(
            own_k, own_k.rolling_mean(SPREAD_DAYS, min_samples=1).over("turbine", *_SERIES)
        )
    )
    fleet_limit_k = pl.max_horizontal(own_k, own_k.mean().over(*part, "day"))
    limit_k = (
        pl.when(n < 2)
        .then(LONE_FLOOR_K)
        .otherwise(pl.max_horizontal(FLOOR_K * np.sqrt(1 + 1 / n), fleet_limit_k))
    )
    level_k = pl.when(is_warmth).then(usual).otherwise(0)
    return (
        days.select(
            "turbine",
            *moment,
            "n_sisters",
            (pl.col("excess_k", "latest_k") - level_k).round(2),
            limit_k=limit_k.round(2),
            is_kept=(~is_warmth | (n > 0)) & (pl.col("seen") == pl.col("day")),
        )
        .filter("is_kept")
        .drop("is_kept")
        .sort("turbine", *moment)
    )
