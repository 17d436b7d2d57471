"""The ``pv.periods`` and ``pv.reliability`` assets."""

import polars as pl

from pv_assets.detection.row_steps import ROW_DAYS_STEP
from pv_assets.detection.steps import TRACKER_DAYS_STEP
from pv_assets.detection.tables import ROW_DAYS, TRACKER_DAYS
from pv_assets.intake.steps import PV, TRACKERS_STEP
from pv_assets.intake.tables import FAILURES, TRACKERS
from pv_assets.reliability.periods import find_periods, find_periods_as_published
from pv_assets.reliability.settings import ReliabilitySite
from pv_assets.reliability.tables import (
    PERIODS,
    RELIABILITY,
    RELIABILITY_CURVES,
    RELIABILITY_FITS,
    ROW_PERIODS,
)
from pv_assets.reliability.tickets import tracker_tickets
from shared.markdown import markdown_plot, markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work


def _find_periods(work: Work[ReliabilitySite]) -> Outputs:
    site, days = work.settings, work.read(TRACKER_DAYS)
    settings = site.reliability
    if site.spec(work.unit).mount == "fixed":
        return {}
    if settings.preset == "published":
        return {PERIODS: find_periods_as_published(days)}
    tickets = tracker_tickets(work.read(FAILURES.table), site.location)
    is_in_logbook = pl.col("day").is_in([*tickets["opened"], *tickets["closed"].drop_nulls()])
    rows = [
        find_periods(
            own.with_columns(loss_if_stalled_kwh="lost_energy_kwh"), settings.max_gap_days
        ).with_columns(row=pl.lit(name))
        for (name,), own in _row_days(work).partition_by("row", as_dict=True).items()
    ]
    return {
        PERIODS: find_periods(
            days.with_columns(is_in_logbook=is_in_logbook), settings.max_gap_days
        ),
        ROW_PERIODS: pl.concat(rows) if rows else ROW_PERIODS.empty(),
    }


def _row_days(work: Work[ReliabilitySite]) -> pl.DataFrame:
    # Read for one meter at a time: a batch of meters has forty times as many rows.
    return (
        work.read(ROW_DAYS, days=work.span)
        if work.settings.columns.row_patterns
        else ROW_DAYS.empty()
    )


def _estimate(work: Work[ReliabilitySite]) -> Outputs:
    from pv_assets.reliability.fleet import fleet_indices
    from pv_assets.reliability.indices import Indices

    site = work.settings
    columns = ["state", "energy_kwh", "lost_energy_kwh", "stall_evidence"]
    fixed = work.read(TRACKERS).filter(mount="fixed")["tracker"].to_list()
    days = work.read(TRACKER_DAYS, columns=columns).filter(~pl.col("tracker").is_in(fixed))
    results = fleet_indices(
        (work.read(PERIODS), days),
        (work.read(ROW_PERIODS), work.read(ROW_DAYS, columns=columns)),
        tracker_tickets(work.read(FAILURES.table), site.location),
        site.reliability,
    )
    for name in [*fixed, *[None] * (bool(fixed) and len(results) == 1)]:
        results[name] = Indices(
            {
                "n_failures": 0,
                "reason": "A fixed array has no tracker to fail.",
                "availability": None,
            }
        )

    def stacked(frames: dict[str | None, pl.DataFrame]) -> pl.DataFrame:
        named = [
            rows.with_columns(tracker=pl.lit(name, pl.String))
            for name, rows in frames.items()
            if rows.height
        ]
        return pl.concat(named, how="diagonal_relaxed") if named else pl.DataFrame()

    summaries = stacked({name: pl.DataFrame([each.summary]) for name, each in results.items()})
    heads = work.read(TRACKERS).select("tracker", "heads")
    return {
        # Heads behind one meter are in series: the tracker is up only while all of them are.
        RELIABILITY: summaries.join(heads, on="tracker", how="left").with_columns(
            head_availability=pl.col("availability").cast(pl.Float64) ** (1 / pl.col("heads"))
        ),
        RELIABILITY_FITS: stacked(
            {name: pl.DataFrame(each.fits) for name, each in results.items()}
        ),
        RELIABILITY_CURVES: stacked({name: each.curves for name, each in results.items()}),
    }


def _preview_outages(work: Work[ReliabilitySite], outputs: Outputs) -> str:
    outages = outputs[PERIODS].filter(state="down").sort("start_day", descending=True)
    return markdown_table(
        outages.select("start_day", "end_day", "lost_energy_kwh", "stall_tilt_deg")
    )


def _preview_indices(work: Work[ReliabilitySite], outputs: Outputs) -> str:
    shown = outputs[RELIABILITY].sort("tracker").with_columns(pl.col("tracker").fill_null("all"))
    pool = outputs[RELIABILITY_CURVES].filter(pl.col("tracker").is_null()).sort("t_days")
    plot = markdown_plot(
        "Chance of no stall yet",
        "Days since a repair",
        pool["t_days"].to_list(),
        pool["reliability"].to_list(),
    )
    return plot + markdown_table(
        shown.select("tracker", "n_failures", "mttf_days", "mttr_days", "availability", "reason")
    )


PERIODS_STEP = Step(
    PV,
    Grain.UNIT,
    (PERIODS, ROW_PERIODS),
    inputs=(Input(TRACKER_DAYS_STEP), Input(ROW_DAYS_STEP), Input(FAILURES)),
    revision=2,
    compute=_find_periods,
    settings=lambda site, tracker: (site.reliability, site.spec_of(tracker)),
    is_light=True,
    preview=_preview_outages,
)
RELIABILITY_STEP = Step(
    PV,
    Grain.SITE,
    (RELIABILITY, RELIABILITY_FITS, RELIABILITY_CURVES),
    inputs=(
        Input(PERIODS_STEP),
        Input(TRACKER_DAYS_STEP),
        Input(TRACKERS_STEP),
        Input(ROW_DAYS_STEP),
        Input(FAILURES),
    ),
    revision=2,
    compute=_estimate,
    settings=lambda site, tracker: site.reliability,
    preview=_preview_indices,
)
