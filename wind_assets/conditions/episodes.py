"""Joins a part's daily evidence into conditions, and puts each into words."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import polars as pl

from wind_assets.conditions.comparison import SISTERS

# It closes when three weeks lie under the first share of the limit, or five days under the second.
RELEASE, QUICK_RELEASE = 0.6, 0.3
MERGE_WITHIN = timedelta(days=30)

_EXCESS, _LATEST, _LIMIT = pl.col("excess_k"), pl.col("latest_k"), pl.col("limit_k")


def find_conditions(
    days: pl.DataFrame,
    repairs: Mapping[str, Sequence[date]],
    last_day: date,
    names: Mapping[str, str] | None = None,
) -> list[dict[str, Any]]:
    """Give one turbine's conditions, as rows of ``wind.conditions``.

    Parameters
    ----------
    days : polars.DataFrame
        Its rows of `compare_parts`.
    repairs : Mapping
        The days of its logged repairs, by part. Each closes what is open.
    last_day : datetime.date
        The end of its data.
    names : Mapping, optional
        The user's own header for each signal.
    """
    opens = pl.min_horizontal(_EXCESS, _LATEST) > _LIMIT
    closes = (_EXCESS < RELEASE * _LIMIT) | (_LATEST < QUICK_RELEASE * _LIMIT)
    is_open = pl.when(opens).then(True).when(closes).then(False).forward_fill().fill_null(False)
    found = []
    for (component,), own in days.partition_by("component", as_dict=True).items():
        for since, until in pairwise([date.min, *repairs.get(str(component), ()), None]):
            spell = own.filter(pl.col("day") > since, pl.col("day") <= (until or date.max))
            spell = spell.with_columns(is_open=is_open.over("test", "signal"))
            for first, last in _spans(spell):
                during = spell.filter("is_open", pl.col("day").is_between(first, last or date.max))
                found.append(
                    {
                        "component": component,
                        "first_day": first,
                        "last_day": last or until or last_day,
                        "is_open": not (last or until),
                    }
                    | _described(during, names or {})
                )
    return found


def _spans(spell: pl.DataFrame) -> list[tuple[date, date | None]]:
    """Give the first and last day on which any of a part's tests is open; None while one is."""
    is_open = pl.col("is_open")
    # A test that has no evidence on some day stays as it was.
    change = (is_open.cast(pl.Int32) - is_open.shift(fill_value=False)).over("test", "signal")
    days = spell.with_columns(change=change).group_by("day").agg(pl.sum("change")).sort("day")
    spans: list[tuple[date, date | None]] = []
    for day, n_open in days.select("day", pl.col("change").cum_sum()).rows():
        first, last = spans[-1] if spans else (day, date.min)
        if n_open and last:
            is_back = day - last <= MERGE_WITHIN
            spans[len(spans) - is_back :] = [(first if is_back else day, None)]
        elif not n_open and last is None:
            spans[-1] = first, day - timedelta(days=1)
    return spans


def _described(during: pl.DataFrame, names: Mapping[str, str]) -> dict[str, object]:
    tests = during.group_by("test", "signal").agg(
        pl.median("excess_k", "limit_k"), pl.max("n_sisters"), weight=(_EXCESS / _LIMIT).sum()
    )
    main = tests.sort("weight", "signal", descending=[True, False]).row(0, named=True)
    signals = ", ".join(names.get(signal, signal) for signal in main["signal"].split(", "))
    size_k, n_sisters = main["excess_k"], main["n_sisters"]
    if main["test"] == SISTERS:
        sisters = "its sister" if n_sisters == 1 else f"{n_sisters} sister turbines"
        finding = (
            f"{signals} runs {size_k:.0f} K warmer than on {sisters}, in the same wind and load"
        )
    else:
        finding = f"Under load, the phases ({signals}) lie {size_k:.0f} K apart"
    return {
        "size_k": round(size_k, 1),
        "test": main["test"],
        "signal": main["signal"],
        "evidence": f"{finding}. Up to {main['limit_k']:.0f} K would be usual.",
    }
