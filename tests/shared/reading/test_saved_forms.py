import gzip
import io
from datetime import time

import polars as pl
import pytest

from shared.errors import UserError
from shared.reading import limits
from shared.reading.formats import delimited
from tests.shared.reading.samples import HEADER, archive, assert_same_as, records, text, workbook

CLEAN = text()
TOP, *BODY = CLEAN.splitlines(keepends=True)


@pytest.fixture(autouse=True, params=["line by line", "in bulk"])
def either_way(request, monkeypatch):
    if request.param == "in bulk":
        monkeypatch.setattr(delimited, "BULK_BYTES", 0)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def parquet(**options):
    content = io.BytesIO()
    pl.DataFrame(records(), HEADER, orient="row").cast(options).write_parquet(content)
    return content.getvalue()


SAME_ROWS = {
    "clean": CLEAN,
    **{page: CLEAN.encode(page) for page in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{page: CLEAN.encode(page) for page in ("utf-32", "cp1252", "gbk", "shift_jis", "euc_kr")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "tabs": text(separator="\t"),
    "bars": text(separator="|"),
    "spaces after commas": text(separator=", "),
    "decimal commas": text(separator=";", number=german),
    "quoted decimal commas": text(number=lambda value: f'"{german(value)}"'),
    "thousands": text(number=lambda value: f'"{value:,}"'),
    "spaced thousands": text(separator=";", number=lambda v: german(v).replace(".", "\xa0")),
    "negatives in brackets": text(number=lambda v: f"({-v})" if v < 0 else str(v)),
    "trailing minus": text(number=lambda v: f"{-v}-" if v < 0 else str(v)),
    "scientific": text(number="{:.6E}".format),
    "all quoted": "".join(f'"{line}"\n' for line in text(separator='","').splitlines()),
    "padded quotes": "".join(f'"{line}"\n' for line in text(separator='", "').splitlines()),
    "separator line": "sep=;\n" + text(separator=";"),
    "title": 'Farm export, all turbines, 12" mast\nMade,2021-04-01\n\n' + CLEAN,
    "comments": "# exported\n#\n# " + CLEAN,
    "units row": TOP + ",,kW,m/s,°C\n" + "".join(BODY),
    "empty rows": "\n" + TOP + "\n,,,,\n".join(BODY) + "\n\n",
    "index column": text([[i, *row] for i, row in enumerate(records())], header=["", *HEADER]),
    "trailing separators": TOP + "".join(BODY).replace("\n", ",\n"),
    "repeated header": TOP + "".join(BODY[:9]) + "\ufeff" + TOP + "".join(BODY[9:]),
    "header case and spaces": text(header=[f" {name.upper()} " for name in HEADER]),
    "header with units": text(header=["Time", "Turbine", '"Power\n[kW]"', "Wind (m/s)", "Air ºC"]),
    "other column order": text([row[::-1] for row in records()], header=HEADER[::-1]),
    "unsorted": text(records()[1::2] + records()[::2]),
    "identical duplicates": text(records() + records()[:5]),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip with junk": archive(
        {"a/x.csv": CLEAN, "__MACOSX/a/._x.csv": b"\0\5", "a/.DS_Store": b"\0", "a/~$x.xlsx": "x"}
    ),
    "gzip in zip": archive({"x.csv.gz": gzip.compress(CLEAN.encode())}),
    "xlsx": workbook(Data=[["Report"], [], HEADER, ["", "", "kW"], *records()], Empty=[]),
    "xlsx in zip": archive({"x.xlsx": workbook(Data=[HEADER, *records()])}),
    "parquet": parquet(),
    "parquet of text": parquet(Time=pl.String, Power=pl.String, Turbine=pl.Categorical),
}


@pytest.mark.parametrize("form", SAME_ROWS)
def test_ordinary_forms_give_the_clean_rows_without_warnings(read, form):
    reading = read(SAME_ROWS[form], name="export [1].dat")
    assert_same_as(reading)
    assert reading.warnings == []


def test_spreadsheet_dates_and_times_in_their_own_columns(read):
    rows = [[ts.date(), time(ts.hour, ts.minute), *rest] for ts, *rest in records()]
    content = workbook(Data=[["Day", *HEADER], *rows])
    assert_same_as(read(content, columns={"timestamp": "Day", "time": "Time"}))


@pytest.mark.parametrize(
    ("page", "header"), [("gbk", "有功功率"), ("shift_jis", "発電出力"), ("cp1251", "Мощность")]
)
def test_mapped_headers_reveal_the_code_page(read, page, header):
    reading = read(CLEAN.replace("Power", header).encode(page), columns={"power_kw": header})
    assert_same_as(reading)
    assert reading.warnings == []


def test_a_guessed_code_page_is_reported_and_can_be_set(read):
    content = CLEAN.replace("T1", "Łąka").replace("°", "").encode("cp1250")
    assert "`encoding`" in read(content).warnings[0]
    assert read(content, encoding="cp1250").rows["unit"][0] == "Łąka"


@pytest.mark.parametrize("cell", ["oops", "1.2.3", "inf", "#VALUE!", '"12', '1"2', "1\udcff2"])
def test_a_corrupt_cell_costs_that_cell(read, cell):
    rows = records()
    rows[7][2] = cell
    reading = read(text(rows).encode(errors="surrogateescape"))
    assert reading.rows["power_kw_flag"].to_list() == [None] * 7 + ["unreadable"] + [None] * 22
    assert reading.rows.select("power_kw", "wind_speed_ms").null_count().row(0) == (1, 0)
    assert "'Power' has 1 unreadable cell (line 9" in reading.warnings[-1]


def test_blanks_are_null_and_sentinels_are_flagged(read):
    rows = records()
    for row, cell in zip(rows, ["NaN", "-", "#N/A", "", "-99.990", "Bad"], strict=False):
        row[2] = cell
    reading = read(text(rows), missing_values=[-99.99, "bad"])
    assert reading.rows["power_kw"].null_count() == 6
    assert reading.rows["power_kw_flag"].to_list()[:7] == [None] * 4 + ["sentinel"] * 2 + [None]
    assert reading.warnings == []


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_number_cut_short_is_not_believed(read, end):
    reading = read(CLEAN + "2021-03-13 03:00:00,T1,1500.5,1" + end)
    last = reading.rows.row(-1, named=True)
    assert (last["power_kw"], last["wind_speed_ms"]) == (1500.5, None)
    assert "cut off" in reading.warnings[0]


@pytest.mark.parametrize("tail", ["2021-03-13 03:1", "2021-03-13 03:00:00,T"])
def test_a_line_cut_in_its_key_gives_no_row(read, tail):
    assert read(CLEAN + tail).rows.select("unit", "ts").n_unique() == 30


def test_a_row_with_shifted_cells_is_not_believed(read):
    rows = [[*row, 0] for row in records()]
    rows[3][2] = "812,5"
    reading = read(text(rows, header=[*HEADER, "Unused"]))
    assert reading.rows.select("power_kw", "wind_speed_ms").row(3) == (None, None)
    assert "more cells than the header (line 5)" in reading.warnings[0]


def test_an_archive_passes_over_what_is_not_data(read):
    reading = read(archive({"x.csv": CLEAN, "notes.txt": "Hello", "map.png": bytes(range(20)) * 9}))
    assert_same_as(reading)
    assert [warning.split(":")[0] for warning in reading.warnings] == [
        "Passed over map.png",
        "Passed over notes.txt",
    ]


def test_archive_paths_are_never_written_to(read, tmp_path):
    outside = tmp_path / "outside.csv"
    assert_same_as(read(archive({f"../../../..{outside}": CLEAN, str(outside): CLEAN})))
    assert not outside.exists()


def far_cell():
    return workbook(Data=[HEADER, *[[]] * 20_000, [None] * 16_000 + ["stray"]])


def nested(depth):
    return gzip.compress(nested(depth - 1)) if depth else CLEAN.encode()


REFUSALS = {
    "is empty": lambda: "",
    "no rows": lambda: TOP,
    "not a table": lambda: bytes(range(32)) * 50,
    "archive is damaged": lambda: SAME_ROWS["gzip"][:-30],
    "damaged or incomplete": lambda: SAME_ROWS["xlsx"][:-300],
    "workbook is damaged": lambda: b"\xd0\xcf\x11\xe0" + bytes(600),
    "Parquet file is damaged": lambda: parquet()[:-20],
    "more cells than the header": lambda: text(number=lambda v: str(v).replace(".", ",")),
    "second header": lambda: CLEAN + text(header=["Time", "Turbine", "Wind", "Power", "Air °C"]),
    "both called 'Power'": lambda: text([[*r, 1] for r in records()], header=[*HEADER, "Power"]),
    "holds no numbers": lambda: text(number="{} kW".format),
    "`decimal_mark`": lambda: text([[*r[:2], "1,234", 7, 5] for r in records()], separator=";"),
    "10,001 columns": lambda: ",".join(["x"] * 10_001),
    "1,001 turbines": lambda: text([[records(1)[0][0], f"T{i}", 1, 1, 1] for i in range(1001)]),
    "cells in one sheet": far_cell,
    "within one another": lambda: nested(5),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(read, cause):
    with pytest.raises(UserError, match=f"^export.csv: .*{cause}"):
        read(REFUSALS[cause]())


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: archive({"x.csv": content})])
def test_an_archive_that_expands_too_far_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "ALWAYS_EXPANDED_BYTES", 10**6)
    with pytest.raises(UserError, match="expands to more than 1 MB"):
        read(pack(bytes(2 * 10**6)))


def test_a_panic_in_the_workbook_parser_is_a_refusal(read, monkeypatch):
    def panic(content):
        raise type("PanicException", (BaseException,), {})("index out of range")

    monkeypatch.setattr("fastexcel.read_excel", panic)
    with pytest.raises(UserError, match="workbook is damaged"):
        read(SAME_ROWS["xlsx"])


def test_a_file_past_the_size_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(UserError, match="bytes; the limit is 100"):
        read(CLEAN)
