"""Counts distinct faults, and what stood open when each part failed, beside chance."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np
import polars as pl

from wind_assets.conditions.comparison import compare_parts
from wind_assets.conditions.episodes import find_conditions
from wind_assets.normal_behaviour.heat import daily_heat
from wind_assets.normal_behaviour.record import TurbineRecord, repair_days
from wind_assets.turbine import TurbineSpec

# Entries on one part that follow each other this closely are attempts at one repair.
SAME_FAULT_WITHIN = timedelta(days=60)
# An episode must have opened this long before, and may have closed this shortly before.
MIN_LEAD, MAX_LAPSE = timedelta(days=2), timedelta(days=7)
N_SHUFFLES = 200


class Spell(NamedTuple):
    """An alarm or a condition; or a fault, from its first logbook entry to its last."""

    turbine: str
    component: str
    first_day: date
    last_day: date

    def stands_before(self, fault: "Spell") -> bool:
        return (
            self[:2] == fault[:2]
            and self.first_day + MIN_LEAD <= fault.last_day
            and self.last_day + MAX_LAPSE >= fault.first_day
        )


def distinct_faults(records: Mapping[str, TurbineRecord]) -> list[Spell]:
    """Join the logbook's entries that fall within each turbine's data into faults."""
    faults: list[Spell] = []
    for turbine, record in records.items():
        first, last = _span(record)
        for component in record.components:
            for day in (
                own for own in repair_days(record.logbook, component) if first <= own <= last
            ):
                is_same_part = faults and faults[-1][:2] == (turbine, component)
                if is_same_part and day - faults[-1].last_day <= SAME_FAULT_WITHIN:
                    faults[-1] = faults[-1]._replace(last_day=day)
                else:
                    faults.append(Spell(turbine, component, day, day))
    return sorted(faults, key=lambda fault: fault.first_day)


def replayed_conditions(
    records: Mapping[str, TurbineRecord], specs: Mapping[str, TurbineSpec]
) -> list[Spell]:
    """Find the conditions of a whole record. They need no training, and use only the past."""
    found = []
    for model in {specs[name].model for name in records}:
        sisters = {name: own for name, own in records.items() if specs[name].model == model}
        any_one = next(iter(sisters.values()))
        parts = {
            name: own for name, own in any_one.components.items() if name not in any_one.watched
        }
        signals = [signal for own in parts.values() for signal in own]
        heat = pl.concat(
            daily_heat(own.scada, signals, specs[name].rated_power_kw).with_columns(
                turbine=pl.lit(name)
            )
            for name, own in sisters.items()
        )
        repairs = {
            (name, part): repair_days(own.logbook, part)
            for name, own in sisters.items()
            for part in parts
        }
        for (name,), days in compare_parts(heat, parts, repairs).group_by("turbine"):
            rows = find_conditions(
                days, {part: repairs[name, part] for part in parts}, _span(records[name])[1]
            )
            found += [Spell(name, *(row[key] for key in Spell._fields[1:])) for row in rows]
    return sorted(found)


def score_spells(
    spells: Sequence[Spell],
    records: Mapping[str, TurbineRecord],
    watched: Mapping[str, tuple[date, date]],
    seed: int = 0,
) -> dict[str, float]:
    """Score episodes over the days in which each turbine is ``watched``.

    An episode is false if it stands before no fault of its part. Chance keeps every episode's part
    and dates, and deals the turbines' histories out anew.
    """
    faults = [
        fault
        for fault in distinct_faults(records)
        if fault.turbine in watched and fault.last_day >= watched[fault.turbine][0]
    ]
    rng, names = np.random.default_rng(seed), list(watched)

    def n_caught(episodes: Iterable[Spell]) -> int:
        return len({fault for own in episodes for fault in faults if own.stands_before(fault)})

    def shuffled() -> list[Spell]:
        dealt = dict(zip(names, rng.permutation(names).tolist(), strict=True))
        return [own._replace(turbine=dealt[own.turbine]) for own in spells]

    n_days = {name: (last - first).days + 1 for name, (first, last) in watched.items()}
    part_days = sum(
        n * len({part for part, _ in records[name].signals()}) for name, n in n_days.items()
    )
    open_days = {
        (*own[:2], day)
        for own in spells
        for day in range(own.first_day.toordinal(), own.last_day.toordinal() + 1)
    }
    n_false = sum(not any(map(own.stands_before, faults)) for own in spells)
    return {
        "episodes": len(spells),
        "false_per_year": n_false / (sum(n_days.values()) / 365.25),
        "share_of_part_days": len(open_days) / max(part_days, 1),
        "faults": len(faults),
        "open_before": n_caught(spells),
        "if_shuffled": fmean(n_caught(shuffled()) for _ in range(N_SHUFFLES)),
    }


def whole_records(records: Mapping[str, TurbineRecord]) -> dict[str, tuple[date, date]]:
    return {name: _span(record) for name, record in records.items()}


def _span(record: TurbineRecord) -> tuple[date, date]:
    first, last = record.scada["ts"].dt.date().gather([0, -1])
    return first, last
