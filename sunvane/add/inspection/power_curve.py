"""Finding a turbine's power and wind speed by the curve that they trace together."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared.arrays import Floats
from shared.reading.notes import shown
from shared.reading.values import shapes
from sunvane.add.inspection import vocabulary
from sunvane.add.inspection.guess import POWER, WIND, Guess
from sunvane.add.inspection.samples import Sample

# Rank correlations on the rising part of the curve. Real turbines give 0.9 and more.
_LOOSE_CURVE, FAIR_CURVE, _CLEAR_CURVE = 0.5, 0.75, 0.85
_MOST_UNNAMED = 60


def curves(sample: Sample, powers: Sequence[str], winds: Sequence[str]) -> list[tuple[str, str]]:
    """List the pairs of columns that trace a power curve, the tightest first."""
    columns = sample.columns
    winds = [
        name
        for name in winds[:_MOST_UNNAMED]
        if 2 < shapes.quantile(columns[name], 0.5) < 45
        and shapes.quantile(columns[name], 0.1) < 0.75 * shapes.quantile(columns[name], 0.9)
        and not shapes.follows_the_sun(sample.time_s, columns[name])
    ]
    fits: dict[tuple[str, str], float] = {}
    for name in powers[:_MOST_UNNAMED] if winds else ():
        power = sample.rate(name)
        # Power spans orders of magnitude; shaft speeds and temperatures do not.
        if shapes.quantile(power, 0.95) > 5 * abs(shapes.quantile(power, 0.1)):
            fits |= {
                (name, wind): shapes.curve_fit(columns[wind], power)
                for wind in winds
                if wind != name and _is_convex(columns[wind], power)
            }
    pairs = [pair for pair in fits if fits[pair] > _CLEAR_CURVE]
    # Currents and shares of the rating trace the same curve, in smaller numbers.
    return sorted(
        pairs,
        key=lambda pair: (
            -round(fits[pair], 1),
            -shapes.quantile(columns[pair[0]], 0.99),
            -fits[pair],
        ),
    )


def _is_convex(wind: Floats, power: Floats) -> bool:
    """Tell whether power grows far faster than the wind, as with its cube."""
    top = shapes.quantile(power, 0.99)
    low, high = (
        shapes.quantile(wind[np.abs(power - share * top) < 0.07 * top], 0.5)
        for share in (0.12, 0.72)
    )
    return not (high < 1.3 * low or high > 3 * low)


def find_power_curve(guess: Guess, given: Mapping[str, Any]) -> None:
    """Find a turbine's power and wind together, as each is the test of the other."""
    sample, clues = guess.sample, vocabulary.WIND_CLUES
    settled = {
        signal: [guess.columns[signal]] if signal in guess.columns else [] for signal in given
    }
    powers = settled.get(POWER, guess.free(sample.named(clues[POWER])))
    winds = settled[WIND] if WIND in given else guess.sound(WIND, sample.named(clues[WIND]))
    fits = {
        (p, w): shapes.curve_fit(sample.columns[w], sample.rate(p)) for p in powers for w in winds
    }
    best = max((fit for fit in fits.values() if fit > _LOOSE_CURVE), default=None)
    if best is not None:
        pairs = [pair for pair, fit in fits.items() if fit > max(best - 0.15, _LOOSE_CURVE)]
        # Of anemometers that differ only in their height, the hub's fits best.
        alike = [
            pair
            for pair in pairs
            if pair[0] == pairs[0][0]
            and re.sub(r"\d+", "", pair[1]) == re.sub(r"\d+", "", pairs[0][1])
        ]
        guess.columns[POWER], guess.columns[WIND] = max(alike, key=fits.__getitem__)
        # A forecast traces a fine curve against forecast wind, and disagrees with the meter.
        rivals = [
            power
            for power, _ in pairs
            if vocabulary.POWER.fits(sample.labels[power])
            and shapes.rank_correlation(sample.rate(power), sample.rate(pairs[0][0])) < _CLEAR_CURVE
            and power not in sample.families
            and pairs[0][0] not in sample.families
        ]
        if rivals:
            guess.unsure[POWER] = [guess.columns.pop(POWER), *rivals]
        return
    known = [clue for own in clues.values() for clue in own]
    unnamed = [
        n
        for n in guess.free(list(sample.columns))
        if not vocabulary.candidates(known, [sample.labels[n]])
    ]
    nameless = [name for name in unnamed if not vocabulary.is_telling(sample.labels[name])]
    pairs = (
        curves(sample, powers, winds if WIND in given else unnamed)
        or curves(sample, settled.get(POWER, nameless), winds)
        or curves(sample, settled.get(POWER, nameless + winds), settled.get(WIND, unnamed + powers))
    )
    if not pairs and (swapped := curves(sample, guess.free(sample.named(clues[WIND])), powers)):
        guess.unsure |= {POWER: [swapped[0][0]], WIND: [swapped[0][1]]}
        return
    for at, (signal, named) in enumerate(((POWER, powers), (WIND, winds))):
        found = list(dict.fromkeys(pair[at] for pair in pairs)) or named[:1]
        if not found and signal == POWER and signal not in given:
            guess.unsure[POWER] = [name for name in sample.families if name in nameless]
        elif found[1:] or (found and named and found[0] not in named):
            guess.unsure[signal] = found
        elif found:
            guess.columns[signal] = found[0]
            if not named:
                guess.warnings.append(f"{shown(found[0])} is read as {signal} by its values alone.")
    if not pairs and any(fit <= _LOOSE_CURVE for fit in fits.values()):
        guess.warnings.append(
            f"{shown(powers[0])} and {shown(winds[0])} trace no power curve. Check that they are "
            "the turbine's power and wind speed."
        )
