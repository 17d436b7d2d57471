"""Puts a turbine's performance alarms into figures and words."""

from dataclasses import asdict

import polars as pl

from shared.days import during
from shared.statistics import weighted_mean
from wind_assets.alarms.episodes import Episode
from wind_assets.performance.alarms import LossHistory

_SHELF_TOLERANCE = 1.5
_MOMENT = pl.Datetime("us", "UTC")
_SCHEMA = pl.Schema(
    {
        "started_at": _MOMENT,
        "raised_at": _MOMENT,
        "ended_at": _MOMENT,
        "loss_pct": pl.Float64(),
        "lost_energy_mwh": pl.Float64(),
        "diagnosis": pl.String(),
        "evidence": pl.String(),
    }
)


def describe_days(history: LossHistory) -> pl.DataFrame:
    """Give each judged day's figures in percent, and its verdict."""

    def is_during(episodes: list[Episode]) -> pl.Expr:
        spans = (during(episode.started_at, episode.ended_at) for episode in episodes)
        return pl.any_horizontal(pl.lit(False), *spans)

    shares = pl.col("own_loss", "neighbours_loss", "baseline", "net_loss", "wind_excess")
    return history.days.select(
        pl.col("ts").dt.date().alias("day"),
        (shares * 100).name.suffix("_pct"),
        "weight",
        verdict=pl.when(is_during(history.losses))
        .then(pl.lit("loss"))
        .when(is_during(history.anemometer_drifts))
        .then(pl.lit("anemometer_drift"))
        .otherwise(pl.lit("no_alarm")),
    )


def describe_losses(history: LossHistory, scores: pl.DataFrame, alpha: float) -> pl.DataFrame:
    """Give a row for each episode of real loss, from scores that cover them all.

    `loss_pct` and `evidence` are what was known at `raised_at`. `lost_energy_mwh` covers
    the whole episode, and grows while it is open.
    """
    rows = [
        asdict(episode) | _describe(episode, history.days, scores, alpha)
        for episode in history.losses
    ]
    return pl.DataFrame(rows, schema=_SCHEMA)


def _describe(
    episode: Episode, days: pl.DataFrame, scores: pl.DataFrame, alpha: float
) -> dict[str, object]:
    lead_up = during(episode.started_at, episode.raised_at)
    loss_pct = 100 * _lost_energy(days, scores.filter(lead_up))[1]
    lost_mwh, _ = _lost_energy(days, scores.filter(during(episode.started_at, episode.ended_at)))
    shares = ("neighbours_loss", "wind_excess")
    neighbours_pct, wind_pct = (
        days.filter(lead_up)
        .select(weighted_mean(pl.col(name), pl.col("weight")) * 100 for name in shares)
        .row(0)
    )
    unusual_pct = scores.filter(lead_up).select(100 * (pl.col("novelty_p") <= alpha).mean()).item()
    n_days = (episode.raised_at - episode.started_at).days
    sentences = [f"Raised after {n_days} days at {loss_pct:.1f}% below its usual power."]
    if unusual_pct is not None:
        sentences.append(
            f"{unusual_pct:.0f}% of records were unusual ({100 * alpha:g}% is normal)."
        )
    if neighbours_pct is None:
        sentences.append("No neighbour could rule out the weather or the anemometer.")
    else:
        side = "low" if neighbours_pct > 0 else "high"
        share = f"could explain {wind_pct:.1f}%" if wind_pct >= 0.5 else "agrees with theirs"
        sentences.append(
            f"Its neighbours ran {abs(neighbours_pct):.1f}% {side} meanwhile, which is allowed "
            f"for. Its anemometer {share}."
        )
    return {
        "loss_pct": loss_pct,
        "lost_energy_mwh": lost_mwh,
        "diagnosis": "undetermined" if neighbours_pct is None else "component",
        "evidence": " ".join(sentences),
    }


def _lost_energy(days: pl.DataFrame, rows: pl.DataFrame) -> tuple[float, float]:
    """Give the energy lost in MWh and as a share, leaving out weather and baseline.

    At rated wind a loss is a flat shelf, which the labels take for curtailment. Such
    rows count if they are about as far down as that day's rows of free running.
    """
    excused = days.select(
        day=pl.col("ts").dt.date(), excused=pl.col("own_loss") - pl.col("net_loss")
    )
    due_kw = pl.col("healthy_power_kw") * (1 - pl.col("excused").fill_null(0))
    rows = (
        rows.with_columns(day=pl.col("ts").dt.date())
        .join(excused, on="day", how="left")
        .with_columns(
            loss=1 - pl.col("power_kw") / due_kw, due_mwh=due_kw * pl.col("interval_s") / 3.6e6
        )
    )
    loss, due_mwh, is_free = pl.col("loss"), pl.col("due_mwh"), ~pl.col("is_curtailed")
    free_loss = weighted_mean(loss.filter(is_free), due_mwh.filter(is_free)).over("day")
    lost_mwh, share = (
        rows.filter(is_free | (loss <= _SHELF_TOLERANCE * free_loss))
        .select((loss * due_mwh).sum(), share=weighted_mean(loss, due_mwh))
        .row(0)
    )
    return max(lost_mwh, 0.0), share
