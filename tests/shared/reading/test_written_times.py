import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from shared.errors import UserError
from tests.shared.reading.samples import HEADER, archive, assert_same_as, records, text

PARIS = ZoneInfo("Europe/Paris")
SPRING, AUTUMN = datetime(2021, 3, 27, 22), datetime(2021, 10, 30, 22)


def written(layout):
    return lambda ts: ts.strftime(layout)


def in_paris(ts):
    return str(ts.replace(tzinfo=UTC).astimezone(PARIS).replace(tzinfo=None))


def epoch_s(ts):
    return int(ts.replace(tzinfo=UTC).timestamp())


def with_offset(ts):
    offset = timezone(timedelta(minutes=30 * (ts.minute // 10 - 3)))
    return ts.replace(tzinfo=UTC).astimezone(offset).isoformat()


STAMPS = {
    "mixed offsets": with_offset,
    "zulu": written("%Y-%m-%dT%H:%M:%S.000Z"),
    "day first": written("%d.%m.%Y %H:%M"),
    "month first": written("%m/%d/%Y %I:%M:%S %p"),
    "short year": written("%d/%m/%y %H:%M"),
    "unpadded": lambda ts: f"{ts.year}/{ts.month}/{ts.day} {ts.hour}:{ts.minute}",
    "spaces": written("%d %m %Y %H:%M"),
    "named month": written("%d-%b-%y %H:%M"),
    "weekday": written("%a %B %d %Y %H:%M"),
    "german month": written("%d. März %Y %H:%M"),
    "japanese": written("%Y年%m月%d日 %H:%M"),
    "compact": written("%Y%m%d%H%M"),
    "midnight as a date": lambda ts: str(ts).removesuffix(" 00:00:00"),
    "hour 24": lambda ts: str(ts).replace("13 00:00", "12 24:00"),
    "epoch seconds": lambda ts: str(epoch_s(ts)),
    "epoch milliseconds": lambda ts: str(epoch_s(ts) * 1000),
    "excel serial": lambda ts: f"{epoch_s(ts) / 86400 + 25569:.5f}",
}


@pytest.mark.parametrize("form", STAMPS)
def test_ways_of_writing_time_give_the_same_rows(read, form):
    reading = read(text(stamp=STAMPS[form]))
    assert_same_as(reading)
    assert reading.warnings == []


def test_dates_and_times_in_their_own_columns(read):
    content = text(header=["Day", *HEADER], stamp=written("%d/%m/%Y,%H:%M"))
    assert_same_as(read(content, columns={"timestamp": "Day", "time": "Time"}))


def test_dates_without_their_times_are_refused(read):
    content = text(header=["Day", *HEADER], stamp=written("%d/%m/%Y,%H:%M"))
    with pytest.raises(UserError, match=r"`columns\.time`"):
        read(content, columns={"timestamp": "Day"})


def test_ambiguous_dates_need_the_setting(read):
    rows = records(start=datetime(2021, 3, 4))
    content = text(rows, stamp=written("%d/%m/%Y %H:%M"))
    with pytest.raises(UserError, match=r"'04/03/2021'.*`date_order`"):
        read(content)
    assert_same_as(read(content, date_order="dmy"), rows)
    assert read(content, date_order="mdy").rows["ts"][0].month == 4


def test_one_member_of_an_archive_settles_the_order_for_all(read):
    early, layout = records(start=datetime(2021, 3, 4)), written("%d/%m/%Y %H:%M")
    content = archive({"a.csv": text(early, stamp=layout), "b.csv": text(stamp=layout)})
    assert_same_as(read(content), early + records())


def test_a_short_year_that_may_come_first_needs_the_setting(read):
    content = text(stamp=written("%y/%m/%d %H:%M"))
    with pytest.raises(UserError, match="year may come first or last"):
        read(content)
    assert_same_as(read(content, date_order="ymd"))


def test_dates_that_contradict_the_setting_or_each_other_are_refused(read):
    day_first = text(stamp=written("%d/%m/%Y %H:%M"))
    with pytest.raises(UserError, match='do not fit `date_order = "mdy"`'):
        read(day_first, date_order="mdy")
    with pytest.raises(UserError, match="mixes day-first and month-first"):
        read(day_first + text(stamp=written("%m/%d/%Y %H:%M")))


def test_naive_stamps_need_a_zone_but_epochs_do_not(read):
    with pytest.raises(UserError, match="`timezone`"):
        read(text(), timezone=None)
    assert_same_as(read(text(stamp=STAMPS["epoch seconds"]), timezone="Asia/Tokyo"))


def test_the_zone_a_file_states_goes_before_the_setting(read):
    content = "# Time zone: UTC+02:00\n" + text(stamp=lambda ts: str(ts + timedelta(hours=2)))
    reading = read(content, timezone="Europe/London")
    assert_same_as(reading)
    assert "in place of `timezone`" in reading.warnings[0]


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("step", [1, -1])
def test_days_of_23_and_25_hours(read, start, minutes, step):
    rows = sorted(records(36, start, minutes) + records(36, start, minutes, "T2"))[::step]
    reading = read(text(rows, stamp=in_paris), timezone="Europe/Paris")
    assert_same_as(reading, rows)
    assert reading.warnings == []


def test_a_gap_in_the_first_pass_of_the_repeated_hour(read):
    rows = records(36, AUTUMN)
    del rows[12:15]
    assert_same_as(read(text(rows, stamp=in_paris), timezone="Europe/Paris"), rows)


def test_a_shuffled_repeated_hour_is_reported(read):
    rows = random.Random(0).sample(records(36, AUTUMN), 36)
    reading = read(text(rows, stamp=in_paris), timezone="Europe/Paris")
    assert reading.rows.height == 36
    assert "repeated autumn hour" in reading.warnings[0]


def test_a_logger_without_summer_time_is_noticed(read):
    reading = read(text(records(36, SPRING)), timezone="Europe/Paris")
    assert "Left out 6 rows at times that the clocks of Europe/Paris skipped" in reading.warnings[0]


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_end_stamped_local_time(read, start):
    rows = records(36, start)
    content = text(rows, stamp=lambda ts: in_paris(ts + timedelta(minutes=10)))
    assert_same_as(read(content, timezone="Europe/Paris", timestamps_mark="end"), rows)


def test_stamps_off_the_grid_are_moved_and_marked(read):
    jitter = random.Random(0)
    reading = read(text(stamp=lambda ts: str(ts + timedelta(seconds=jitter.choice([-40, 7, 25])))))
    assert_same_as(reading)
    assert reading.rows["is_off_grid"].all()


def test_a_stray_row_does_not_spoil_the_one_on_the_grid(read):
    reading = read(text() + "2021-03-12 22:13:00,T1,5,5,5\n")
    assert_same_as(reading)
    assert "Left out 1 row off the grid" in reading.warnings[0]


@pytest.mark.parametrize(
    "stamp", ["1900-01-01 00:00", "2099-01-01 00:00", "2000-01-01", "noon", ""]
)
def test_a_stray_stamp_costs_its_row(read, stamp):
    reading = read(text() + f"{stamp},T1,5,5,5\n")
    assert_same_as(reading)
    assert reading.warnings[0].startswith("Left out 1 row")


def test_a_span_of_decades_is_refused(read):
    with pytest.raises(UserError, match="years between"):
        read(text(records(start=datetime(1990, 2, 1)) + records()))


def test_swapped_days_and_months_are_reported(read):
    rows = [row for month in range(1, 13) for row in records(5, datetime(2021, month, 2))]
    assert "Only days 1 to 12" in read(text(rows)).warnings[0]


@pytest.mark.parametrize("minutes", [1, 5])
@pytest.mark.parametrize("mark", ["start", "end"])
def test_finer_rows_are_averaged_to_ten_minutes(read, minutes, mark):
    rows, per_row = records(60, minutes=minutes), 10 // minutes
    late = timedelta(minutes=minutes * (mark == "end"))
    result = read(text(rows, stamp=lambda ts: str(ts + late)), timestamps_mark=mark).rows
    assert result["interval_s"].to_list() == [600] * (60 // per_row)
    assert result["power_kw"][0] == pytest.approx(sum(row[2] for row in rows[:per_row]) / per_row)


def test_directions_minima_and_spreads_are_averaged_as_such(read):
    header = ["Time", "Power", "Wind", "Dir", "Low", "Std"]
    rows = [
        [row[0], 500, *([4, 350, 300, 3] if at % 2 else [12, 20, 100, 3])]
        for at, row in enumerate(records(8, minutes=5))
    ]
    columns = {"wind_direction_deg": "Dir", "power_min_kw": "Low", "wind_speed_std_ms": "Std"}
    result = read(text(rows, header=header), columns=columns).rows
    assert result.select(*columns).row(0) == pytest.approx((5, 100, 5))


@pytest.mark.parametrize(("count", "minutes", "interval_s"), [(30, 15, 900), (2, 10, None)])
def test_the_interval_is_kept_or_left_unknown(read, count, minutes, interval_s):
    rows = records(count, minutes=minutes)
    reading = read(text(rows))
    assert_same_as(reading, rows)
    assert reading.rows["interval_s"].unique().to_list() == [interval_s]
    assert reading.rows.schema["interval_s"] == pl.Int32


def test_a_logger_that_changes_its_interval(read):
    first_day = datetime(2021, 3, 13)
    rows = records(24, first_day, 60) + records(96, first_day + timedelta(days=1), 15)
    reading = read(text(rows))
    assert_same_as(reading, rows)
    assert reading.rows["interval_s"].to_list() == [3600] * 24 + [900] * 96


def test_scattered_rows_are_not_forced_onto_a_coarser_grid(read):
    rows = [records()[at] for at in (0, 2, 4, 6, 7, 9, 10)]
    assert_same_as(read(text(rows)), rows)


def test_a_file_with_no_usable_row_is_refused(read):
    with pytest.raises(UserError, match=r"none of its rows .* name no turbine"):
        read(text(records(turbine="-")), timestamps_mark="end")


def test_conflicting_duplicates_lose_only_what_differs(read):
    twin = records()[4]
    twin[2] += 100
    row = read(text([*records(), twin])).rows.row(4, named=True)
    assert (row["power_kw"], row["power_kw_flag"]) == (None, "conflicting_duplicate")
    assert row["wind_speed_ms"] == twin[3]


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("UTC", 0),
        ("GMT-3", -3),
        ("UTC+0930", 9.5),
        ("UTC+530", 5.5),
        ("UTC+5.5", 5.5),
        ("UTC+5.45", 5.75),
        ("UTC\N{MINUS SIGN}5", -5),
        ("UTC + 1", 1),
        ("UTC+10h", 10),
        ("UTC - 10 min", 0),
    ],
)
def test_an_offset_in_the_header_is_read_however_it_is_written(read, zone, hours):
    header = [f"Time ({zone})", *HEADER[1:]]
    assert_same_as(read(text(header=header, stamp=lambda ts: str(ts + timedelta(hours=hours)))))
