from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from wind_assets.labels.episodes import daily_runs, state_episodes
from wind_assets.labels.evidence import meaning, with_corrections, with_status_log
from wind_assets.labels.settings import StatusMap

START = datetime(2023, 1, 1, tzinfo=UTC)
STAMP = pl.Datetime("us", "UTC")


def at(minutes):
    return None if minutes is None else START + timedelta(minutes=minutes)


def rows(power_kw=(500, 500, 500, 500)):
    stamps = [at(10 * slot) for slot in range(len(power_kw))]
    return pl.DataFrame({"ts": stamps, "power_kw": power_kw}).with_columns(interval_s=600)


def stops(*spans):
    log = pl.DataFrame(
        [(at(start), at(end)) for start, end in spans],
        {"start_ts": STAMP, "end_ts": STAMP},
        orient="row",
    )
    return log.with_columns(code=None, status=pl.lit("Stop"), category=None, message=None)


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([], [0, 0, 0, 0]),
        ([(10, 20)], [0, 1, 0, 0]),
        ([(9.5, 21)], [0, 1, 1, 0]),
        ([(0, 0.6), (0, 0.6)], [0, 0, 0, 0]),
        ([(0, 0.6), (5, 5.6)], [1, 0, 0, 0]),
        ([(0, 30), (5, 6), (25, 35)], [1, 1, 1, 1]),
    ],
)
def test_stops_count_from_a_minute_and_overlaps_count_once(spans, expected):
    logged = with_status_log(rows(), stops(*spans), StatusMap())
    assert logged["is_logged_stop"].to_list() == expected


def test_an_open_stop_does_not_cover_production():
    logged = with_status_log(rows([-3, -3, None, 800]), stops((10, None)), StatusMap())
    assert logged["is_logged_stop"].to_list() == [False, True, True, False]


@pytest.mark.parametrize(
    ("entry", "status_map", "expected"),
    [
        (("1", "Stop", "Forced outage", "Pitch error"), {}, "stop"),
        (("1", "Warning", "Forced outage", "Pitch error"), {}, "ignore"),
        (("1", "Stop", None, "Absence of wind during run-up"), {}, "ignore"),
        (("1", "Stop", None, "Max. wind speed"), {}, "high_wind"),
        (("1", "Stop", None, None), {"codes": {"1": "curtailment"}}, "curtailment"),
        (("2", None, None, "Noise (mode 3)"), {"messages": {"NOISE (": "stop"}}, "stop"),
        (("2", None, None, "Fan on"), {}, "ignore"),
    ],
)
def test_meaning_of_log_entries(entry, status_map, expected):
    log = pl.DataFrame([entry], ["code", "status", "category", "message"], orient="row")
    assert log.select(meaning(StatusMap(**status_map))).item() == expected


def test_the_last_correction_to_touch_a_row_wins():
    standing = pl.DataFrame(
        [(at(0), at(30), "unavailable"), (at(12), at(20), "normal")],
        ["start_ts", "end_ts", "state"],
        orient="row",
    )
    corrected = with_corrections(rows(), standing)["corrected_state"]
    assert corrected.to_list() == ["unavailable", "normal", "unavailable", None]


def test_episodes_carry_duration_loss_and_review_order():
    states = ["normal", *["unavailable"] * 4, "spurious", "underperforming"]
    labels = rows([900, -6, -6, -6, -6, 900, 840]).with_columns(
        state=pl.Series(states),
        rule_state=pl.Series(states),
        model_state=pl.Series([*states[:-1], "normal"]),
        lost_energy_kwh=pl.Series([0, 150, 150, 150, 150, None, 10]),
        source=pl.lit("rule"),
        reason=pl.lit("any"),
    )
    episodes = state_episodes(daily_runs(labels.filter(pl.col("ts") != at(30))))
    assert episodes["end_ts"].to_list() == [at(10), at(30), at(50), at(60), at(70)]
    assert (60 * episodes["duration_h"]).to_list() == pytest.approx([10, 20, 10, 10, 10])
    assert episodes["lost_energy_kwh"].to_list() == pytest.approx([0, 300, 150, None, 10])
    assert episodes["energy_kwh"].to_list() == pytest.approx([150, -2, -1, 150, 140])
    assert episodes["review_rank"].to_list() == [None, 2, 3, None, 1]
