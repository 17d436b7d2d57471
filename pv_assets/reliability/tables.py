"""The tables of periods, reliability indices, fits and curves."""

from pv_assets.intake.tables import ROW, TRACKER
from shared.lake.schema import SITE, Column, Table, with_interval

TRACKER_OR_POOL = Column(
    "tracker", "VARCHAR", "The tracker or row; null for all of the site's together."
)
STATE = Column("state", "VARCHAR", "`up` or `down`.", is_required=True, choices=("up", "down"))


PERIODS = Table(
    "pv.periods",
    "One row per stretch in which a tracker was up or down, bridging days of unknown state.",
    (
        SITE,
        TRACKER,
        STATE,
        Column("start_day", "DATE", "First day on which the state was seen.", is_required=True),
        Column("end_day", "DATE", "Last day on which it was seen.", is_required=True),
        Column("is_censored", "BOOLEAN", "Its start or its end was not seen.", is_required=True),
        Column("is_start_seen", "BOOLEAN", "The other state was seen shortly before it."),
        Column("is_new_failure", "BOOLEAN", "It is down, and not an outage resumed after a gap."),
        Column("min_days", "INTEGER", "Days from its first to its last."),
        Column("max_days", "INTEGER", "With the unknown days beside it; null if its end is open."),
        Column("seen_days", "INTEGER", "Days within it on which the state was seen."),
        Column("lost_energy_kwh", "DOUBLE", "Energy lost on those days."),
        Column("stall_angle_deg", "DOUBLE", "Median rotation of the stalled heads."),
        Column("stall_tilt_deg", "DOUBLE", "Median tilt of the stalled heads."),
        Column("stalled_share", "DOUBLE", "Median share of the heads that were stalled."),
        Column("raised_day", "DATE", "When the days so far first sufficed to call an outage."),
    ),
    key=("site", "tracker", "start_day"),
)
ROW_PERIODS = Table(
    "pv.row_periods",
    "As `pv.periods`, for each row that logs its angle.",
    (SITE, TRACKER, ROW, *PERIODS.columns[2:]),
    key=("site", "tracker", "row", "start_day"),
)

RELIABILITY = Table(
    "pv.reliability",
    "Reliability indices for each tracker, and for each site's trackers pooled.",
    (
        SITE,
        TRACKER_OR_POOL,
        Column("n_failures", "INTEGER", "Outages seen."),
        Column("n_events", "INTEGER", "The same, counting a stop of most of a site as one."),
        *with_interval("mttf", "_days", "Mean time to failure."),
        *with_interval("mttr", "_days", "Mean time to repair."),
        Column("mtbf_days", "DOUBLE", "Mean time between failures: MTTF plus MTTR."),
        *with_interval("availability", "", "MTTF over MTBF; without those, the observed share."),
        Column("reason", "VARCHAR", "Why an index is null, or should be read with care."),
        Column("up_days", "INTEGER", "Days in up periods."),
        Column("down_days", "INTEGER", "Days in down periods."),
        Column("observed_availability", "DOUBLE", "Up days over up and down days."),
        Column(
            "energy_availability",
            "DOUBLE",
            "All energy made, over that plus the energy lost in outages.",
        ),
        Column("head_availability", "DOUBLE", "Of one head, if several fail independently."),
        Column("unknown_share", "DOUBLE", "Share of days that were neither working nor failed."),
        Column("up_distribution", "VARCHAR", "The distribution chosen for up times."),
        Column("down_distribution", "VARCHAR", "The distribution chosen for down times."),
        Column("trend_p", "DOUBLE", "Small if failures are speeding up or slowing down."),
        Column("trend_shape", "DOUBLE", "Power-law shape: above 1 if they are speeding up."),
        Column("independence_p", "DOUBLE", "Small if one period's length foretells the next."),
        Column("pooling_p", "DOUBLE", "Small if the site's trackers do not fail alike."),
        Column(
            "shrunken_mttf_days", "DOUBLE", "A tracker's MTTF, steadied by the rest of its site."
        ),
        *with_interval("next_year_failures", "", "Failures to expect in the next 12 months."),
        Column(
            "source", "VARCHAR", "What the periods come from.", choices=("measurements", "tickets")
        ),
        Column("meter", "VARCHAR", "For a row, the tracker whose meter it feeds."),
        Column("n_tickets", "INTEGER", "Tickets opened while it was measured."),
        Column("n_tickets_detected", "INTEGER", "Those within a week of a detected outage."),
        Column("n_detected", "INTEGER", "Outages detected, at a site that has tickets."),
        Column("n_detected_ticketed", "INTEGER", "Those within a week of a ticket."),
    ),
    key=("site", "tracker"),
)

RELIABILITY_FITS = Table(
    "pv.reliability_fits",
    "Every distribution fitted to the periods seen, before any allowance for unseen ones.",
    (
        SITE,
        TRACKER_OR_POOL,
        STATE,
        Column(
            "distribution",
            "VARCHAR",
            "`exponential`, `weibull`, `lognormal` or `gamma`. Under `published` also `bathtub`, "
            "and the lines through all, the early and the late times.",
        ),
        Column("is_chosen", "BOOLEAN", "It gives the indices and curves."),
        *with_interval("shape", "", "Shape; for the lognormal, the spread of the logarithm."),
        *with_interval("scale", "_days", "Scale; for the lognormal, the median."),
        Column("mean_days", "DOUBLE", "The mean that it implies."),
        Column("aic", "DOUBLE", "Akaike's criterion; the lowest is chosen."),
        Column("fit_p", "DOUBLE", "Small if it fits poorly; for a site's chosen fits only."),
        Column("r2", "DOUBLE", "Under `published`: squared correlation with the median ranks."),
        Column("ss4", "DOUBLE", "Under `published`: Taylor's skill against them."),
        Column("rmse", "DOUBLE", "Under `published`: root mean square error, as a probability."),
        Column("mbe", "DOUBLE", "Under `published`: mean bias, as a probability."),
    ),
    key=("site", "tracker", "state", "distribution"),
)

RELIABILITY_CURVES = Table(
    "pv.reliability_curves",
    "The chosen fits against time, beside the Kaplan–Meier estimates that assume no distribution.",
    (
        SITE,
        TRACKER_OR_POOL,
        Column("t_days", "DOUBLE", "Time since the last repair or, for repairs, since failing."),
        *with_interval("reliability", "", "Chance of no failure by then."),
        *with_interval("failure_rate", "", "Failures a day among trackers still up."),
        Column("maintainability", "DOUBLE", "Chance of being repaired by then."),
        Column("repair_rate", "DOUBLE", "Repairs a day among trackers still down."),
        Column("availability", "DOUBLE", "Chance of being up then, further repairs included."),
        Column("observed_reliability", "DOUBLE", "Kaplan–Meier estimate of `reliability`."),
        Column("observed_maintainability", "DOUBLE", "Kaplan–Meier estimate of `maintainability`."),
    ),
    key=("site", "tracker", "t_days"),
)
