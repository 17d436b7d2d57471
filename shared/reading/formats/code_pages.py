"""Finding how a text file is encoded."""

import codecs
import math
import re
from collections.abc import Collection
from itertools import islice
from pathlib import Path

from shared.reading.notes import NotThisKindError, shown

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LATIN_PAGES = ("cp1252", "cp1250")
# The codes of each page's everyday letters, and about how many letters those are. Statistical
# detectors need sentences, where a table has only a few words of header.
_EVERYDAY = {
    "gb18030": (rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]", 3755),
    "cp932": (rb"[\x81-\x83\x88-\x98][\x40-\xfc]", 3200),
    "cp949": (rb"[\xa1\xb0-\xc8][\xa1-\xfe]", 2350),
    "cp950": (rb"[\xa1\xa2\xa4-\xc6][\x40-\xfe]", 5401),
    "cp1251": (rb"[\xc0-\xff]", 64),
}
_RARE_LETTER_ODDS = 200
_OPENING_BYTES = 4096
_SEARCHED_MB = 16
_SAMPLE_LINES = 500
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_UNIT_SIGNS = set("°º²³µ")


def find_encoding(
    path: Path, declared: str | None, expected: Collection[str]
) -> tuple[str, list[str]]:
    """Return a text file's encoding, and a warning if that had to be guessed.

    Unicode shows itself. A code page is the ``declared`` one, else the one in
    which the ``expected`` column names appear, else the likeliest.
    """
    with path.open("rb") as file:
        opening = file.read(_OPENING_BYTES)
        if marked := _marked_encoding(opening):
            return marked, []
        if len(_CONTROL.findall(opening)) > len(opening) / 20:
            raise NotThisKindError(
                "it is not a table. Save it as delimited text, xlsx, xls or Parquet."
            )
        file.seek(0)
        blocks = (file.read(2**20) + file.readline(2**20) for _ in range(_SEARCHED_MB))
        lines = (line for block in blocks if not block.isascii() for line in block.splitlines())
        sample = b"\n".join(islice((line for line in lines if not line.isascii()), _SAMPLE_LINES))
    if _is_mostly_utf8(sample):
        return "utf-8", []
    if declared:
        return declared, []
    if confirmed := _page_showing(expected, sample):
        return confirmed, []
    page = _likeliest_page(sample)
    words = re.findall(r"\w*[^\x00-\x7f]+\w*", sample.decode(page, "replace"))
    doubtful = [w for w in words if any(not c.isascii() for c in set(w) - _UNIT_SIGNS)]
    if not doubtful:
        return page, []
    return page, [
        f"The text is not Unicode and was read as {page}, which gives "
        f"{shown(doubtful[0])}. If that is wrong, set `encoding`."
    ]


def _marked_encoding(opening: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if opening.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside every digit and separator.
    even, odd = opening[0::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    """Tell UTF-8, even with a damaged byte, from a code page."""
    text = sample.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    return sound >= 3 * damaged


def _page_showing(expected: Collection[str], sample: bytes) -> str | None:
    telling = [name.casefold() for name in expected if not name.isascii()]
    found = {}
    for page in ("utf-8", *_LATIN_PAGES, *_EVERYDAY):
        text = sample.decode(page, "replace").casefold()
        found[page] = sum(name in text for name in telling)
    best = max(found, key=found.__getitem__)
    return best if found[best] else None


def _likeliest_page(sample: bytes) -> str:
    # Western text has an accent here and there; other scripts fill whole words.
    if re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return min(_EVERYDAY, key=lambda page: _surprise(sample[:_OPENING_BYTES], page))
    return "cp1252"


def _surprise(sample: bytes, page: str) -> float:
    """Give the negative log-likelihood of text, were it everyday words in a code page."""
    everyday, n_letters = _EVERYDAY[page]
    letters = [letter for letter in sample.decode(page, "replace") if not letter.isascii()]
    n_rare = sum(not re.fullmatch(everyday, letter.encode(page, "replace")) for letter in letters)
    n_unreadable = letters.count("\ufffd")
    return len(letters) * math.log(n_letters) + (n_rare + n_unreadable) * math.log(
        _RARE_LETTER_ODDS
    )
