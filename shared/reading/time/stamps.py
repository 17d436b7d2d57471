"""Reading timestamps as they are written, before any time zone is applied."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from shared.reading import limits
from shared.reading.time.dates import DATE_PATTERN, parse_date, settle_order
from shared.settings.source import DateOrder

CLOCK = "clock"
IS_UTC = "is_utc"
IS_BARE_DATE = "is_bare_date"

_NAIVE = pl.Datetime("us")
_ISO_FORMATS = [
    f"%Y-%m-%d{between}{time}{offset}"
    for between in " T"
    for time in ("%H:%M:%S", "%H:%M", "%H:%M:%S%.f")
    for offset in ("", "%#z")
]
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "acst": 9.5, "aest": 10},
    **{"aedt": 11, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+)?"
    rf"(?<date>{DATE_PATTERN})"
    r"(?:(?:[t\s,_:-]+|\sat\s)(?<hour>\d{1,2})"
    r"(?:[:.h ](?<minute>\d{1,2})(?:[:. ](?<second>\d{1,2}(?:[.,]\d+)?))?)?"
    r"\s*(?:(?<half>[ap])\.?m\.?)?"
    rf"\s*(?<zone>{'|'.join(_ZONE_HOURS)})?"
    r"\s*(?:(?<sign>[-+])(?<offset_h>[01]?\d):?(?<offset_min>[0-5]\d)?)?"
    # A mark of summer time, or the end of a range whose start has been read.
    r"(?:dst|\s?[-–~]\s?\d{1,2}:\d\d(?::\d\d)?\s*(?:[ap]m)?)?)?$"
)
_COMPACT = r"^((?:19|20)\d{6})[t _]?(\d\d)(\d\d)"
_EXCEL_EPOCH_DAYS = 25_569
_DAY_S = 86_400
_RANGES_TRIED = 2000


@dataclass(frozen=True)
class WrittenStamps:
    """A column of timestamps, read as far as is possible without the date order.

    Attributes
    ----------
    clear : polars.DataFrame
        `CLOCK`, `IS_UTC` and `IS_BARE_DATE` of each cell; null where not yet read.
    parts : polars.DataFrame
        For the other cells: ``at``, the ``date`` as text, ``seconds`` and the flags.
    """

    clear: pl.DataFrame
    parts: pl.DataFrame | None = None

    def resolve(self, order: DateOrder | None) -> pl.DataFrame:
        """Return each cell's `CLOCK` (null if unreadable) and what kind it is."""
        if self.parts is None:
            return self.clear
        days = {text: parse_date(text, order) for text in self.parts["date"].unique()}
        day = pl.col("date").replace_strict(days, return_dtype=pl.Date).cast(_NAIVE)
        read = self.parts.with_columns((day + _duration(pl.col("seconds"))).alias(CLOCK))
        return pl.DataFrame(
            column.clone().scatter(read["at"], read[column.name]) for column in self.clear
        )


def common_order(columns: Iterable[WrittenStamps], declared: DateOrder | None) -> DateOrder | None:
    """Decide the date order from every timestamp column of a file."""
    dates: Counter[str] = Counter()
    for column in columns:
        if column.parts is not None:
            dates.update(dict(column.parts["date"].value_counts().iter_rows()))
    return settle_order(dict(sorted(dates.items())), declared)


def read_stamps(cells: pl.Series, times: pl.Series | None = None) -> WrittenStamps:
    """Read timestamps, or dates with their ``times`` of day in another column."""
    if times is not None:
        cells = _joined(cells, times)
    if isinstance(cells.dtype, pl.Datetime):
        return WrittenStamps(_from_datetimes(cells))
    text = cells.cast(pl.String)
    clear = _from_iso(text)
    at = (clear[CLOCK].is_null() & text.is_not_null()).arg_true()
    if at.is_empty():
        return WrittenStamps(clear)

    rest = _tidy(text.gather(at))
    counts = _from_counts(rest)
    clear = pl.DataFrame(column.scatter(at, counts[column.name]) for column in clear)
    parts = _split(rest).with_columns(at=at).drop_nulls(["date", "seconds"])
    return WrittenStamps(clear, parts if parts.height else None)


