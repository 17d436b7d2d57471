"""Matches temperature alarms with logged failures, and prices the outcome as EDP does."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from shared.days import ONE_DAY
from wind_assets.normal_behaviour.record import plain_name
from wind_assets.normal_behaviour.settings import Costs

# EDP's rule: an earlier alarm is false, and a later one leaves no time to act.
MIN_LEAD_DAYS, MAX_LEAD_DAYS = 2, 60
N_RANDOM_DRAWS = 1000

# In euros, from EDP Open Data.
EDP_COSTS = {
    "gearbox": Costs(replacement=100_000, repair=20_000, inspection=5_000),
    "generator": Costs(replacement=60_000, repair=15_000, inspection=5_000),
    "generator_bearing": Costs(replacement=30_000, repair=12_500, inspection=4_500),
    "transformer": Costs(replacement=50_000, repair=3_500, inspection=1_500),
    "hydraulic_group": Costs(replacement=20_000, repair=3_000, inspection=2_000),
}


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
    judged: Mapping[str, tuple[datetime, datetime]],
    components: Sequence[str],
    seed: int = 0,
) -> Iterator[Outcome]:
    """Move each turbine's alarms to random times and components, and match them again."""
    rng = np.random.default_rng(seed)

    def moved(alarm: Event) -> Event:
        start, end = judged[alarm.turbine]
        component = components[int(rng.integers(len(components)))]
        return Event(start + rng.random() * (end - start), alarm.turbine, component)

    for _ in range(N_RANDOM_DRAWS):
        yield match(map(moved, alarms), failures)


def _precedes(alarm: Event, failure: Event, min_days: float) -> bool:
    is_same_part = (alarm.turbine, alarm.component) == (failure.turbine, failure.component)
    return is_same_part and min_days <= (failure.ts - alarm.ts) / ONE_DAY <= MAX_LEAD_DAYS


def price_list(own: Mapping[str, Costs]) -> dict[str, Costs]:
    """Lay a site's own prices over EDP's."""
    return EDP_COSTS | {plain_name(component): costs for component, costs in own.items()}


def savings(outcome: Outcome, prices: Mapping[str, Costs] = EDP_COSTS) -> float:
    """Add up what warnings saved, less misses and false alarms. Unpriced components count nil.

    A warning saves the replacement less the repair, times its days of warning over 60. A miss costs
    the replacement, and a false alarm an inspection.

    Parameters
    ----------
    outcome : Outcome
        The result of `match`.
    prices : Mapping[str, Costs]
        Each component's costs, in one currency.

    References
    ----------
    .. [1] EDP Open Data, the score of its wind turbine failure detection challenge.
    """
    total = 0.0
    for failure, lead_days in outcome.lead_days.items():
        if costs := prices.get(plain_name(failure.component)):
            if lead_days is None:
                total -= costs.replacement
            else:
                total += (costs.replacement - costs.repair) * lead_days / MAX_LEAD_DAYS
    priced = (prices.get(plain_name(alarm.component)) for alarm in outcome.false_alarms)
    return total - sum(costs.inspection for costs in priced if costs)
