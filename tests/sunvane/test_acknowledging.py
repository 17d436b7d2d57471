"""What becomes of a finding once someone has answered it."""

import shutil
import urllib.error
import urllib.request
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from shared.errors import UserError
from shared.home import Home
from sunvane import site_facts, webhook
from sunvane.acknowledging import acknowledge
from sunvane.assembly import WAREHOUSE, build_pipeline
from sunvane.report.hosting import hosted
from sunvane.report.task import REPORT
from tests.homes import drop_scada, make_home, query, wind_site
from tests.pipelines import catch_up
from wind_assets.simulator import Fault, simulate_farm

pytestmark = pytest.mark.slow

STOP = Fault("T02", "stop", datetime(2023, 1, 20, tzinfo=UTC), datetime(2023, 3, 1, tzinfo=UTC))


def update(home):
    catch_up(build_pipeline(home), skip=[WAREHOUSE, REPORT])
    return query(home.root, "FROM marts.attention")


def test_a_seen_stop_keeps_its_id_and_comes_back_when_its_loss_has_doubled(tmp_path):
    home = Home.locate(make_home(tmp_path, wind={"farm": wind_site(price_per_mwh=50)}))
    rows = simulate_farm(["T01", "T02"], n_days=36, planted=[STOP])
    is_early = pl.col("ts") < STOP.start + timedelta(days=3)
    drop_scada(tmp_path, rows.filter(is_early))
    (stop,) = update(home).to_dicts()
    assert stop["lost_money"] == pytest.approx(50 * stop["lost_energy_mwh"], abs=0.01)

    with pytest.raises(UserError, match=f"Did you mean {stop['id']}"):
        acknowledge(home, stop["id"][:-1], "seen")
    acknowledge(home, stop["id"], "seen", 'Crane "booked"\n[[ack]]')
    assert update(home).is_empty()

    drop_scada(tmp_path, rows.filter(~is_early), "later.csv")
    (back,) = update(home).to_dicts()
    assert (back["id"], back["is_worse"]) == (stop["id"], True)
    assert back["ack_note"] == 'Crane "booked"\n[[ack]]'
    with build_pipeline(home).open_lake() as lake:
        (notice,) = webhook._worse_findings(lake)
    assert "worse than when it was marked" in notice["payload"]

    home.acks_file.unlink()
    assert update(home)["ack"].to_list() == [None]


def test_a_repair_ends_the_alarm_and_a_false_alarm_is_not_posted(demo_home, tmp_path):
    home = Home.locate(shutil.copytree(demo_home.root, tmp_path / "copy"))
    ids = dict(query(home.root, "SELECT kind, id FROM marts.attention").rows())
    acknowledge(home, ids["overheating"], "mended", on=date(2023, 9, 27))
    acknowledge(home, ids["power_loss"], "false")
    assert not {"overheating", "power_loss"} & set(update(home)["kind"])
    ended = query(home.root, "SELECT ended_at::DATE FROM wind.alarms WHERE component = 'gearbox'")
    assert ended.item() in (date(2023, 9, 27), date(2023, 9, 28))
    with build_pipeline(home).open_lake() as lake:
        posted = webhook._new_alarms(lake, datetime(2023, 9, 1, tzinfo=UTC))
        assert [own["unit"] for own in posted if own["site"] == "simulated_farm"] == ["T04"]


def test_a_site_that_falls_silent_is_listed_unless_it_is_an_archive(tmp_path, monkeypatch):
    home = Home.locate(make_home(tmp_path, wind={"farm": wind_site()}))
    drop_scada(tmp_path, simulate_farm(["T01"], n_days=2))
    monkeypatch.setattr(site_facts, "_today", lambda: date(2023, 1, 3))
    assert update(home).is_empty()
    monkeypatch.setattr(site_facts, "_today", lambda: date(2023, 6, 1))
    assert update(home).select("kind", "unit", "severity").rows() == [("no_data", "farm", "high")]
    make_home(tmp_path, wind={"farm": wind_site(archive=True)})
    assert update(home).is_empty()


def test_the_report_is_served_at_its_address_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (report := tmp_path / "fleet.html").write_text("All well")
    with hosted(report, "127.0.0.1") as address:
        with urllib.request.urlopen(address) as reply:
            assert reply.read() == b"All well"
        with pytest.raises(urllib.error.HTTPError, match="404"):
            urllib.request.urlopen(address.rsplit("/", 2)[0] + "/fleet.html")
