"""``sunvane evaluate novelty``: the alarms, the detectors and the thesis's table."""

from contextlib import suppress
from datetime import datetime

import polars as pl

from shared.days import ONE_DAY, start_of
from shared.errors import ModelSkipped, UserError
from shared.progress import report_progress
from wind_assets.evaluation.novelty.agreement import pseudo_label_agreement
from wind_assets.evaluation.novelty.detectors import FALSE_EPISODES_PER_YEAR, compare_detectors
from wind_assets.evaluation.novelty.losses import DEADLINE, FAULT_LENGTH, SiteReplay, TurbineReplay
from wind_assets.evaluation.request import Findings, Request
from wind_assets.novelty.methods import DETECTORS

TRAINING_SHARE = 0.6
TRIALS_PER_SIZE = 12


def evaluate_site(request: Request) -> list[Findings]:
    """Fit to each turbine's earlier rows, and judge on its later ones.

    Comparing every detector is slow, so that is done on the first turbine only.
    """
    methods = request.checked_methods(DETECTORS) or tuple(DETECTORS)
    replays = _fit_replays(request)
    site = SiteReplay(replays)
    curve = site.detection_curve(max(1, TRIALS_PER_SIZE // len(replays)), seed=request.seed)
    findings = [
        Findings(
            "Untouched rows after training",
            site.untouched(),
            "Any real loss counts as an episode too. unusual_share is the share of novelty_p at "
            "or below alpha, with its 95% interval.",
        ),
        Findings(
            f"Simulated losses of {FAULT_LENGTH.days} days, alarmed within {DEADLINE.days}",
            # Once stored, only text tells one row from another.
            curve.select(pl.format("{}%", "loss_pct").alias("loss"), pl.all()),
        ),
    ]
    name, replay = next(iter(replays.items()))
    rows, spec, settings = site.scores[name], replay.model.spec, replay.model.settings
    with suppress(ModelSkipped):
        findings += _detector_findings(
            name, compare_detectors(rows, spec, settings, replay.trained_until, methods)
        )
    with suppress(ModelSkipped):
        findings.append(
            Findings(
                f"{name}: agreement with the pseudo-labels of Nhantingo (2026)",
                pseudo_label_agreement(rows, spec, settings.rotor_speed_range_rpm, methods),
                "Labels and detectors are fitted to the rows they are scored on, so this does "
                "not measure fault detection. Specificity is the share of abnormal rows caught.",
            )
        )
    return findings


def _fit_replays(request: Request) -> dict[str, TurbineReplay]:
    site, replays, reasons = request.settings, {}, []
    for done, turbine in enumerate(request.turbines, start=1):
        rows = request.rows(turbine)
        try:
            trained_until = _split(rows, request)
            replays[turbine] = TurbineReplay.fit(
                rows, site.spec(turbine), site.novelty, trained_until
            )
        except ModelSkipped as reason:
            reasons.append(f"{turbine}: {reason}")
        report_progress("Fitting novelty models", done, len(request.turbines))
    if not replays:
        raise UserError(
            f"No turbine has enough data to evaluate novelty on ({'; '.join(reasons)})."
        )
    return replays


def _split(rows: pl.DataFrame, request: Request) -> datetime:
    """End training at `train_until` if a fault fits in after it, or else by share."""
    if rows.is_empty():
        raise ModelSkipped("it has no rows")
    first, last = rows["ts"][0], rows["ts"][-1]
    last_days = [request.settings.train_until, (first + TRAINING_SHARE * (last - first)).date()]
    for last_day in filter(None, last_days):
        trained_until = start_of(last_day + ONE_DAY)
        if last - trained_until >= FAULT_LENGTH:
            return trained_until
    raise ModelSkipped(f"a simulated loss needs {FAULT_LENGTH.days} days of rows after training")


def _detector_findings(turbine: str, table: pl.DataFrame) -> list[Findings]:
    names = ["detector", "mode", "variables"]
    overall = ["false_alarm_rate", "mcc", "onset", "events", "delay_h"]
    return [
        Findings(
            f"{turbine}: detectors on simulated faults, at an equal false-alarm rate",
            table.select(*names, *overall),
            "onset is the share of faults caught in their first row. events is the share alarmed "
            f"while they lasted, at {FALSE_EPISODES_PER_YEAR} false episodes a year. "
            "copy_last_label is told the truth about the row before.",
        ),
        Findings(f"{turbine}: share of each fault's rows caught", table.drop(overall)),
    ]
