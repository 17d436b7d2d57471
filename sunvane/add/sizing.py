"""Settling the unit of power together with the ratings, as each is the test of the other."""

import math
import statistics
from collections.abc import Collection
from dataclasses import dataclass, replace

import polars as pl

from shared.reading.notes import shown, some
from shared.reading.units import UNITS, stated_unit
from sunvane.add import ratings
from sunvane.add.draft import GIVEN, Draft
from sunvane.add.inspection import vocabulary
from sunvane.add.questions import QUESTIONS, WIND_UNIT, Question

BY_SIZE = "guessed from the size of the values"
SHARES = [name for name, unit in UNITS["power"].items() if unit.is_share]

_POWERS, _ENERGIES = ("kW", "W", "MW"), ("kWh", "Wh", "MWh")
_UNIT, _RATING = ("units", "power"), ("rated_power_kw",)
# Above this, a column with no unit is taken for watts, and kilowatts are doubted.
_LARGEST_ARRAY_KW = 10_000
_LARGEST_FARM_KW = 500_000


@dataclass(frozen=True)
class PowerColumn:
    """A new site's column of power, whose unit is still open.

    Attributes
    ----------
    label
        Its header, with any unit below it.
    interval_s
        The interval of its rows as written, which turns an energy into a power.
    """

    label: str
    interval_s: float
    is_counter: bool

    @property
    def stated(self) -> str | None:
        unit = stated_unit(self.label, "", "power")
        return unit if not self.is_counter or unit in _ENERGIES else None

    @property
    def read_as(self) -> str:
        """The unit in which the rows are read until it is settled."""
        return f"{self.stated or 'kWh'} counter" if self.is_counter else self.stated or "kW"

    @property
    def kinds(self) -> list[tuple[str, ...]]:
        """The sets of units that its header allows, the likelier first."""
        if self.is_counter:
            return [tuple(f"{unit} counter" for unit in _ENERGIES)]
        if self.stated:
            return [_ENERGIES if self.stated in _ENERGIES else _POWERS]
        if vocabulary.POWER.fits(self.label):
            return [_POWERS]
        return [_ENERGIES] if vocabulary.ENERGY.fits(self.label) else [_POWERS, _ENERGIES]

    def written(self, power_kw: float) -> float:
        """Undo the conversion of a power that was read."""
        return power_kw / ratings.kw_per(self.read_as, self.interval_s)

    def in_kw(self, written: float, unit: str, rating_kw: float = math.nan) -> float:
        return written * ratings.kw_per(unit, self.interval_s, rating_kw)


def settle_turbine_power(draft: Draft, rows: pl.DataFrame, column: PowerColumn) -> None:
    """Set the unit of a turbine's power. Ask for the rating if more than one reading is likely."""
    plateaus = ratings.turbine_plateaus(rows)
    level_kw = statistics.median_high(plateaus.values()) if plateaus else ratings.peak_kw(rows)
    if math.isnan(level_kw) or column.stated in SHARES:
        return
    level = column.written(level_kw)
    if draft.get(*_RATING) is None:
        likely = _likely_units(level, column, ratings.rating_by_rotor_kw(rows))
        if len(likely) == 1 and plateaus:
            _put_unit(draft, column, likely[0])
            return
        draft.ask(_RATING, _rating_question(level, column, likely, levels_off=bool(plateaus)))
    rating_kw = draft.get(*_RATING)
    exact = [
        unit
        for unit in (
            column.read_as,
            *(unit for kind in column.kinds for unit in kind),
            *SHARES,
            *_POWERS,
            *_ENERGIES,
        )
        if plateaus and abs(column.in_kw(level, unit, rating_kw) / rating_kw - 1) < 0.15
    ]
    _put_unit(
        draft,
        column,
        exact[0] if exact and not column.is_counter else _unit_for(level, column, rating_kw),
    )


