"""Matches temperature alarms with logged failures, and draws alarms at random to compare."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from shared.days import ONE_DAY

# EDP's rule: an earlier alarm is false, and a later one leaves no time to act.
MIN_LEAD_DAYS, MAX_LEAD_DAYS = 2, 60
N_RANDOM_DRAWS = 1000


class Event(NamedTuple):
    """A logged failure, or the raising of an alarm."""

    ts: datetime
    turbine: str
    component: str


@dataclass(frozen=True)
class Outcome:
    """Each failure's warning in days (None if missed), and the alarms that led to no failure."""

    lead_days: dict[Event, float | None]
    false_alarms: list[Event]

    @property
    def n_caught(self) -> int:
        """Count the failures that had a useful warning."""
        return sum(days is not None for days in self.lead_days.values())


def match(alarms: Iterable[Event], failures: Iterable[Event]) -> Outcome:
    """Credit each failure to the earliest unused alarm on its component 2 to 60 days before.

    Other alarms up to 60 days before a failure count neither way.
    """
    unused = sorted(alarms)
    lead_days: dict[Event, float | None] = dict.fromkeys(sorted(failures))
    false_alarms = [a for a in unused if not any(_precedes(a, f, 0) for f in lead_days)]
    for failure in lead_days:
        if alarm := next((a for a in unused if _precedes(a, failure, MIN_LEAD_DAYS)), None):
            unused.remove(alarm)
            lead_days[failure] = (failure.ts - alarm.ts) / ONE_DAY
    return Outcome(lead_days, false_alarms)


def random_outcomes(
    alarms: Sequence[Event],
    failures: Sequence[Event],
    watched: Mapping[str, tuple[datetime, datetime]],
    components: Sequence[str],
    seed: int = 0,
) -> Iterator[Outcome]:
    """Move each turbine's alarms to random times and components, and match them again."""
    rng = np.random.default_rng(seed)

    def moved(alarm: Event) -> Event:
        start, end = watched[alarm.turbine]
        component = components[int(rng.integers(len(components)))]
        return Event(start + rng.random() * (end - start), alarm.turbine, component)

    for _ in range(N_RANDOM_DRAWS):
        yield match(map(moved, alarms), failures)


def _precedes(alarm: Event, failure: Event, min_days: float) -> bool:
    is_same_part = (alarm.turbine, alarm.component) == (failure.turbine, failure.component)
    return is_same_part and min_days <= (failure.ts - alarm.ts) / ONE_DAY <= MAX_LEAD_DAYS
