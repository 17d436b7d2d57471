"""Reading calendar dates, and deciding whether the day or the month comes first."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from datetime import date

from shared.errors import UserError
from shared.reading import limits
from shared.reading.notes import SettingNeededError, shown
from shared.settings.source import DateOrder

_GAP = r"[-/.,\s年月년월]"
_NTH = "(?:st|nd|rd|th)?"
DATE_PATTERN = "|".join(
    [
        rf"\d{{1,4}}{_GAP}+\d{{1,2}}{_GAP}+\d{{1,4}}[日일.]?",
        rf"\d{{1,4}}{_NTH}{_GAP}*\p{{L}}{{3,}}{_GAP}*\d{{1,4}}",
        rf"\p{{L}}{{3,}}{_GAP}*\d{{1,2}}{_NTH}{_GAP}+\d{{2,4}}",
        r"\d{8}",
    ]
)
"""The ways a date is written, in lower case, as a pattern for polars."""

# How each month begins in English, German, French, Spanish, Portuguese, Italian, Dutch.
_MONTHS = (
    ("jan", "ene", "gen"),
    ("feb", "fev"),
    ("mar", "mrz", "mrt", "maa"),
    ("apr", "avr", "abr"),
    ("may", "mai", "mag", "mei"),
    ("jun", "juin", "giu"),
    ("jul", "juil", "lug"),
    ("aug", "aou", "ago"),
    ("sep", "set"),
    ("oct", "okt", "out", "ott"),
    ("nov",),
    ("dec", "dez", "dic"),
)
_STRAY_SHARE = 0.01


def parse_date(text: str, order: DateOrder | None) -> date | None:
    """Read one date; ``order`` matters only where the text does not show its own."""
    if len(text) == 8 and text.isdigit():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    numbers = re.findall(r"\d+", text)
    if month := _named_month(text):
        is_year_first = len(numbers[0]) > 2 or (order == "ymd" and len(numbers[1]) < 3)
        order = "ymd" if is_year_first else "dmy"
        numbers.insert(1, str(month))
    elif len(numbers[0]) > 2:
        order = "ymd"
    elif order is None:
        order = "dmy"
    if len(numbers) != 3:
        return None
    parts = dict(zip(order, numbers, strict=True))
    if len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= 70 else 2000
    try:
        return date(year, int(parts["m"]), int(parts["d"]))
    except ValueError:
        return None


def _named_month(text: str) -> int | None:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    for word in re.findall("[a-z]{3,}", plain):
        for month, beginnings in enumerate(_MONTHS, start=1):
            if word.startswith(beginnings):
                return month
    return None


def settle_order(dates: Mapping[str, int], declared: DateOrder | None) -> DateOrder | None:
    """Decide the order of day and month from all the dates of a file.

    Parameters
    ----------
    dates : mapping
        Each written date, with the number of rows that have it.
    declared : str, optional
        The ``date_order`` setting, which the dates must not contradict.
    """
    readings: dict[DateOrder, dict[str, date | None]] = {
        order: {text: parse_date(text, order) for text in dates} for order in ("dmy", "mdy", "ymd")
    }
    dmy, mdy = readings["dmy"], readings["mdy"]
    open_dates = [text for text in dates if dmy[text] != mdy[text]]
    proofs: dict[DateOrder, list[str]] = {
        "dmy": [text for text in open_dates if not mdy[text]],
        "mdy": [text for text in open_dates if not dmy[text]],
    }
    votes = Counter({order: sum(dates[t] for t in proofs[order]) for order in proofs})
    (winner, most), (loser, fewest) = votes.most_common()
    strays = max(1, _STRAY_SHARE * sum(dates.values()))

    if declared:
        misfits = [t for t in proofs[winner] if not readings[declared][t]]
        if sum(dates[text] for text in misfits) > strays:
            raise UserError(
                f'dates such as {shown(misfits[0])} do not fit `date_order = "{declared}"`.'
                f' Set it to "{winner}", or remove it.'
            )
        return declared
    if fewest > strays or 0 < fewest == most:
        raise UserError(
            f"it mixes day-first and month-first dates ({shown(proofs[winner][0])}, "
            f"{shown(proofs[loser][0])}). Export it again with one `date_order`."
        )
    if open_dates and not most:
        raise SettingNeededError(
            f"no date shows whether the day or the month comes first in "
            f'{shown(open_dates[0])}. Set `date_order` to "dmy" or "mdy".',
            "date_order",
        )
    _refuse_unclear_year(readings[winner], readings["ymd"], winner)
    return winner if most else None


def _refuse_unclear_year(
    year_last: Mapping[str, date | None],
    year_first: Mapping[str, date | None],
    order: DateOrder,
) -> None:
    """Refuse dates like 19/03/14 if they lie as close together read year first."""
    short = [
        text
        for text, day in year_last.items()
        if day and day != year_first[text] and not _named_month(text)
    ]
    firsts = [day for text in short if (day := year_first[text])]
    lasts = [day for text in short if (day := year_last[text])]
    if not short or len(firsts) < len(short) or max(firsts) > limits.latest().date():
        return
    if max(firsts) - min(firsts) <= max(lasts) - min(lasts):
        raise SettingNeededError(
            f"the year may come first or last in {shown(short[0])}. "
            f'Set `date_order` to "ymd" or "{order}".',
            "date_order",
        )