def _unit_for(peak: float, column: PowerColumn, rating_kw: float) -> str:
    if column.stated and 0.01 < column.in_kw(peak, column.read_as) / rating_kw < 3:
        return column.read_as
    best = [ratings.unit_fitting(peak, kind, column.interval_s, rating_kw) for kind in column.kinds]
    possible = [unit for unit in best if column.in_kw(peak, unit) < 1.3 * rating_kw]
    return max(possible, key=lambda unit: column.in_kw(peak, unit), default=best[0])


def _likely_units(level: float, column: PowerColumn, by_rotor_kw: float) -> list[str]:
    """List the units in which a level is a usual turbine's rating. Only one needs no question."""
    least_kw, most_kw = ratings.TURBINE_RANGE_KW
    if not math.isnan(by_rotor_kw):
        least_kw, most_kw = max(least_kw, by_rotor_kw / 4), min(most_kw, by_rotor_kw * 4)
    units = [column.read_as] if column.stated else [unit for kind in column.kinds for unit in kind]
    likely = [unit for unit in units if least_kw <= column.in_kw(level, unit) < most_kw]
    could_be_small = math.isnan(by_rotor_kw) and level < least_kw
    could_be_a_farm = math.isnan(by_rotor_kw) and most_kw <= level < _LARGEST_FARM_KW
    is_open = _could_be_a_share(level) or could_be_small or could_be_a_farm
    return [] if is_open and not column.stated else likely


def _could_be_a_share(level: float) -> bool:
    return any(abs(level / whole - 1) < 0.06 for whole in (1, 100))


def _rating_question(
    level: float, column: PowerColumn, likely: list[str], *, levels_off: bool
) -> Question:
    least_kw, most_kw = ratings.TURBINE_RANGE_KW
    units = (*likely, *_POWERS, *_ENERGIES)
    usual = [unit for unit in units if least_kw <= column.in_kw(level, unit) < most_kw]
    sizes = dict.fromkeys(
        ratings.as_rating(column.in_kw(level, unit))
        for unit in (*usual[:1], *likely, column.read_as)
    )
    shape = "levels off at" if levels_off else "never levels off, and peaks at"
    text = f"Rated power in kW. {shown(column.label)} {shape} {level:,.4g}"
    if not levels_off:
        return replace(QUESTIONS["rated_power_kw"], text=text, stand_in=next(iter(sizes)))
    text += f", which may mean {' or '.join(f'{size:g}' for size in sizes)} kW"
    text += ", or be a share of the rating" * _could_be_a_share(level)
    return replace(QUESTIONS["rated_power_kw"], text=text, likely=next(iter(sizes)))


def settle_tracker_power(
    draft: Draft, rows: pl.DataFrame, column: PowerColumn, tracker_keys: Draft
) -> None:
    """Set the unit of an array's power, which has no usual size to be checked against."""
    peak = column.written(ratings.peak_kw(rows))
    if math.isnan(peak) or column.stated in SHARES:
        return
    size_kw = column.in_kw(peak, column.stated or column.kinds[0][0])
    if tracker_keys.get(*_RATING) is None and not (
        column.stated and size_kw < 10 * _LARGEST_ARRAY_KW
    ):
        if column.stated or column.kinds[1:] or size_kw < _LARGEST_ARRAY_KW:
            doubt = f"which is {size_kw / 1000:,.0f} MW" if column.stated else "in no stated unit"
            text = f"DC rating of one tracker in kW. {shown(column.label)} peaks at {peak:,.4g}"
            tracker_keys.ask(
                _RATING,
                replace(QUESTIONS["rated_power_kw"], text=f"{text}, {doubt}", stand_in=size_kw),
            )
        else:
            unit = column.kinds[0][1]
            _put_unit(draft, column, unit)
            draft.warnings.append(
                f"{shown(column.label)} states no unit, and is read in {unit}. If that is wrong, "
                "give `--rated-power-kw`, or set `units.power`."
            )
    if rating_kw := tracker_keys.get(*_RATING):
        _put_unit(draft, column, _unit_for(peak, column, rating_kw))


