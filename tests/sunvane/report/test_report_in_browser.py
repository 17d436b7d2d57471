"""Opens the report in Chromium with the network off."""

import shutil
from contextlib import contextmanager
from datetime import date

import polars as pl
import pytest

from shared.home import Home
from sunvane.report.selection import Selection
from sunvane.report.writing import write_selection

pytestmark = pytest.mark.slow

LAPTOP_PX, PHONE_PX = 1280, 375


@contextmanager
def opened(browser, home, width_px=LAPTOP_PX, report=None):
    """Give the page, and fail afterwards if it complained or asked the network for anything."""
    address, troubles = (report or home.reports / "fleet.html").as_uri(), []
    with browser.new_context(offline=True, viewport={"width": width_px, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda own: own.type in ("error", "warning") and troubles.append(own))
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("request", lambda own: own.url.startswith("http") and troubles.append(own.url))
        page.goto(address)
        yield page
    assert [str(trouble) for trouble in troubles] == []


def draw_all(page):
    for plot in page.locator(".plot:visible").all():
        plot.scroll_into_view_if_needed()
        plot.and_(page.locator(".is-drawn")).wait_for()


def test_an_attention_item_leads_to_its_plot(browser, demo_home):
    with opened(browser, demo_home) as page:
        item = page.locator("#attention li", has_text="The gearbox has been")
        assert "simulated" in item.inner_text()
        item.get_by_text("See the plot").click()

        figure = page.locator("figure:target")
        figure.locator(".is-drawn").wait_for()
        assert page.locator("h1:visible").inner_text().startswith("T01")
        assert 0 < figure.bounding_box()["y"] < 800
        assert figure.locator(".nsewdrag").bounding_box()["width"] > 0.7 * LAPTOP_PX
        for words in ("Gearbox temperature", "Above normal (K)", "Alarm", "Raised"):
            assert words in figure.text_content()

        page.go_back()
        item.wait_for()


def test_every_kind_of_page_draws_and_fits_a_phone(browser, demo_home):
    with opened(browser, demo_home, PHONE_PX) as page:
        for anchor in (
            "attention",
            "sites",
            "findings",
            "site-unit-1",
            "site-unit-5",
            "unit-3",
            "unit-5",
            "models",
        ):
            page.evaluate("anchor => { location.hash = anchor }", anchor)
            page.locator(f"#{anchor}").wait_for()
            draw_all(page)
            assert page.evaluate("document.documentElement.scrollWidth") == PHONE_PX
        assert "yaw: <b>Brake</b> & pads" in page.locator("#unit-3").text_content()


def test_a_turbine_named_script_stays_text(browser, young_home):
    with opened(browser, young_home) as page:
        assert page.locator("#attention .who a").all_inner_texts() == ["</script><img src=x>"]
        page.get_by_role("link", name="<script>", exact=True).click()
        page.get_by_role("heading", name="<script>").wait_for()
        draw_all(page)
        assert page.locator("main script, main img").count() == 0


def test_a_table_sorts_filters_and_downloads_what_it_shows(browser, demo_home):
    with opened(browser, demo_home) as page:
        page.get_by_role("link", name="Sites", exact=True).click()
        page.locator("#sites").get_by_role("link", name="simulated_farm").click()
        table = page.locator(".table[data-name=units]:visible")
        table.wait_for()
        names, header = table.locator("tbody th:visible"), table.get_by_text("Lost (MWh)")
        header.click()
        assert names.all_inner_texts() == ["T01", "T02", "T03", "T04"]
        header.click()
        assert names.all_inner_texts() == ["T04", "T03", "T02", "T01"]
        table.get_by_role("searchbox").fill("high")
        with page.expect_download() as download:
            table.get_by_text("Download CSV").click()
        rows = pl.read_csv(download.value.path())
    assert rows["Turbine"].to_list() == ["T02", "T01"]
    assert rows["Lost (MWh)"].to_list() == pytest.approx([36, 0], abs=1)


def test_a_rewound_report_opens_with_a_stop_that_is_over_by_now(browser, demo_home, tmp_path):
    home = Home.locate(shutil.copytree(demo_home.root, tmp_path / "copy"))
    report = write_selection(home, Selection("simulated_farm", last_day=date(2023, 9, 20)))
    with opened(browser, home, report=report) as page:
        assert "As things stood on 20 Sep 2023" in page.locator("#attention").inner_text()
        going_on = page.locator("#attention ol").first.inner_text()
        assert "The turbine has been stopped" in going_on
        assert "anemometer was frozen" not in page.locator("main").text_content()
