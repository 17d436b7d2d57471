from datetime import timedelta

import pytest

from tests.shared.reading.samples import HEADER, START, assert_same_as, records, text


def with_column(at, values, rows=None):
    rows = rows or records(len(values))
    return [[*row[:at], value, *row[at + 1 :]] for row, value in zip(rows, values, strict=True)]


@pytest.mark.parametrize(
    ("counts", "powers"),
    [
        ([500, 510, 530, 530, 560], [60, 120, 0, 180, None]),
        ([500, 510, 4, 14, 34], [60, None, 60, 120, None]),
        ([500, 510, 0, 530, 540], [60, None, None, 60, None]),
        ([500, 510, "", 530, 540], [60, None, None, 60, None]),
    ],
    ids=["rising", "reset", "false zero", "gap"],
)
@pytest.mark.parametrize("mark", ["start", "end"])
def test_a_counter_gives_the_power_between_its_readings(read, counts, powers, mark):
    rows = read(
        text(with_column(2, counts)), units={"power": "kWh counter"}, timestamps_mark=mark
    ).rows
    by_start = dict(zip(rows["ts"].dt.replace_time_zone(None), rows["power_kw"], strict=True))
    assert [by_start.get(START + timedelta(minutes=10 * n)) for n in range(5)] == powers


def test_a_counter_mapped_as_power_is_doubted(read):
    reading = read(text(with_column(2, range(300))))
    assert "kWh counter" in reading.doubts["power_kw"]


@pytest.mark.parametrize(
    ("marker", "in_power"), [(-88.88, slice(5, 15)), (-7.0, slice(5, 15)), (-88.88, slice(20, 30))]
)
def test_a_marker_in_wind_is_a_marker_in_power(read, marker, in_power):
    rows = records()
    for row in rows[5:15]:
        row[3] = marker
    for row in rows[in_power]:
        row[2] = marker
    flags = read(text(rows)).rows["power_kw_flag"]
    assert flags[in_power].to_list() == ["sentinel"] * flags.count() == ["sentinel"] * 10


def test_a_true_reading_that_equals_another_columns_marker_stays(read):
    rows = with_column(3, [999.0] * 10 + [9.0] * 20)
    rows[20][2] = 999.0
    assert read(text(rows)).rows["power_kw"][20] == 999


def test_a_damaged_name_makes_no_turbine(read):
    rows = records(40)
    rows[7][1] = "T1x"
    reading = read(text(rows))
    assert reading.units == ["T1"]
    assert "line 9: 'T1x'" in reading.warnings[0]


def test_campbell_toa5(read):
    head = '"TOA5","mast","CR1000","1234","CR1000.Std.32","CPU:a.CR1","4711","Ten"\n'
    lines = text(records()).splitlines(keepends=True)
    lines[1:1] = ['"TS","","kW","m/s","Deg C"\n', '"","Smp","Avg","Avg","Avg"\n']
    reading = read(head + "".join(lines))
    assert_same_as(reading)
    assert reading.warnings == []


def test_tags_and_values_with_their_units(read):
    units = ["W", "m/s", "C"]
    rows = [
        [ts, unit, tag, value * (1000 if stated == "W" else 1), stated]
        for ts, unit, *values in records()
        for tag, value, stated in zip(HEADER[2:], values, units, strict=True)
    ]
    content = text(rows, header=["Time", "Turbine", "Tag", "Value", "Unit"])
    assert_same_as(read(content, columns={"tag": "Tag", "value": "Value"}))


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%d %H:%M-{end:%H:%M}", "%A, %Y/%m/%d - %I:%M%p - {end:%I:%M%p}", "%F %T DST"]
)
def test_a_range_of_times_is_its_start(read, layout):
    rows = records(150)
    content = text(
        rows,
        separator=";",
        stamp=lambda ts: ts.strftime(layout.format(end=ts + timedelta(minutes=10))),
    )
    assert_same_as(read(content), rows)


def test_an_unread_sibling_of_the_power_column_is_named(read):
    content = text(
        [[*row, 5.0] for row in records()], header=[*HEADER[:2], "Power 1", *HEADER[3:], "Power 2"]
    )
    assert "'Power 2'" in read(content, columns={"power_kw": "Power 1"}).warnings[0]
    assert read(content, columns={"power_kw": "Power 1"}, ignored_columns="Power 2").warnings == []