def _duration(seconds: pl.Expr) -> pl.Expr:
    return (seconds * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def _tidy(text: pl.Series) -> pl.Series:
    return text.str.normalize("NFKC").str.strip_chars(" \t\r\n'=\"").str.to_lowercase()


def _are_ranges(text: pl.Series) -> bool:
    """Tell ``10:00-11:00`` from an offset, which does not move with the clock."""
    found = text.head(_RANGES_TRIED).str.extract_groups(r"(?<start>\d\d):\d\d-(?<end>\d\d):\d\d$")
    hours = found.struct.unnest().drop_nulls().cast(pl.Int32, strict=False)
    return hours["end"].n_unique() > 3 and bool(((hours["end"] - hours["start"]) % 24 <= 1).all())


def _from_datetimes(stamps: pl.Series) -> pl.DataFrame:
    is_aware = getattr(stamps.dtype, "time_zone", None) is not None
    if is_aware:
        stamps = stamps.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    return (
        stamps.cast(_NAIVE)
        .to_frame(CLOCK)
        .with_columns(pl.lit(is_aware).alias(IS_UTC), pl.lit(False).alias(IS_BARE_DATE))
    )


def _from_iso(text: pl.Series) -> pl.DataFrame:
    """Read the cells that have the same ISO layout as the first ones."""
    # polars would take 01-02-20 for the year 1.
    is_iso = pl.first().str.slice(4, 1) == "-"
    text = text.to_frame().select(pl.when(is_iso).then(pl.first())).to_series()
    if _are_ranges(text):
        text = text.clear(len(text))
    sample = text.drop_nulls().head(5)
    layout = max(
        _ISO_FORMATS,
        key=lambda layout: sample.str.to_datetime(layout, strict=False).count(),
    )
    return _from_datetimes(text.str.to_datetime(layout, strict=False, time_unit="us"))


def _from_counts(text: pl.Series) -> pl.DataFrame:
    """Read Excel's serial days, and seconds to nanoseconds since 1970.

    For the years since 1990 the size of the number tells them apart.
    """
    count = pl.first().str.replace(",", ".").cast(pl.Float64, strict=False)
    is_serial = count.is_between(1, 100_000)
    scaled = [count / per_second for per_second in (1, 1e3, 1e6, 1e9)]
    seconds = pl.coalesce(
        pl.when(is_serial).then(((count - _EXCEL_EPOCH_DAYS) * _DAY_S).round()),
        *(pl.when(epoch_s.is_between(6e8, 5e9)).then(epoch_s) for epoch_s in scaled),
    )
    return text.to_frame().select(
        (pl.datetime(1970, 1, 1) + _duration(seconds)).alias(CLOCK),
        (~is_serial).fill_null(False).alias(IS_UTC),
        (is_serial & (count % 1 == 0)).fill_null(False).alias(IS_BARE_DATE),
    )


def _split(text: pl.Series) -> pl.DataFrame:
    """Split stamps into their date and the seconds to add to its midnight."""
    spaced = text.str.replace(rf"{_COMPACT}(\d\d)", "$1 $2:$3:$4").str.replace(_COMPACT, "$1 $2:$3")
    parts = spaced.str.extract_groups(_STAMP).struct.unnest()
    if _are_ranges(text):
        parts = parts.with_columns(
            pl.lit(None, pl.String).alias(name) for name in ("sign", "offset_h", "offset_min")
        )

    def number(name: str) -> pl.Expr:
        digits = pl.col(name).str.replace(",", ".")
        return digits.cast(pl.Float64, strict=False).fill_null(0)

    half = pl.col("half")
    hour = (
        pl.when(half.is_null())
        .then(number("hour"))
        .when(number("hour") <= 12)
        .then(number("hour") % 12 + 12 * (half == "p"))
    )
    seconds = hour * 3600 + number("minute") * 60 + number("second")
    is_bare = pl.col("hour").is_null()
    is_sound = (
        (is_bare | pl.col("minute").is_not_null() | half.is_not_null())
        & (number("minute") < 60)
        & (number("second") <= 60)
        & (seconds <= _DAY_S)
    )
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    zone_h = pl.col("zone").replace_strict(
        {name: float(hours) for name, hours in _ZONE_HOURS.items()}, default=0.0
    )
    offset_h = zone_h + sign * (number("offset_h") + number("offset_min") / 60)
    return parts.select(
        "date",
        pl.when(is_sound).then(seconds - offset_h * 3600).alias("seconds"),
        pl.coalesce("zone", "sign").is_not_null().alias(IS_UTC),
        is_bare.alias(IS_BARE_DATE),
    )


def _joined(dates: pl.Series, times: pl.Series) -> pl.Series:
    """Write dates and times as one text, undoing what spreadsheets add to each."""
    cells = pl.DataFrame({"date": dates, "time": times}).cast(pl.String)
    date, time = pl.col("date").str.strip_chars(), pl.col("time").str.strip_chars()
    epoch = pl.datetime(1970, 1, 1)

    serial = date.cast(pl.Float64, strict=False)
    date = (
        pl.when(serial.is_between(1, 100_000))
        .then((epoch + _duration((serial - _EXCEL_EPOCH_DAYS) * _DAY_S)).dt.strftime("%F"))
        .otherwise(date.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", ""))
    )
    share = time.str.replace(",", ".").cast(pl.Float64, strict=False)
    is_share = share.is_between(0, 1, closed="left") & ~time.str.contains(r"^0[.,][0-5]\d$")
    time = (
        pl.when(is_share)
        .then((epoch + _duration((share * _DAY_S).round())).dt.strftime("%T"))
        .when(time.str.contains(r"^\d{3,4}$"))
        .then(time.str.replace(r"(\d\d)$", ":$1"))
        .otherwise(time.str.replace(r"^\d{4}-\d\d-\d\d[ T]", ""))
    )
    return cells.select(date + " " + time).to_series()


def glimpse_clock(cells: pl.Series, times: pl.Series | None = None) -> pl.DataFrame | None:
    """Read a column as timestamps in the likelier date order; None if it holds something else."""
    if cells.dtype == pl.Boolean or not cells.count():
        return None
    stamps = read_stamps(cells, times)
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    is_plausible = pl.col(CLOCK).dt.year().is_between(limits.EARLIEST.year, limits.latest().year)
    tried = [
        stamps.resolve(order).with_columns(pl.when(is_plausible).then(CLOCK)) for order in orders
    ]

    def merit(rows: pl.DataFrame) -> tuple[int, int]:
        return rows[CLOCK].count(), -rows.select(pl.col(CLOCK).dt.month().n_unique()).item()

    best = max(tried, key=merit)
    return best if best[CLOCK].count() > 0.8 * cells.count() else None
