"""Decides whose periods make a site's indices: its meters', its rows', or its tickets'."""

import polars as pl

from pv_assets.reliability.indices import Indices, site_indices
from pv_assets.reliability.periods import find_periods
from pv_assets.reliability.settings import ReliabilitySettings
from pv_assets.reliability.tickets import agreement, ticket_days
from shared.reading.roster import Roster


def as_trackers(periods: pl.DataFrame, days: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Make trackers of rows. A name that several meters use gets its meter's before it."""
    names = days.select("tracker", "row").unique()
    is_shared = pl.len().over("row") > 1
    names = names.with_columns(
        name=pl.when(is_shared)
        .then(pl.concat_str("tracker", "row", separator=" "))
        .otherwise("row")
    )
    periods, days = (
        rows.join(names, ["tracker", "row"])
        .drop("row")
        .rename({"tracker": "meter", "name": "tracker"})
        for rows in (periods, days)
    )
    return periods, days


def fleet_indices(
    meters: tuple[pl.DataFrame, pl.DataFrame],
    rows: tuple[pl.DataFrame, pl.DataFrame],
    tickets: pl.DataFrame,
    settings: ReliabilitySettings,
) -> dict[str | None, Indices]:
    """Give the indices of each tracker and row, and of the pool, from periods and days of each.

    A meter's rows stand for it in the pool. Tickets replace the measurements where they hold more
    failures and cover a longer time.
    """
    row_periods, row_days = as_trackers(*rows)
    meter_of = dict(row_days.select("tracker", "meter").unique().rows())
    has_rows = pl.col("tracker").is_in(set(meter_of.values()))
    periods, days = (
        pl.concat([whole.filter(~has_rows), own], how="diagonal")
        for whole, own in zip(meters, (row_periods, row_days), strict=True)
    )
    measured = Roster({name: name for name in days["tracker"].unique()})
    tickets = tickets.with_columns(
        pl.col("tracker").replace(
            {name: measured.find(name) or name for name in tickets["tracker"]}
        )
    )

    by_ticket = ticket_days(tickets, measured.units) if tickets.height else days.clear()
    is_ticketed = (
        tickets.height > periods["is_new_failure"].sum()
        and by_ticket["day"].n_unique() > 1.5 * days["day"].n_unique()
    )
    if is_ticketed:
        results = _ticket_indices(tickets, by_ticket, settings)
    else:
        results = site_indices(periods, days, settings)
        if meter_of:
            whole = site_indices(meters[0].filter(has_rows), meters[1].filter(has_rows), settings)
            results = {
                name: own
                for name, own in whole.items()
                if own.summary["up_days"] + own.summary["down_days"]
            } | results
            made_kwh, lost_kwh = (
                float(meters[1]["energy_kwh"].sum()),
                float(periods["lost_energy_kwh"].sum()),
            )
            results[None].summary["energy_availability"] = (
                made_kwh / (made_kwh + lost_kwh) if made_kwh > 0 else None
            )
    for name, indices in results.items():
        indices.summary |= {
            "source": "tickets" if is_ticketed else "measurements",
            "meter": meter_of.get(name),
        }
    if tickets.height and periods.height:
        counts = agreement(tickets, periods)
        for own in pl.concat([counts, counts.sum()]).to_dicts():
            results[own.pop("tracker")].summary |= own
    return results


def _ticket_indices(
    tickets: pl.DataFrame, days: pl.DataFrame, settings: ReliabilitySettings
) -> dict[str | None, Indices]:
    periods = pl.concat(
        find_periods(own).with_columns(tracker=pl.lit(own["tracker"][0]))
        for own in days.partition_by("tracker")
    )
    results = site_indices(periods, days, settings)
    if not tickets["closed"].count():
        for indices in results.values():
            unknown = [
                name
                for name in indices.summary
                if "availability" in name or name.startswith(("mttr", "mtbf", "down_"))
            ]
            indices.summary |= dict.fromkeys(unknown)
            indices.summary["reason"] = " ".join(
                filter(None, ["No ticket says when it was closed.", indices.summary.get("reason")])
            )
            indices.fits = [fit for fit in indices.fits if fit["state"] == "up"]
            indices.curves = indices.curves.select(pl.exclude("^.*(maintain|repair|availab).*$"))
    return results
