"""Deciding which column is which: headers propose, and values decide."""

from collections.abc import Mapping, Sequence
from typing import Any

from pv_assets.intake.irradiance import is_in_plane
from shared.reading import headers
from shared.reading.notes import shown
from shared.reading.units import stated_unit
from shared.reading.values import shapes
from shared.settings.source import listed
from sunvane.add.inspection import families, vocabulary
from sunvane.add.inspection.guess import POWER, WIND, Guess
from sunvane.add.inspection.power_curve import FAIR_CURVE, curves, find_power_curve
from sunvane.add.inspection.samples import Sample
from sunvane.add.inspection.survey import Glance

_PHASES = 3
_HOTTEST_AIR_C = 46


def recognise_preset(
    presets: Mapping[str, Mapping[str, Any]], tables: Sequence[Glance]
) -> str | None:
    """Return the preset whose timestamp, power and weather columns a table has."""
    for name, preset in presets.items():
        columns = preset["columns"]
        weather = "ghi_wm2" if "ghi_wm2" in columns else WIND
        needed = [listed(columns[ours]) for ours in ("timestamp", POWER, weather)]
        for table in tables:
            if all(set(choices) & set(table.heading.names) for choices in needed):
                return name
    return None


def technology_of(samples: Sequence[Sample]) -> str | None:
    """Tell ``wind`` from ``pv`` by the daily shape of power; None if nothing shows it."""
    has_light = any(
        sample.named(vocabulary.PV_CLUES["ghi_wm2"] + vocabulary.PV_CLUES["poa_wm2"])
        for sample in samples
    )
    verdicts = [_technology(sample, has_light=has_light) for sample in samples]
    if found := set(filter(None, verdicts)):
        return None if "both" in found else next(filter(None, verdicts))
    has_light |= any(
        sample.named(vocabulary.PV_CLUES["tracker_angle_deg"])
        and not sample.named(vocabulary.WIND_CLUES[WIND])
        for sample in samples
    )
    has_wind = any(sample.named(vocabulary.WIND_CLUES[WIND]) for sample in samples)
    return "pv" if has_light else "wind" if has_wind else None


def _technology(sample: Sample, *, has_light: bool) -> str | None:
    powers, winds = (sample.named(vocabulary.WIND_CLUES[signal]) for signal in (POWER, WIND))
    named = [
        (sample.rate(power), sample.columns[wind]) for power in powers[:6] for wind in winds[:3]
    ]
    has_curve = any(shapes.curve_fit(wind, power) > FAIR_CURVE for power, wind in named)
    by_day = [shapes.follows_the_sun(sample.time_s, sample.rate(name)) for name in powers[:3]]
    if any(by_day):
        # A turbine may be stopped every night, for noise or bats.
        return ("both" if has_light else "wind") if has_curve else "pv"
    if has_curve or (False in by_day and not has_light):
        return "wind"
    if powers:
        return None
    pairs = curves(sample, list(sample.columns), winds or list(sample.columns))
    if any(not shapes.follows_the_sun(sample.time_s, sample.rate(power)) for power, _ in pairs):
        return "wind"
    is_lit = any(
        shapes.follows_the_sun(sample.time_s, sample.rate(name)) for name in sample.columns
    )
    return "pv" if is_lit else None


def guess_columns(sample: Sample, given: Mapping[str, Any], latitude: float | None) -> Guess:
    """Map our names to theirs, around those ``given``. Only a PV site has a ``latitude``."""
    guess = Guess(sample, dict(sample.glance.keys))
    names = list(sample.columns)
    for ours, theirs in given.items():
        found = [name for name in listed(theirs) if name in names]
        found += [names[at] for at in headers.find(listed(theirs), names)]
        guess.columns |= {ours: found[0]} if found else {}
    if latitude is None:
        find_power_curve(guess, given)
    elif POWER not in given:
        _find_solar_power(guess)
    _question_parts(guess, given)
    if latitude is not None and not {"tracker_angle_deg", "row_angle_deg"} & given.keys():
        _find_rows(guess)
    for signal, clues in (
        vocabulary.WIND_CLUES if latitude is None else vocabulary.PV_CLUES
    ).items():
        if (
            signal == POWER
            or signal in given
            or signal in guess.columns
            or (signal == "tracker_angle_deg" and "row_angle_deg" in {*guess.columns, *given})
            or (latitude is None and signal == WIND)
        ):
            continue
        for name in guess.sound(signal, sample.named(clues)):
            if signal == "ghi_wm2" and latitude is not None and _is_tilted(guess, name, latitude):
                continue
            if signal == "ambient_temp_c" and _is_too_hot(sample, name):
                guess.rule_out(name, signal, "it is hotter than air gets")
            else:
                guess.columns.setdefault(signal, name)
    ghi = guess.columns.get("ghi_wm2")
    if ghi and "ghi_wm2" not in given and not vocabulary.HORIZONTAL.fits(ghi):
        guess.warnings.append(
            f"{shown(ghi)} is read as horizontal irradiance, which its values allow. If the "
            "sensor is tilted, map it as `columns.poa_wm2` instead."
        )
    if latitude is None:
        _group_temperatures(guess)
    return guess


