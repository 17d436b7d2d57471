"""``sunvane evaluate normal-behaviour``: replays a site's history and lays out the results."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime

import polars as pl

from shared.days import ONE_DAY, start_of
from shared.errors import UserError
from shared.models.windows import DEFAULT_TRAIN_DAYS
from wind_assets.evaluation.normal_behaviour.care_score import FULL_WEIGHT_SHARE
from wind_assets.evaluation.normal_behaviour.faults import (
    Spell,
    distinct_faults,
    replayed_conditions,
    score_spells,
    whole_records,
)
from wind_assets.evaluation.normal_behaviour.replay import Replay, replay
from wind_assets.evaluation.normal_behaviour.scorecard import (
    DURATION,
    RISE_K,
    ReplayedAlarms,
    Scorecard,
    alternatives,
)
from wind_assets.evaluation.request import Findings, Request
from wind_assets.intake.tables import EVENTS, FAILURES
from wind_assets.neighbours.wind import like_turbines
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.normal_behaviour.record import TurbineRecord, nearest_peers
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.settings import WindSite


def evaluate_site(request: Request) -> list[Findings]:
    """Fit on each turbine's earlier rows, score the later ones, and judge the alarms."""
    site, settings = request.settings, _chosen_settings(request)
    if not site.components:
        raise UserError(
            f"Site {request.site.name} declares no temperatures. "
            f"List them under [wind.{request.site.name}.temperatures] in sunvane.toml."
        )
    farm = {name: rows for name in request.turbines if (rows := request.rows(name)).height}
    alike = like_turbines(farm) if farm else {}
    records = {
        turbine: TurbineRecord(
            scada=rows,
            components=site.components,
            peers={
                peer: farm[peer]
                for peer in nearest_peers(turbine, farm, alike[turbine])
                if settings.peer_inputs
            },
            logbook=request.site.read(FAILURES.table, units=[turbine]),
            status_log=request.site.read(EVENTS.table, units=[turbine]),
            watched=site.watched,
        )
        for turbine, rows in farm.items()
    }
    judge_from = {turbine: _judging_start(site, rows) for turbine, rows in farm.items()}
    conditions = replayed_conditions(records, {turbine: site.spec(turbine) for turbine in records})
    return findings(replay(records, settings, judge_from), settings, request.seed, conditions)


def findings(
    replayed: Replay,
    settings: NormalBehaviourSettings,
    seed: int = 0,
    conditions: Sequence[Spell] = (),
) -> list[Findings]:
    """Judge the configured detector, and the others that its models allow."""
    detector = ReplayedAlarms(replayed, settings)
    cards = {"configured": detector.scorecard(seed)} | {
        name: ReplayedAlarms(replayed, other).scorecard(seed)
        for name, other in alternatives(settings).items()
    }
    first = min(since for since, _ in replayed.judged.values())
    unseen = "An upper bound: the monthly refits did not see the ramps."
    return [
        Findings(
            "Episodes",
            _episodes(cards),
            f"{replayed.turbine_years:.2f} turbine-years from {first:%Y-%m-%d}. An episode is "
            "false if no failure of its component is logged in the next 60 days.",
        ),
        Findings(
            "Days of warning of each logged failure",
            lead_times(cards),
            "Empty where no episode was raised 2 to 60 days ahead.",
        ),
        Findings("Cost score", _savings(cards), "Components without a price count for nothing."),
        Findings(
            "CARE score",
            _care(cards),
            "Needs a logged failure and 60 days far from any. Flags earn full earliness in the "
            f"first {FULL_WEIGHT_SHARE:.0%} of the 60 days before a failure.",
        ),
        Findings(
            f"Simulated ramps of {RISE_K:.0f} K over {DURATION.days} days",
            _ramps(detector.ramps()),
            unseen if settings.schedule == "rolling" else "",
        ),
        Findings("Share of hours with an estimate", replayed.availability()),
        *_by_fault(replayed, detector.spells(), conditions, seed),
    ]


def _by_fault(
    replayed: Replay, alarms: Sequence[Spell], conditions: Sequence[Spell], seed: int
) -> list[Findings]:
    records = replayed.records
    judged = {
        name: (since.date(), until.date()) for name, (since, until) in replayed.judged.items()
    }
    scores = [
        {"detector": "alarms"} | score_spells(alarms, records, judged, seed),
        {"detector": "conditions"}
        | score_spells(conditions, records, whole_records(records), seed),
    ]

    def open_since(spells: Sequence[Spell], fault: Spell) -> date | None:
        return min((own.first_day for own in spells if own.stands_before(fault)), default=None)

    names = dict.fromkeys(["turbine", "component"], pl.String)
    days = dict.fromkeys(["first_entry", "last_entry", "alarm_since", "condition_since"], pl.Date)
    faults = [
        (*fault, open_since(alarms, fault), open_since(conditions, fault))
        for fault in distinct_faults(records)
    ]
    return [
        Findings(
            "Distinct faults",
            pl.DataFrame(scores),
            "Entries on one part within 60 days are one fault. Conditions are judged on the whole "
            "record, and alarms after training. `if_shuffled` deals the same episodes out between "
            "turbines.",
        ),
        Findings(
            "What was open when each part failed", pl.DataFrame(faults, names | days, orient="row")
        ),
    ]


def lead_times(cards: Mapping[str, Scorecard]) -> pl.DataFrame:
    """List each logged failure with each detector's warning in days."""
    failures = next(iter(cards.values())).outcome.lead_days
    return pl.DataFrame(
        [(f.turbine, f.component, f.ts.date()) for f in failures],
        schema={"turbine": pl.String, "component": pl.String, "logged": pl.Date},
        orient="row",
    ).hstack(
        [
            pl.Series(name, list(card.outcome.lead_days.values()), pl.Float64).round(1)
            for name, card in cards.items()
        ]
    )


def _episodes(cards: Mapping[str, Scorecard]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "detector": name,
            "episodes": card.n_episodes,
            "false_per_year": card.false_per_turbine_year,
            "failures": len(card.outcome.lead_days),
            "caught": card.outcome.n_caught,
            "caught_at_random": card.random_caught,
        }
        for name, card in cards.items()
    )


def _savings(cards: Mapping[str, Scorecard]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "detector": name,
            "savings": round(card.savings),
            "with_random_alarms": round(card.random_savings),
            "with_no_alarms": round(card.never_alarm_savings),
        }
        for name, card in cards.items()
    )


def _care(cards: Mapping[str, Scorecard]) -> pl.DataFrame:
    rows = [{"detector": name, **asdict(card.care)} for name, card in cards.items() if card.care]
    return pl.DataFrame(rows)


def _ramps(ramps: pl.DataFrame) -> pl.DataFrame:
    days = pl.col("days_to_alarm")
    with_total = pl.concat([ramps, ramps.with_columns(component=pl.lit("all"))])
    return with_total.group_by("component", maintain_order=True).agg(
        ramps=pl.len(), share_caught=days.count() / pl.len(), median_days_to_alarm=days.median()
    )


def _chosen_settings(request: Request) -> NormalBehaviourSettings:
    settings = request.settings.temperature_settings
    models = request.checked_methods(MODELS) or settings.models
    combine = settings.combine if len(models) > 1 else "any"
    return settings.model_copy(update={"models": models, "combine": combine})


def _judging_start(site: WindSite, rows: pl.DataFrame) -> datetime:
    """Start after ``train_until``; without one, after the training days or half of the record."""
    first, last = rows["ts"].dt.date().gather([0, -1])
    if site.train_until and site.train_until < last:
        return start_of(site.train_until + ONE_DAY)
    n_days = min(site.train_days or DEFAULT_TRAIN_DAYS, ((last - first).days + 1) // 2)
    return start_of(first + n_days * ONE_DAY)
