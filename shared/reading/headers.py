"""Matching the column names in the settings to the headers of a file."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

_BRACKETED_END = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_PLACEHOLDER = re.compile(r"\{(?:turbine|tracker)\}")


def tidy(header: str) -> str:
    """Drop a header's comment sign, byte-order mark and stray white space."""
    return " ".join(header.replace("\ufeff", "").split()).lstrip("# ")


@lru_cache(maxsize=50_000)
def key(header: str) -> str:
    """Reduce a header to its letters and digits, in lower case."""
    # Degree signs are often typed as an ordinal, or garbled by a wrong code page.
    plain = unicodedata.normalize("NFKC", re.sub("Â?[°º]", "", header)).casefold()
    return re.sub(r"[\W_]+", "", plain)


def split_unit(header: str) -> tuple[str, str]:
    """Split ``Power (kW)`` into ``Power`` and ``kW``; the unit may be empty."""
    found = _BRACKETED_END.search(header)
    return (header[: found.start()], found[1]) if found else (header, "")


def find(names: Iterable[str], headers: Sequence[str]) -> list[int]:
    """Return the positions of the first of ``names`` that is among the headers.

    An exact match goes before one that differs in case or punctuation, and that
    before one where only the header states a unit. Last, ``*`` stands for any number.
    """
    spellings: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
        (tidy, str),
        (key, key),
        (key, lambda header: key(split_unit(header)[0])),
    )
    for name in names:
        for spell_name, spell_header in spellings:
            wanted = spell_name(name)
            found = [i for i, text in enumerate(headers) if spell_header(text) == wanted]
            if wanted and found:
                return found
        if "*" in name:
            shape = re.compile(_with_wildcards(tidy(name)), re.IGNORECASE)
            if found := [i for i, text in enumerate(headers) if shape.fullmatch(text)]:
                return found
    return []


def _with_wildcards(text: str) -> str:
    return re.escape(text).replace(r"\*", r"(?:\d+|\*)")


def is_pattern(name: str) -> bool:
    """Tell whether a name stands for one column per turbine or tracker."""
    return _PLACEHOLDER.search(name) is not None


def without_placeholder(name: str) -> str:
    """Return ``Power`` for ``{turbine}_Power``."""
    return _PLACEHOLDER.sub("", name).strip(" _-.:/")


def filled(name: str, unit: str) -> str:
    """Return ``T01_Power`` for ``{turbine}_Power`` and ``T01``."""
    return _PLACEHOLDER.sub(lambda _: unit, name)


def units_named(pattern: str, headers: Sequence[str]) -> list[str]:
    """Return the turbines or trackers for which a pattern has a column."""
    before, after = _PLACEHOLDER.split(tidy(pattern), maxsplit=1)
    shape = re.compile(f"{_with_wildcards(before)}(.+){_with_wildcards(after)}", re.IGNORECASE)
    return [found[1].strip() for text in headers if (found := shape.fullmatch(text))]


def rows_named(pattern: str, headers: Sequence[str]) -> dict[int, tuple[str | None, str]]:
    """Find a ``{row}`` pattern's columns: by position, any tracker's name and the row's."""
    marked = _PLACEHOLDER.sub("\0", tidy(pattern), count=1).replace("{row}", "\1", 1)
    text = _with_wildcards(marked).replace("\0", "(?P<unit>.+?)").replace("\1", "(?P<row>.+)")
    found = ((at, re.fullmatch(text, header, re.IGNORECASE)) for at, header in enumerate(headers))
    return {at: (own.groupdict().get("unit"), own["row"].strip()) for at, own in found if own}


def nearest(names: Iterable[str], headers: Iterable[str], *, similarity: float = 0.0) -> str | None:
    """Return the header most like any of ``names``, if one is similar enough."""
    wanted = [key(without_placeholder(name)) for name in names]
    scored = [
        (difflib.SequenceMatcher(None, name, key(header)[:200]).ratio(), header)
        for header in headers
        for name in wanted
        if header
    ]
    score, header = max(scored, default=(-1.0, ""))
    return header if score >= similarity else None
