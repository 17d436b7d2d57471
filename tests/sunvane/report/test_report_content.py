import json
import re
import shutil
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

from pv_assets.simulator import DUAL_AXIS, simulate_field
from shared.errors import UserError
from shared.home import Home
from shared.lake.store import Lake
from sunvane.assembly import WAREHOUSE, build_pipeline
from sunvane.cli.app import app
from sunvane.report import formats
from sunvane.report.pages import assemble
from sunvane.report.reading import Tables
from sunvane.report.selection import Selection
from sunvane.report.writing import write_selection
from tests.homes import drop, make_home, query
from tests.pipelines import catch_up
from wind_assets.evaluation.tables import EVALUATIONS

pytestmark = pytest.mark.slow


def content_of(home, selection=None):
    with Lake(home) as lake:
        return assemble(Tables(lake.connection, selection or Selection()))


def page_of(report, name):
    return next(page for site in report.sites for page in site.pages if page.unit.name == name)


def traces_of(page, title):
    chart = next(chart for chart in page.charts if chart.title.startswith(title))
    return {trace.get("name"): trace for trace in chart.figure["data"]}


@pytest.fixture(scope="module")
def demo(demo_home):
    return content_of(demo_home)


def test_the_list_is_the_marts_and_each_item_has_a_fitting_plot(demo_home, demo):
    summaries = query(demo_home.root, "FROM marts.attention ORDER BY rank")["summary"]
    assert [item["summary"] for item in demo.attention] == summaries.to_list()
    titles = {item["kind"]: item["chart"].title for item in demo.attention}
    assert titles["temperature_sensor"] == "Generator bearing temperature"
    assert titles["power_loss"] == "Power against normal"
    assert titles["curtailment"] == "Power curve"
    assert titles["stop"] == "Lost energy by day"
    assert titles["repeated_stalls"] == "Reliability"


def test_every_page_s_loss_is_that_of_the_one_account(demo_home, demo):
    for site in demo.sites:
        losses = query(demo_home.root, "FROM marts.losses WHERE site = ?", site.any_unit.site)
        total_mwh = pytest.approx(losses["lost_energy_mwh"].sum())
        assert site.totals["lost_energy_mwh"] == total_mwh
        assert sum(page.totals["lost_energy_mwh"] for page in site.pages) == total_mwh
        assert sum(own["lost_energy_mwh"] for own in site.causes) == total_mwh
    (quiet,) = [item for item in demo.attention if item["kind"] == "power_loss"]
    lost_mwh = page_of(demo, "T02").totals["lost_energy_mwh"]
    assert quiet["lost_energy_mwh"] == pytest.approx(lost_mwh, rel=0.01)


def test_the_band_holds_its_share_of_the_points_around_a_smooth_curve(demo):
    traces = traces_of(page_of(demo, "T02"), "Power curve")
    points, band = traces["Normal"], traces["90% band"]
    n = len(band["x"]) // 2
    high_kw = np.interp(points["x"], band["x"][:n], band["y"][:n])
    low_kw = np.interp(points["x"], band["x"][:n], band["y"][n:][::-1])
    is_inside = (low_kw <= points["y"]) & (points["y"] <= high_kw)
    assert is_inside.mean() == pytest.approx(0.9, abs=0.02)
    assert np.diff(traces["Expected"]["y"]).min() > -3


def test_the_calendar_puts_a_stop_on_its_weekdays(demo):
    weeks_by_weekday = traces_of(page_of(demo, "T03"), "Lost energy")[None]["z"]
    # The stop runs from Monday 18 to Thursday 21 September, in the last week but one.
    assert [weeks[-2] > 1 for weeks in weeks_by_weekday] == [True] * 4 + [False] * 3


def test_a_turbines_charts_show_states_band_and_logged_failures_as_text(demo):
    page = page_of(demo, "T03")
    assert {"Normal", "Unavailable", "Spurious", "90% band"} <= set(traces_of(page, "Power curve"))
    marks = traces_of(page, "Gearbox")["Logged failure"]
    assert marks["text"] == ["yaw: &lt;b&gt;Brake&lt;/b&gt; &amp; pads"]


def test_a_trackers_charts_show_its_stall_in_standard_time_and_its_reliability(demo):
    page = page_of(demo, "D1")
    day = traces_of(page, "A stalled day")
    assert 4 < day["Measured"]["x"][0] < 12 < day["Measured"]["x"][-1] < 20
    assert sum(day["If stalled"]["y"]) < sum(day["If tracking"]["y"])
    assert set(traces_of(page, "Reliability")) == {"95% interval", "Fit", "Kaplan–Meier"}
    assert set(traces_of(page, "Failure rate")) == {"95% interval", "Fit"}


