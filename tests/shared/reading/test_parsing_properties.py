from datetime import datetime, timedelta, timezone

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.fuzzing import read_damaged
from shared.errors import UserError
from shared.reading.notes import LINE
from shared.reading.time.stamps import CLOCK, IS_UTC, common_order, read_stamps
from shared.reading.values.numerals import parse_numbers

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
moments = st.datetimes(datetime(1990, 1, 1), datetime(2040, 1, 1)).map(
    lambda moment: moment.replace(microsecond=0, fold=0)
)
columns = st.lists(moments, min_size=1, max_size=8)


def parse_column(cells, **options):
    frame = pl.DataFrame({"x": cells}, {"x": pl.String}).with_row_index(LINE)
    return parse_numbers(frame, {"x": "x"}, **options).rows


@seeded
@given(
    columns,
    st.sampled_from(["dmy", "mdy", "ymd"]),
    st.sampled_from("-/. "),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%S", ", %I:%M:%S %p", " %H.%M.%S"]),
)
def test_a_date_is_read_rightly_or_refused_never_wrongly(column, order, gap, clock):
    layout = gap.join(f"%{part}" for part in order.replace("y", "Y")) + clock
    stamps = read_stamps(pl.Series([moment.strftime(layout) for moment in column]))
    assert stamps.resolve(common_order([stamps], order))[CLOCK].to_list() == column
    is_ambiguous = all(m.day <= 12 for m in column) and any(m.day != m.month for m in column)
    if is_ambiguous and order != "ymd":
        with pytest.raises(UserError, match="date_order"):
            common_order([stamps], None)
    else:
        assert stamps.resolve(common_order([stamps], None))[CLOCK].to_list() == column


@seeded
@given(st.lists(st.tuples(moments, st.integers(-48, 56)), min_size=1), st.sampled_from("-/"))
def test_offsets_give_the_same_instant(column, gap):
    cells = [
        (utc + (offset := timedelta(minutes=15 * quarters)))
        .replace(tzinfo=timezone(offset))
        .strftime(f"%Y{gap}%m{gap}%d %H:%M:%S%z")
        for utc, quarters in column
    ]
    read = read_stamps(pl.Series(cells)).resolve(None)
    assert read[CLOCK].to_list() == [utc for utc, _ in column]
    assert read[IS_UTC].all()


@seeded
@given(columns, st.sampled_from([1, 1000]))
def test_epochs_round_trip(column, per_second):
    counts = [
        int((moment - datetime(1970, 1, 1)).total_seconds()) * per_second for moment in column
    ]
    assert read_stamps(pl.Series(counts)).resolve(None)[CLOCK].to_list() == column


@seeded
@given(st.lists(st.text("0123456789-/.:, +TZamp٣", max_size=22) | st.text(), max_size=20))
def test_no_text_breaks_the_parsers(cells):
    assert read_stamps(pl.Series(cells, dtype=pl.String)).resolve("dmy").height == len(cells)
    assert parse_column(cells, decimal_mark=".")["x"].drop_nulls().is_finite().all()


@seeded
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=8),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u202f", ",")]),
    st.sampled_from([1, 2, 4]),
)
def test_numbers_round_trip_in_any_locale(counts, marks, decimals):
    values = [count / 10**decimals for count in counts]
    local = str.maketrans({",": marks[0], ".": marks[1]})
    cells = [f"{value:,.{decimals}f}".translate(local) for value in values]
    assert parse_column(cells)["x"].to_list() == values


@seeded
@given(st.integers(1, 999), st.integers(0, 999))
def test_three_digits_after_a_comma_are_never_guessed(whole, rest):
    cells = [f"{whole},{rest:03}"]
    with pytest.raises(UserError, match="decimal_mark"):
        parse_column(cells)
    assert parse_column(cells, decimal_mark=".")["x"][0] == whole * 1000 + rest
    assert parse_column(cells, decimal_mark=",")["x"][0] == pytest.approx(whole + rest / 1000)


def test_damaged_files_give_rows_or_a_user_error(tmp_path):
    results = [read_damaged(seed, tmp_path / "export.csv") for seed in range(40)]
    assert 5 < sum(rows is None for rows in results) < 35
