"""What has been worked out about the columns of one layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shared.arrays import Floats
from shared.reading.values import shapes
from sunvane.add.inspection.objections import objection
from sunvane.add.inspection.samples import Sample

POWER, WIND = "power_kw", "wind_speed_ms"


@dataclass
class Guess:
    """What one layout's columns are.

    Attributes
    ----------
    columns
        Our names with theirs.
    unsure
        Our names with the columns that may hold them, the likeliest first.
    ruled_out
        Headers that proposed a signal, with what their values say against it.
    """

    sample: Sample
    columns: dict[str, str]
    temperatures: dict[str, list[str]] = field(default_factory=dict)
    unsure: dict[str, list[str]] = field(default_factory=dict)
    ruled_out: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def free(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in self.columns.values()]

    def known(self) -> dict[str, Floats]:
        """Give the values of the signals found so far."""
        sample = self.sample
        found = {ours: theirs for ours, theirs in self.columns.items() if theirs in sample.columns}
        known = {ours: sample.columns[theirs] for ours, theirs in found.items()}
        known |= {POWER: sample.rate(found[POWER])} if POWER in found else {}
        return known | {
            "time_s": np.nan_to_num(sample.time_s, nan=shapes.quantile(sample.time_s, 0.5))
        }

    def sound(self, signal: str, names: Sequence[str]) -> list[str]:
        """Keep the columns whose values can be a signal, and note why the others cannot."""
        known = self.known()
        faults = {
            name: objection(signal, self.sample.columns[name], known) for name in self.free(names)
        }
        for name, fault in faults.items():
            if fault:
                self.rule_out(name, signal, fault)
        return [name for name, fault in faults.items() if not fault]

    def rule_out(self, name: str, signal: str, fault: str) -> None:
        self.ruled_out |= dict.fromkeys(self.sample.headers_of(name), f"not {signal}, as {fault}")
