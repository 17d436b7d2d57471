"""Every detector on simulated faults written into a turbine's later rows.

Each is held to the same share of false alarms on those rows untouched, so that none can
buy its catches by alarming more.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import cycle

import numpy as np
import polars as pl

from shared.days import during
from shared.errors import ModelSkipped
from wind_assets import faults
from wind_assets.alarms.episodes import EpisodeFinder, Persistence
from wind_assets.evaluation.novelty.agreement import variants
from wind_assets.evaluation.novelty.metrics import Confusion, delay_to_alarm
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.records import is_labelled_normal, screen
from wind_assets.novelty.settings import NoveltySettings
from wind_assets.turbine import TurbineSpec

FAULT_LENGTH = timedelta(days=2)
FAULT_SPACING = timedelta(days=9)
FALSE_EPISODES_PER_YEAR = 12

_HOUR = timedelta(hours=1)
_FINDER = EpisodeFinder(Persistence(hits=4, window=6), step=_HOUR, max_gap=6 * _HOUR)
_RAMP_STEPS = 8


@dataclass(frozen=True)
class _Trial:
    """The rows before and after injection, and the truth about those that are judged."""

    untouched: pl.DataFrame
    faulty: pl.DataFrame
    is_judged: pl.Series
    truth: pl.DataFrame
    starts: list[datetime]


def compare_detectors(
    frame: pl.DataFrame,
    spec: TurbineSpec,
    settings: NoveltySettings,
    trained_until: datetime,
    methods: Iterable[str] = DETECTORS,
) -> pl.DataFrame:
    """Fit every detector before `trained_until`, and score it on faults injected after.

    Labels stay as they were before injection, so every fault reaches the detectors.

    Returns
    -------
    polars.DataFrame
        A row per detector and baseline. Each kind of fault has a column with the share
        of its changed rows caught; `onset` is that share among the faults' first rows.
        `events` is the share of faults alarmed while they lasted, with thresholds tuned
        to `FALSE_EPISODES_PER_YEAR` on the untouched rows.
    """
    training = frame.filter(pl.col("ts") < trained_until)
    trial = _inject(frame, spec, trained_until)
    table = []
    for method, mode, variable_set in variants(training, methods):
        choice = {"method": method, "mode": mode, "variables": variable_set}
        try:
            model = NoveltyModel(spec, settings.model_copy(update=choice)).fit(training)
        except ModelSkipped:
            continue
        healthy_p, faulty_p = (
            model.predict(rows)["novelty_p"].filter(trial.is_judged).fill_null(1.0)
            for rows in (trial.untouched, trial.faulty)
        )
        limit = _limit_for_rate(healthy_p, settings.alpha)
        table.append(
            {"detector": method, "mode": mode, "variables": variable_set}
            | _row_scores(trial, healthy_p <= limit, faulty_p <= limit)
            | _event_scores(trial, healthy_p, faulty_p)
        )
    never = pl.repeat(False, trial.truth.height, eager=True)
    was_faulty = trial.truth["fault"].is_not_null().shift(fill_value=False)
    table.append({"detector": "never_alarm"} | _row_scores(trial, never, never))
    table.append({"detector": "copy_last_label"} | _row_scores(trial, never, was_faulty))
    return pl.DataFrame(table)


def _injections(spec: TurbineSpec) -> dict[str, faults.Injection]:
    return {
        "derating": lambda rows, start, end: faults.curtail(rows, start, end, spec, 0.3),
        "loss": lambda rows, start, end: faults.lose_power(rows, start, end, 0.15),
        "gradual_loss": _lose_power_gradually,
        "wind_bias": lambda rows, start, end: faults.bias_anemometer(rows, start, end, 0.1),
        "stuck_wind": faults.freeze,
    }


def _lose_power_gradually(rows: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """Lose another 3% at each step, which comes to 22% by the end."""
    for step in range(_RAMP_STEPS):
        rows = faults.lose_power(rows, start + (end - start) * step / _RAMP_STEPS, end, 0.03)
    return rows


def _inject(frame: pl.DataFrame, spec: TurbineSpec, trained_until: datetime) -> _Trial:
    n_faults = (frame["ts"][-1] - trained_until) // FAULT_SPACING
    starts = [
        trained_until + (number + 1) * FAULT_SPACING - FAULT_LENGTH for number in range(n_faults)
    ]
    faulty, kinds = frame, []
    for start, (kind, inject) in zip(starts, cycle(_injections(spec).items())):
        faulty = inject(faulty, start, start + FAULT_LENGTH)
        kinds.append(pl.when(during(start, start + FAULT_LENGTH)).then(pl.lit(kind)))
    is_judged = (
        (frame["ts"] >= trained_until)
        & screen(frame, spec, None).is_null()
        & pl.Series(is_labelled_normal(frame))
    )
    is_changed = (frame["power_kw"] != faulty["power_kw"]) | (
        frame["wind_speed_ms"] != faulty["wind_speed_ms"]
    )
    if not (is_changed & is_judged).any():
        raise ModelSkipped(f"faults need {FAULT_SPACING.days} days of production after training")
    truth = frame.select("ts", fault=pl.when(is_changed).then(pl.coalesce(kinds))).filter(is_judged)
    starts = [start for start in starts if _first_faulty_row(truth, start) is not None]
    return _Trial(frame, faulty, is_judged, truth, starts)


def _first_faulty_row(truth: pl.DataFrame, start: datetime) -> int | None:
    is_hit = during(start, start + FAULT_LENGTH) & pl.col("fault").is_not_null()
    position: int | None = truth.select(is_hit.arg_true().first()).item()
    return position


def _limit_for_rate(healthy_p: pl.Series, rate: float) -> float:
    """Give the p-value that flags the share nearest to `rate`; ties prevent an exact one."""
    levels, counts = np.unique(healthy_p.to_numpy(), return_counts=True)
    return float(levels[np.abs(counts.cumsum() / counts.sum() - rate).argmin()])


def _row_scores(trial: _Trial, is_false_alarm: pl.Series, is_alarm: pl.Series) -> dict[str, object]:
    fault = trial.truth["fault"]
    counts = Confusion.count(
        is_normal=fault.is_null().to_numpy(), is_called_normal=~is_alarm.to_numpy()
    )
    onsets = pl.Series([_first_faulty_row(trial.truth, start) for start in trial.starts])
    kinds = fault.drop_nulls().unique(maintain_order=True)
    return {
        "false_alarm_rate": is_false_alarm.mean(),
        "mcc": counts.scores()["mcc"],
        **{kind: is_alarm.filter(fault == kind).mean() for kind in kinds},
        "onset": is_alarm.gather(onsets).mean(),
    }


def _event_scores(trial: _Trial, healthy_p: pl.Series, faulty_p: pl.Series) -> dict[str, object]:
    healthy, faulty = (
        trial.truth.with_columns(value=-p_values.log())
        .group_by_dynamic("ts", every=_HOUR)
        .agg(pl.col("value").mean())
        for p_values in (healthy_p, faulty_p)
    )
    threshold = _FINDER.tune_threshold(
        [healthy],
        episodes_per_year=FALSE_EPISODES_PER_YEAR,
        candidates=np.arange(1, 11, 0.25).tolist(),
    )
    episodes = _FINDER.find(faulty, threshold)
    delays = [delay_to_alarm(episodes, start, within=FAULT_LENGTH) for start in trial.starts]
    delays_h = pl.Series([delay and delay / _HOUR for delay in delays], dtype=pl.Float64)
    return {"events": delays_h.is_not_null().mean(), "delay_h": delays_h.median()}
