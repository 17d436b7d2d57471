"""Turn a series of evidence into alarm episodes, using only the past.

Nothing here knows what the evidence measures. A series is a frame with ``ts``
(UTC start of a step) and ``value`` (larger is worse; null or NaN is no evidence).
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Protocol

import numpy as np
import polars as pl

YEAR = timedelta(days=365.25)


@dataclass(frozen=True)
class Episode:
    """One alarm, from its first evidence to its end.

    Attributes
    ----------
    started_at
        Start of the first step that counted towards the alarm; found in hindsight.
    raised_at
        End of the step that tipped the rule: the first moment it could be known.
    ended_at
        End of the step that cleared the rule, or None while the alarm is open.
    """

    started_at: datetime
    raised_at: datetime
    ended_at: datetime | None


@dataclass(frozen=True)
class Span:
    """An episode as positions in a series."""

    first: int
    raised: int
    cleared: int | None


class Rule(Protocol):
    """Decides when evidence raises and clears an alarm."""

    def spans(
        self, values: Sequence[float], follows_gap: Sequence[bool], threshold: float
    ) -> Iterator[Span]:
        """Yield the alarms in order; only the last may be open."""
        ...


@dataclass(frozen=True)
class Persistence:
    """Raise when `hits` of the last `window` values exceed the threshold.

    Clear when a full window holds fewer than `hits` values above `release` times the
    threshold.

    Parameters
    ----------
    hits, window : int
        Numbers of values.
    release : float
        Share of the threshold that values must fall below.
    """

    hits: int
    window: int
    release: float = 0.5

    def __post_init__(self) -> None:
        if not 1 <= self.hits <= self.window:
            raise ValueError(f"hits must be from 1 to {self.window}, not {self.hits}")

    def spans(
        self, values: Sequence[float], follows_gap: Sequence[bool], threshold: float
    ) -> Iterator[Span]:
        """Yield the alarms in order; only the last may be open."""
        recent: deque[int] = deque(maxlen=self.window)
        first, raised = 0, None
        for position, is_after_gap in enumerate(follows_gap):
            if is_after_gap:
                recent.clear()
            recent.append(position)
            level = threshold if raised is None else self.release * threshold
            above = [earlier for earlier in recent if values[earlier] > level]
            if raised is None:
                if len(above) >= self.hits:
                    first, raised = above[0], position
            elif len(recent) == self.window and len(above) < self.hits:
                yield Span(first, raised, position)
                raised = None
                recent.clear()
        if raised is not None:
            yield Span(first, raised, None)


@dataclass(frozen=True)
class Cusum:
    """Raise when the running sum of ``value - allowance`` reaches the threshold.

    The sum stays between zero and the threshold, so a long fault clears as quickly
    as a short one. Clear when it falls to `release` times the threshold.

        S = min(max(S + value − allowance, 0), threshold)

    Parameters
    ----------
    allowance : float
        What each value may reach without adding to the sum, in the values' unit.
    release : float
        Share of the threshold at which the alarm clears.
    """

    allowance: float = 0.0
    release: float = 0.0

    def spans(
        self, values: Sequence[float], follows_gap: Sequence[bool], threshold: float
    ) -> Iterator[Span]:
        """Yield the alarms in order; only the last may be open."""
        # Most thresholds that tuning tries lie above the highest that the sum could ever get.
        sums = np.cumsum(np.r_[0, np.subtract(values, self.allowance)])
        if (sums - np.minimum.accumulate(sums)).max() < 0.999 * threshold:
            return
        total, first, raised = 0.0, 0, None
        for position, value in enumerate(values):
            if raised is None and (total == 0 or follows_gap[position]):
                total, first = 0.0, position
            total = total + value - self.allowance
            total = 0.0 if total < 0 else threshold if total > threshold else total
            if raised is None:
                if total >= threshold:
                    raised = position
            elif total <= self.release * threshold:
                yield Span(first, raised, position)
                total, raised = 0.0, None
        if raised is not None:
            yield Span(first, raised, None)


@dataclass(frozen=True)
class EpisodeFinder:
    """Applies a rule to series of one time step.

    Attributes
    ----------
    rule
        When to raise and when to clear.
    step
        The time one value covers.
    max_gap
        A longer silence discards the evidence gathered so far. It never ends an open
        alarm, since silence is no sign of health.
    merge_within
        An alarm raised this soon after the last one ended reopens that episode.
    """

    rule: Rule
    step: timedelta
    max_gap: timedelta
    merge_within: timedelta = timedelta(0)

    def find(self, series: pl.DataFrame, threshold: float) -> list[Episode]:
        """Find the episodes of one series at a positive threshold."""
        return self._episodes(self._observe(series), threshold)

    def tune_threshold(
        self,
        histories: Iterable[pl.DataFrame],
        *,
        episodes_per_year: float,
        candidates: Iterable[float],
        max_share_in_alarm: float = 0.25,
    ) -> float:
        """Find the lowest threshold that keeps healthy series within a budget.

        The search goes down from the highest candidate and stops at the first breach,
        because a very low threshold also gives few episodes: one that never ends.

        Parameters
        ----------
        histories
            Series believed healthy. Their episodes and their time are pooled.
        episodes_per_year
            Allowed episodes for each year that a series spans.
        candidates
            Thresholds to choose from. The lowest is the floor for short or quiet
            histories; the highest is returned if none fits or there is no evidence.
        max_share_in_alarm
            Allowed share of the time spent in alarm.
        """
        observed = [seen for seen in map(self._observe, histories) if seen.values]
        watched = sum((seen.until - seen.since for seen in observed), timedelta(0))
        descending = sorted(candidates, reverse=True)
        chosen = descending[0]
        for threshold in descending if observed else ():
            durations = [
                (episode.ended_at or seen.until) - episode.raised_at
                for seen in observed
                for episode in self._episodes(seen, threshold)
            ]
            if (
                len(durations) > episodes_per_year * (watched / YEAR)
                or sum(durations, timedelta(0)) > max_share_in_alarm * watched
            ):
                break
            chosen = threshold
        return chosen

    def _observe(self, series: pl.DataFrame) -> "_Observed":
        known = series.filter(pl.col("value").cast(pl.Float64).is_not_nan()).sort("ts")
        follows_gap = known["ts"].diff() > self.step + self.max_gap
        return _Observed(
            starts=known["ts"],
            values=known["value"].to_list(),
            follows_gap=follows_gap.fill_null(False).to_list(),
            step=self.step,
        )

    def _episodes(self, seen: "_Observed", threshold: float) -> list[Episode]:
        if threshold <= 0:
            raise ValueError(f"threshold must be positive, not {threshold}")
        episodes = (
            Episode(
                started_at=seen.start_of(span.first),
                raised_at=seen.end_of(span.raised),
                ended_at=None if span.cleared is None else seen.end_of(span.cleared),
            )
            for span in self.rule.spans(seen.values, seen.follows_gap, threshold)
        )
        return merge_episodes(episodes, within=self.merge_within)


def merge_episodes(
    episodes: Iterable[Episode], *, within: timedelta = timedelta(0)
) -> list[Episode]:
    """Join episodes that overlap, or follow one another `within` some time.

    They may come from several series. A joined episode keeps the start and raise of
    the one raised first, so later evidence never moves either.
    """
    merged: list[Episode] = []
    for episode in sorted(episodes, key=lambda episode: episode.raised_at):
        last = merged[-1] if merged else None
        if last is None or (last.ended_at and episode.raised_at > last.ended_at + within):
            merged.append(episode)
        elif last.ended_at is not None:
            ended_at = episode.ended_at and max(episode.ended_at, last.ended_at)
            merged[-1] = Episode(last.started_at, last.raised_at, ended_at)
    return merged


@dataclass(frozen=True)
class _Observed:
    """The steps of a series that hold evidence."""

    starts: pl.Series
    values: list[float]
    follows_gap: list[bool]
    step: timedelta

    @property
    def since(self) -> datetime:
        return self.start_of(0)

    @property
    def until(self) -> datetime:
        return self.end_of(-1)

    def start_of(self, position: int) -> datetime:
        start: datetime = self.starts[position]
        return start

    def end_of(self, position: int) -> datetime:
        return self.start_of(position) + self.step