def _put_unit(draft: Draft, column: PowerColumn, unit: str) -> None:
    if unit != column.read_as:
        draft.put(_UNIT, unit, BY_SIZE)


def settle_other_units(
    draft: Draft, rows: pl.DataFrame, settled: Collection[str | None], *, is_turbine: bool
) -> None:
    """Set the units that no header states and that are not ours."""
    guessed = ratings.guess_units(rows, is_turbine=is_turbine)
    if is_turbine and "wind_speed" not in settled and (plateaus := ratings.turbine_plateaus(rows)):
        own = rows.filter(pl.col("unit") == next(iter(plateaus)))
        speed = ratings.half_power_wind(own, next(iter(plateaus.values())))
        if speed > 22:
            guessed["wind_speed"] = "km/h"
        elif speed > 13:
            text = f"{WIND_UNIT.text}. Half of the rating is reached at {speed:.0f}"
            draft.ask(
                ("units", "wind_speed"),
                replace(WIND_UNIT, text=text, likely="kn" if speed < 17 else "mph"),
            )
    for quantity, unit in guessed.items():
        if quantity not in settled:
            draft.offer(("units", quantity), unit, BY_SIZE)


def rate_turbines(draft: Draft, rows: pl.DataFrame | None) -> None:
    """Set the site's rating, and that of each turbine which differs from it."""
    levels = {} if rows is None else ratings.turbine_plateaus(rows)
    found = {name: ratings.as_rating(level) for name, level in levels.items()}
    question = QUESTIONS["rated_power_kw"]
    if rows is not None and found and draft.get(*_RATING) is None:
        usual_kw, (least_kw, most_kw) = (
            statistics.median_high(found.values()),
            ratings.TURBINE_RANGE_KW,
        )
        reason = "guessed from where power levels off; check it"
        if least_kw <= usual_kw < most_kw:
            draft.put(_RATING, usual_kw, reason)
            _rate_odd_ones(draft, ratings.odd_ones(found, usual_kw), rows, reason)
        question = replace(question, likely=usual_kw)
    draft.ask(_RATING, question)


def _rate_odd_ones(draft: Draft, odd_kw: dict[str, float], rows: pl.DataFrame, reason: str) -> None:
    low = [name for name, rating_kw in odd_kw.items() if rating_kw < draft.get(*_RATING)]
    limited = [name for name in low if ratings.has_its_sisters_rotor(rows, name, odd_kw)]
    for name in (name for name in odd_kw if name not in limited):
        draft.offer(("turbines", name, *_RATING), odd_kw[name], reason)
    if limited:
        draft.warnings.append(
            f"Power levels off below the site's rating at {some(limited)}, which is taken as a "
            "limit. A smaller machine needs its own `turbines.NAME.rated_power_kw`."
        )


def declare_trackers(
    draft: Draft, rows: pl.DataFrame, tracker_keys: Draft, *, is_share: bool
) -> None:
    """Declare each tracker that is new, with the mount and rating in ``tracker_keys`` if any."""
    peaks = ratings.tracker_ratings(rows)
    # One that never produced is taken to be like its sisters.
    usual_kw = statistics.median_high(list(filter(None, peaks.values())) or [0])
    for name, own_kw in peaks.items():
        peak_kw = own_kw or usual_kw
        if draft.get("trackers", name) is not None:
            continue
        tracker_keys.ask(("mount",), QUESTIONS["mount"])
        draft.put(("trackers", name, "mount"), tracker_keys.get("mount"), GIVEN)
        key = ("trackers", name, *_RATING)
        if not rows["power_kw"].count() and tracker_keys.get(*_RATING) is None:
            draft.put(key, 1, "it logs no power, so any rating will do")
        elif peak_kw and not is_share and tracker_keys.get(*_RATING) is None:
            draft.put(key, peak_kw, "guessed from the peak power; put the DC rating")
        else:
            tracker_keys.ask(_RATING, QUESTIONS["rated_power_kw"])
            draft.put(key, tracker_keys.get(*_RATING), GIVEN)
