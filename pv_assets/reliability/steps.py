"""The ``pv.periods`` and ``pv.reliability`` assets."""

import polars as pl

from pv_assets.detection.steps import TRACKER_DAYS_STEP
from pv_assets.detection.tables import TRACKER_DAYS
from pv_assets.intake.steps import PV, TRACKERS_STEP
from pv_assets.intake.tables import TRACKERS
from pv_assets.reliability.periods import find_periods, find_periods_as_published
from pv_assets.reliability.settings import ReliabilitySite
from pv_assets.reliability.tables import PERIODS, RELIABILITY, RELIABILITY_CURVES, RELIABILITY_FITS
from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work


def _find_periods(work: Work[ReliabilitySite]) -> Outputs:
    settings = work.settings.reliability
    days = work.read(TRACKER_DAYS)
    if settings.preset == "published":
        return {PERIODS: find_periods_as_published(days)}
    return {PERIODS: find_periods(days, settings.max_gap_days)}


def _estimate(work: Work[ReliabilitySite]) -> Outputs:
    from pv_assets.reliability.indices import site_indices

    days = work.read(TRACKER_DAYS, columns=["state", "energy_kwh", "lost_energy_kwh"])
    results = site_indices(work.read(PERIODS), days, work.settings.reliability)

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
    return markdown_table(
        shown.select("tracker", "n_failures", "mttf_days", "mttr_days", "availability", "reason")
    )


PERIODS_STEP = Step(
    PV,
    Grain.UNIT,
    (PERIODS,),
    inputs=(Input(TRACKER_DAYS_STEP),),
    compute=_find_periods,
    settings=lambda site, tracker: site.reliability,
    is_light=True,
    preview=_preview_outages,
)
RELIABILITY_STEP = Step(
    PV,
    Grain.SITE,
    (RELIABILITY, RELIABILITY_FITS, RELIABILITY_CURVES),
    inputs=(Input(PERIODS_STEP), Input(TRACKER_DAYS_STEP), Input(TRACKERS_STEP)),
    compute=_estimate,
    settings=lambda site, tracker: site.reliability,
    preview=_preview_indices,
)
