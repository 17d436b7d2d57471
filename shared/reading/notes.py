"""What reading a file gives back: its rows, and the wording of warnings and refusals."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import polars as pl

from shared.errors import UserError

LINE = "line"
"""The column that holds each row's line in its file, counted from 1."""

_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Reading:
    """A file's rows in our names and units, and what its owner should know.

    Attributes
    ----------
    doubts
        Those of the warnings that say why a signal is implausible throughout, by signal.
    units
        The turbines or trackers that it gives power for, as it spells them.
    needs_roster
        Whether its meaning depends on which units the site's other files have.
    headers
        The columns that were read.
    """

    rows: pl.DataFrame
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    needs_roster: bool = True
    headers: set[str] = field(default_factory=set)


class NotThisKindError(UserError):
    """A table or file holds something else, so an archive may pass over it."""


class SettingNeededError(UserError):
    """A file can be read in more than one way, and ``setting`` would settle it."""

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


class Notes(list[str]):
    """The warnings gathered while a file is read, each once."""

    def take(self, reading: Reading) -> pl.DataFrame:
        """Keep a step's warnings and hand on its rows."""
        self.adopt(reading.warnings)
        return reading.rows

    def adopt(self, warnings: Iterable[str], place: str = "") -> None:
        """Keep warnings, naming the part of the file that they are about."""
        for warning in warnings:
            text = f"{place}: {warning}" if place else warning
            if text not in self:
                self.append(text)


def shown(value: object) -> str:
    """Quote a user's value, shortened and with control characters escaped."""
    text = "" if value is None else str(value)
    return repr(text[:_SHOWN_CHARACTERS] + "…" * (len(text) > _SHOWN_CHARACTERS))


def counted(count: int, noun: str) -> str:
    """Return ``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some(names: Iterable[str], most: int = 6) -> str:
    """Quote the first few of a user's names, and count the rest."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return ", ".join(map(shown, names[:most])) + more


def first_place(rows: pl.DataFrame, column: str | None = None) -> str:
    """Say where the first of some faulty rows stands, and what its cell holds."""
    place = f"{'first on ' if rows.height > 1 else ''}line {rows[LINE][0]}"
    return f"{place}: {shown(rows[column][0])}" if column else place


def left_out(rows: pl.DataFrame, why: str, column: str | None = None) -> list[str]:
    """Return the warning about rows that cannot be used, if there are any."""
    if rows.is_empty():
        return []
    place = first_place(rows, column)
    return [f"Left out {counted(rows.height, 'row')} {why} ({place})."]


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put the name of a file, or of a part of one, before any refusal."""
    try:
        yield
    except UserError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise
