"""Reading numbers as people and spreadsheets write them."""

from collections.abc import Mapping, Sequence

import polars as pl

from shared.quality.flags import flag_column
from shared.reading.notes import LINE, Reading, SettingNeededError, counted, first_place

SENTINEL = "sentinel"
UNREADABLE = "unreadable"

MISSING_WORDS = [
    *("", "-", "--", "---", "–", "—", "?", ".", "\\n"),
    *("nan", "-nan", "na", "n/a", "n.a.", "<na>", "nat", "null", "none", "missing"),
    *("#n/a", "#na", "#nv", "#n/d"),
]
"""Cells, in lower case, that say there is no value."""

_USUAL_MARKERS = [-99.99, -999.0, -999.9, -9999.0, -32768.0, -99999.0]
_OTHER_MARK = {".": ",", ",": "."}
_ACCOUNTING_NEGATIVE = r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$"
_UNDECIDED = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def parse_numbers(
    cells: pl.DataFrame,
    headers: Mapping[str, str],
    *,
    decimal_mark: str | None = None,
    missing_values: Sequence[float | str] = (),
) -> Reading:
    """Turn columns into Float64, adding a flag column where a cell needs one.

    Parameters
    ----------
    cells : polars.DataFrame
        Text or numbers, and each row's `LINE`.
    headers : mapping
        The columns to convert, each with its header in the file.
    decimal_mark : str, optional
        Unset, a column's own cells decide, and else those of the other columns.
    missing_values : sequence
        Numbers and words that become null with the flag `SENTINEL`.
    """
    cells = cells.with_columns(
        pl.col(name).cast(pl.String) for name in headers if not cells.schema[name].is_numeric()
    )
    plain = cells.select(pl.col(name).cast(pl.Float64, strict=False) for name in headers)
    texts = [name for name in headers if cells.schema[name] == pl.String]
    untidy = [
        name
        for name in texts
        if decimal_mark == "," or plain[name].null_count() > cells[name].null_count()
    ]
    marks = dict.fromkeys(texts, decimal_mark or ".")
    if not decimal_mark and any(cells[name].str.contains(",").any() for name in untidy):
        marks = _decimal_marks(cells, {name: headers[name] for name in texts})

    columns, warnings = [], []
    for name, header in headers.items():
        values, flags = _parse_column(
            cells[name], plain[name], marks.get(name, "."), missing_values
        )
        columns.append(values)
        if flags is None:
            continue
        columns.append(flags.alias(flag_column(name)))
        if (bad := cells.select(LINE, name).filter(flags == UNREADABLE)).height:
            warnings.append(
                f"Column {header!r} has {counted(bad.height, 'unreadable cell')} "
                f"({first_place(bad, name)})."
            )
    return Reading(cells.with_columns(columns), warnings)


def voided(rows: pl.DataFrame, name: str, where: pl.Expr, reason: str) -> pl.DataFrame:
    """Make some of a column's values null, and flag them with a reason."""
    flag = flag_column(name)
    return rows.with_columns(
        pl.when(where).then(None).otherwise(name).alias(name),
        pl.when(where).then(pl.lit(reason)).otherwise(flag if flag in rows else None).alias(flag),
    )


def without_markers(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Void undeclared sentinels that converting or averaging would make look real."""
    return voided(rows, name, pl.col(name).is_in(_USUAL_MARKERS), SENTINEL)


def _parse_column(
    cells: pl.Series, plain: pl.Series, mark: str, missing_values: Sequence[float | str]
) -> tuple[pl.Series, pl.Series | None]:
    """Return a column's values and flags, looking closely only at odd cells."""
    is_plain = plain.is_finite()
    if mark == "." and not missing_values and is_plain.sum() == cells.count():
        return plain, None
    is_odd = cells.is_not_null() & ~(is_plain.fill_null(False) & (mark == "."))
    # Compared in single precision, in which some exports store their sentinels.
    sentinels = pl.Series(list(map(str, missing_values)), dtype=pl.String)
    numbers = sentinels.cast(pl.Float32, strict=False).drop_nulls().to_list()
    # Some exports are mostly NaN, which needs no closer look.
    is_nan = plain.is_nan().fill_null(False)
    at = (is_odd & ~is_nan).arg_true()
    odd = _tidy(cells.gather(at).cast(pl.String))
    parsed = _parse_text(odd, mark)
    values = plain.fill_nan(None).scatter(at, parsed)
    is_unreadable = parsed.is_null() & ~odd.is_in(MISSING_WORDS)
    is_declared = odd.is_in(_tidy(sentinels).to_list())
    declared = (
        pl.concat([at.filter(is_declared), values.cast(pl.Float32).is_in(numbers).arg_true()])
        .unique()
        .sort()
    )
    if declared.is_empty() and not is_unreadable.any():
        return values, None
    flags = pl.Series(dtype=pl.String).extend_constant(None, len(cells))
    flags = flags.scatter(at.filter(is_unreadable), UNREADABLE).scatter(declared, SENTINEL)
    return values.scatter(declared, None), flags


def _tidy(text: pl.Series) -> pl.Series:
    plain = text.str.normalize("NFKC").str.replace("−", "-", literal=True)
    bare = plain.str.strip_chars(" \t\r\n\x00\x1a='").str.to_lowercase()
    return bare.str.replace(_ACCOUNTING_NEGATIVE, "-${1}${2}")


def _shape(mark: str) -> str:
    """Return the pattern of a number with this decimal mark."""
    group = f"[{_OTHER_MARK[mark]} '’]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    return rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?$"


def _parse_text(text: pl.Series, mark: str) -> pl.Series:
    digits = pl.first().str.replace_all(f"[{_OTHER_MARK[mark]} '’]", "")
    value = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    is_number = pl.first().str.contains(_shape(mark)) & value.is_finite()
    return text.to_frame().select(pl.when(is_number).then(value)).to_series()


def _decimal_marks(cells: pl.DataFrame, headers: Mapping[str, str]) -> dict[str, str]:
    """Decide each column's decimal mark from the cells that fit only one."""
    leads = {}
    for name in headers:
        text = _tidy(cells[name])
        leads[name] = int(text.str.contains(_shape(",")).sum()) - int(
            text.str.contains(_shape(".")).sum()
        )
    overall = sum(leads.values())
    marks = {}
    for name, lead in leads.items():
        # One stray cell does not outvote the other columns.
        vote = lead if abs(lead) > 1 else overall
        marks[name] = "," if vote > 0 else "."
        undecided = cells.filter(pl.col(name).str.strip_chars().str.contains(_UNDECIDED))
        if not vote and undecided.height:
            raise SettingNeededError(
                f"in column {headers[name]!r} ({first_place(undecided, name)}) the "
                'mark may part thousands or decimals. Set `decimal_mark` to "." or ",".',
                "decimal_mark",
            )
    return marks
