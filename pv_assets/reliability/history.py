"""Weighs a tracker's days together, so that a change of state needs evidence."""

import math

import numpy as np
import polars as pl

from pv_assets.states import State

# In log odds. A lone day must outweigh two changes, which a clear one does and a cloudy one not.
CHANGE_COST = 4.0
LOGGED_CHANGE_COST = 1.0
ROUNDS, PRIOR_CHANGES = 3, 6
# A day that was left undecided counts once it leans this way and the history is this sure.
MIN_LEANING, MIN_CERTAINTY = 0.3, 0.95


def _chance(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def with_hindsight(days: pl.DataFrame) -> pl.DataFrame:
    """Replace each day's ``state`` by what its whole history makes of it.

    A hidden Markov model with two states gives each day its chance of being stalled. A day whose
    own verdict that overrules becomes unknown, and an undecided one that agrees with it is known.

    Parameters
    ----------
    days : polars.DataFrame
        ``day``, ``state`` and ``stall_evidence``, the log odds that a day adds for a stall. On days
        with ``is_in_logbook``, a change is expected and costs little.

    References
    ----------
    .. [1] Rabiner (1989), the forward-backward procedure. See "History" in
           docs/methods/trackers.md.
    """
    days = days.sort("day")
    evidence = days["stall_evidence"].fill_null(0).fill_nan(0).to_numpy()
    if not (evidence > 0).any():
        return days
    is_logged = days.get_column("is_in_logbook", default=pl.Series([False])).to_numpy()
    cost = CHANGE_COST
    for _ in range(ROUNDS):
        costs = np.broadcast_to(np.where(is_logged, LOGGED_CHANGE_COST, cost), evidence.shape)
        stalled = _chances_of_a_stall(evidence, changes=_chance(-costs))
        # Where changes are frequent, one more is less of a surprise.
        n_changes = np.count_nonzero(np.diff(stalled > 0.5))
        days_per_change = (evidence.size + PRIOR_CHANGES * math.exp(CHANGE_COST)) / (
            n_changes + PRIOR_CHANGES
        )
        cost = min(math.log(days_per_change), CHANGE_COST)

    chance, own, state = pl.lit(stalled), pl.lit(evidence), pl.col("state")
    is_sure = (chance - 0.5).abs() > MIN_CERTAINTY - 0.5
    is_decided = state.is_in([State.WORKING, State.FAILED])
    counts = ((chance > 0.5) == (own > 0)) & (is_decided | (is_sure & (own.abs() > MIN_LEANING)))
    found = pl.when(own > 0).then(pl.lit(State.FAILED.value)).otherwise(pl.lit(State.WORKING.value))
    return days.with_columns(
        state=pl.when(own == 0)
        .then(state)
        .when(counts)
        .then(found)
        .otherwise(pl.lit(State.UNDEFINED.value))
    )


def _chances_of_a_stall(evidence: np.ndarray, changes: np.ndarray) -> np.ndarray:
    before = _odds_before(evidence, changes)
    after = _odds_before(evidence[::-1], np.roll(changes[::-1], 1))[::-1]
    return _chance(before + evidence + after)


def _odds_before(evidence: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Give each day the log odds of a stall that the days before it leave."""
    odds, stalled = np.empty(evidence.size), 0.5
    for at, (own, change) in enumerate(zip(evidence.tolist(), changes.tolist(), strict=True)):
        stalled += change * (1 - 2 * stalled)
        odds[at] = prior = math.log(stalled / (1 - stalled))
        stalled = 0.5 + 0.5 * math.tanh((prior + own) / 2)
    return odds