def _is_too_hot(sample: Sample, name: str) -> bool:
    """Only a header that speaks of air makes 60 a temperature in Fahrenheit."""
    label = sample.labels[name]
    unit = stated_unit(label, "", "temperature")
    may_be_fahrenheit = unit == "F" or (unit is None and vocabulary.AIR.fits(label))
    return (
        not may_be_fahrenheit and _HOTTEST_AIR_C < shapes.quantile(sample.columns[name], 0.95) < 200
    )


def _question_parts(guess: Guess, given: Mapping[str, Any]) -> None:
    """Leave power open if it may be only a part of one machine's: a string, or a phase."""
    sample, power, rival = guess.sample, guess.columns.get(POWER), guess.sample.rival
    if power is None or POWER in given:
        return
    if rival and power in sample.families:
        is_plain = headers.key(rival) in headers.key(headers.without_placeholder(power))
        are_parts = is_plain or len(sample.headers_of(power)) == _PHASES
        guess.unsure[POWER] = [rival, power] if are_parts else [power, rival]
    elif vocabulary.PHASE.fits(power):
        guess.unsure[POWER] = [power]
    elif larger := _larger_twins(sample, power):
        guess.unsure[POWER] = [*larger, power]
    else:
        return
    del guess.columns[POWER]


def _larger_twins(sample: Sample, power: str) -> list[str]:
    """List columns as plainly named as a power, that follow it at two or three times its size."""
    values = sample.columns[power]
    top, fuss = shapes.quantile(values, 0.99), vocabulary.fuss(sample.labels[power])
    return [
        name
        for name in sample.named(vocabulary.WIND_CLUES[POWER][:1])
        if power not in sample.families
        and vocabulary.fuss(sample.labels[name]) <= fuss + 1
        and 1.5 * top < shapes.quantile(sample.columns[name], 0.99) < 3.5 * top
        and shapes.rank_correlation(values, sample.columns[name]) > 0.9
    ]


def _find_rows(guess: Guess) -> None:
    """Take a family of angles, other than one for each meter, as the angles of rows."""
    sample = guess.sample
    named = vocabulary.candidates(
        vocabulary.PV_CLUES["tracker_angle_deg"], sample.glance.numbers.columns
    )
    meters = sample.families.get(guess.columns.get(POWER, ""))
    family = families.leading_family(named, [])
    if family is None or (meters and len(family.members) <= len(meters.members)):
        return
    before, after = family.pattern.split(families.PLACEHOLDER)
    guess.columns["row_angle_deg"] = f"{before}{{row}}{after}"


def _is_tilted(guess: Guess, name: str, latitude: float) -> bool:
    """Take irradiance that no level sensor could get as in-plane."""
    values = guess.sample.columns[name]
    scale = 1000 if shapes.quantile(values, 0.99) < 2 else 1
    if not is_in_plane(guess.sample.time_s, scale * values, latitude):
        return False
    guess.rule_out(name, "ghi_wm2", "it is more than a horizontal sensor can get")
    if "poa_wm2" not in guess.columns and not guess.sample.named(vocabulary.PV_CLUES["poa_wm2"]):
        guess.columns["poa_wm2"] = name
        guess.warnings.append(
            f"{shown(name)} is more than a horizontal sensor can get, so it is read as irradiance "
            "in the plane of the modules."
        )
    return True


def _find_solar_power(guess: Guess) -> None:
    sample = guess.sample
    by_day = {
        name: shapes.follows_the_sun(sample.time_s, sample.rate(name)) for name in sample.columns
    }
    named = guess.free(sample.named(vocabulary.PV_CLUES[POWER]))
    sound = [name for name in named if by_day[name]] or [
        name for name in named if by_day[name] is None
    ]
    for name in (name for name in named if by_day[name] is False):
        guess.rule_out(name, POWER, "it does not follow the sun")
    if sound:
        guess.columns[POWER] = sound[0]
        if vocabulary.DIRECT_CURRENT.fits(sound[0]):
            guess.warnings.append(f"{shown(sound[0])} looks like DC power; no AC power was found.")
        return
    known = [clue for clues in vocabulary.PV_CLUES.values() for clue in clues]
    others = set(sample.named([*known, vocabulary.MODELLED, vocabulary.ANGLE]))
    guess.unsure[POWER] = [
        name
        for name in sample.columns
        if by_day[name] and name not in others and not vocabulary.is_telling(name)
    ] + named


def _group_temperatures(guess: Guess) -> None:
    for component, clue in vocabulary.COMPONENT_CLUES.items():
        grouped = {name for names in guess.temperatures.values() for name in names}
        named = [name for name, label in guess.sample.labels.items() if clue.fits(label)]
        if found := guess.sound("temperature", [name for name in named if name not in grouped]):
            guess.temperatures[component] = found
