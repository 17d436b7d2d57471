"""What `sunvane add` may have to ask."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import typer

from shared.settings.source import known_zone


@dataclass(frozen=True)
class Question:
    """Something the files cannot tell, and the flag that answers it.

    Attributes
    ----------
    stand_in
        Lets the work go on without an answer, so that all questions come at once.
    parse
        Turns a typed answer into the value, or raises ValueError to ask again.
    likely
        The answer that the files suggest, which Enter accepts.
    """

    text: str
    flag: str
    stand_in: object = None
    parse: Callable[[str], object] = str
    likely: object = None

    @property
    def line(self) -> str:
        """The flag that answers it, with the likely answer, and what is asked."""
        if self.likely is None:
            return f"{self.flag}{'HEADER' * self.flag.endswith('=')}  {self.text}"
        flag, _, key = self.flag.partition(" ")
        return f"{flag} {shlex.quote(f'{key}{self.likely}')}  {self.text}"

    def answer(self) -> object:
        """Ask on the terminal until the answer is usable."""
        default = None if self.likely is None else str(self.likely)
        while True:
            try:
                return self.parse(typer.prompt(self.text, default).strip())
            except ValueError as error:
                typer.echo(error)


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(answer: str) -> str:
        if answer not in choices:
            raise ValueError(f"{answer!r} is not among the choices")
        return answer

    return parse


def _between(low: float, high: float) -> Callable[[str], float]:
    def parse(answer: str) -> float:
        if not low <= float(answer) <= high:
            raise ValueError(f"it must lie between {low:g} and {high:g}")
        return float(answer)

    return parse


QUESTIONS = {
    "timezone": Question(
        "Time zone of the timestamps, such as UTC or Europe/Paris", "--timezone", "UTC", known_zone
    ),
    "date_order": Question(
        "Order of the dates (dmy, mdy or ymd)", "--date-order", "dmy", _one_of("dmy", "mdy", "ymd")
    ),
    "decimal_mark": Question(
        "Decimal mark of the numbers (. or ,)", "--decimal-mark", ",", _one_of(".", ",")
    ),
    "interval_minutes": Question(
        "Minutes that one row covers", "--interval-minutes", 10, _between(0.01, 1440)
    ),
    "rated_power_kw": Question("Rated power in kW", "--rated-power-kw", 1, _between(0.01, 1e6)),
    "latitude": Question("Latitude in degrees north", "--latitude", 0, _between(-90, 90)),
    "longitude": Question("Longitude in degrees east", "--longitude", 0, _between(-180, 180)),
    "mount": Question(
        "Kind of tracker (single_axis, dual_axis or fixed)",
        "--mount",
        "dual_axis",
        _one_of("single_axis", "dual_axis", "fixed"),
    ),
}
"""The question for each settings key."""

KIND = Question("Kind of site (wind or pv)", "--kind", "wind", _one_of("wind", "pv"))
WIND_UNIT = Question(
    "Unit of wind speed (m/s, km/h, mph or kn)",
    "--set units.wind_speed=",
    "m/s",
    _one_of("m/s", "km/h", "mph", "kn"),
)


def column_question(ours: str, headers: Sequence[str], likely: Sequence[str] = ()) -> Question:
    """Ask which of some headers holds one of our columns, naming the ``likely`` ones first."""
    listed = ", ".join(list(dict.fromkeys([*likely, *headers]))[:30])
    text = f"Column that holds {ours}, among: {listed}"
    if ours == "timestamp":
        text = f"{text}. None has dates that can be read, such as 2024-03-31 14:10"
    return Question(text, f"--column {ours}=", likely=next(iter(likely), None))