def test_a_taylor_mark_is_as_far_from_the_measurements_as_its_centred_error(demo_home, demo):
    chart = next(own for each in demo.comparisons for own in each.charts if own.key == "taylor")
    marks = next(trace for trace in chart.figure["data"] if trace.get("name") == "linear")
    errors = query(
        demo_home.root,
        "SELECT median((metrics ->> 'centred_rmsd_k')::DOUBLE / (metrics ->> 'measured_std_k')"
        "::DOUBLE) AS share FROM wind.models WHERE kind = 'normal_behaviour' AND method = 'linear' "
        "GROUP BY target ORDER BY target",
    )
    distances = [abs(complex(x - 1, y)) for x, y in zip(marks["x"], marks["y"], strict=True)]
    assert distances == pytest.approx(errors["share"].to_list(), abs=0.005)


def test_every_axis_of_numbers_has_a_unit_and_every_link_a_target(demo_home):
    html = (demo_home.reports / "fleet.html").read_text(encoding="utf-8")
    figures = re.findall(r'<script type="application/json"[^>]*>(.*?)</script>', html)
    axes = [json.loads(text)["layout"][name] for text in figures for name in ("xaxis", "yaxis")]
    titles = {axis["title"]["text"] for axis in axes if axis.get("type") != "category"}
    assert len(titles) > 10
    assert [title for title in titles if not re.search(r"\(.+\)$", title)] == []

    body = html.partition("<footer>")[0]
    assert set(re.findall(r'href="#(.*?)"', body)) <= set(re.findall(r' id="(.*?)"', body))


def test_a_selection_rewinds_to_what_was_going_on_then(demo_home):
    selection = Selection("simulated_farm", date(2023, 9, 22), date(2023, 9, 25))
    report = content_of(demo_home, selection)
    assert [site.any_unit.n_days for site in report.sites] == [4]
    kinds = {item["kind"] for item in report.going_on}
    assert kinds == {"overheating", "power_loss", "temperature_sensor"}
    assert max(item["last_day"] for item in report.findings) == selection.last_day


def test_the_command_writes_a_file_named_after_the_selection(young_home):
    options = ["--home", str(young_home.root), "--site", "farm", "--from", "2023-01-03"]
    result = CliRunner().invoke(app, ["report", *options])
    path = young_home.reports / "fleet-farm-from-2023-01-03.html"
    assert result.output.strip() == str(path)
    assert "3 Jan 2023 to 4 Jan 2023" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"site": "fram"}, "Did you mean farm"),
        ({"first_day": date(2024, 1, 1)}, "farm has 2023-01-01 to 2023-01-04"),
        ({"first_day": date(2023, 1, 3), "last_day": date(2023, 1, 2)}, "Swap them"),
    ],
)
def test_a_selection_of_nothing_says_what_there_is(young_home, choices, message):
    with pytest.raises(UserError, match=message):
        write_selection(young_home, Selection(**choices))


def test_a_home_that_never_ran_is_told_to(tmp_path):
    with pytest.raises(UserError, match="sunvane run"):
        write_selection(Home.locate(make_home(tmp_path)), Selection())


def test_without_models_nothing_is_called_healthy(young_home):
    report = content_of(young_home)
    page = page_of(report, "<script>")
    assert len(report.sites[0].unwatched) == 2
    assert page.totals["energy_mwh"] > 0
    assert page.totals["lost_energy_mwh"] is page.totals["production_availability"] is None
    assert "power_curve" in [note["kind"] for note in page.notes]
    days = query(
        young_home.root, "FROM marts.turbine_daily WHERE turbine = '<script>' ORDER BY day"
    )
    assert days["time_availability"].to_list() == [1, None, 1, 1]


def test_stored_evaluations_become_tables(young_home, tmp_path):
    home = Home.locate(shutil.copytree(young_home.root, tmp_path / "copy"))
    names = {"site": "farm", "subject": "labels", "comparison": "Scores", "method": "rules"}
    figures = [
        names | {"turbine": turbine, "detail": '{"fault": "stop"}', "metric": "f1", "value": value}
        for turbine, value in (("T1", 0.5), ("T2", 1.0))
    ]
    with Lake(home) as lake, lake.transaction() as transaction:
        transaction.insert(EVALUATIONS, EVALUATIONS.frame(figures))
    html = write_selection(home, Selection()).read_text(encoding="utf-8")
    assert "<tr><th>rules, stop</th><td>0.75</td></tr>" in html


def test_a_home_with_only_a_few_days_of_pv_gets_marts_and_a_report(tmp_path):
    field = simulate_field({"D1": DUAL_AXIS}, days=3)
    home = Home.locate(make_home(tmp_path, pv={"field": field.settings}))
    drop(tmp_path, field.data.drop("interval_s"), "field/scada/power.parquet")
    catch_up(build_pipeline(home), skip=[WAREHOUSE])
    page = page_of(content_of(home), "D1")
    assert [chart.key for chart in page.charts] == ["heat-map"]
    assert page.totals["mttf_days"] is None
    assert page.totals["reason"] in (home.reports / "fleet.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, "–"), (0.0, "0"), (-0.001, "0.00"), (-5.184, "−5.18"), (12345.6, "12,346"), (7, "7")],
)
def test_numbers_are_short_and_the_unknown_is_no_zero(value, text):
    assert formats.number(value) == text
