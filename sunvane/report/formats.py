"""How the report writes numbers and dates. What is not known is a dash, never a zero."""

from collections.abc import Callable
from datetime import date

UNKNOWN = "–"


def number(value: float | None) -> str:
    """Give whole numbers from 100 up, and about three digits below."""
    if value is None:
        return UNKNOWN
    size = abs(value)
    decimals = 0 if isinstance(value, int) or not 0 < size < 100 else 1 if size >= 10 else 2
    return f"{round(value, decimals) + 0:,.{decimals}f}".replace("-", "−")


def money(amount: float, currency: str | None) -> str:
    return f"{number(round(amount))} {currency or ''}".strip()


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{100 * share:.1f}%"


def day(value: date | None) -> str:
    return UNKNOWN if value is None else f"{value.day} {value:%b %Y}"


def words(name: str) -> str:
    """Turn ``generator_bearing`` into ``Generator bearing``."""
    spaced = name.replace("_", " ")
    return spaced[:1].upper() + spaced[1:]


FILTERS: dict[str, Callable[..., object]] = {
    own.__name__: own for own in (number, money, percent, day, words)
}
