"""From a county's name to a deficit and a plan, on downloads from stand-ins."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Dashboard, serve
from tests.sources.online.county import serve_florida, serve_lee
from tests.sources.online.stand_in import StandIn

pytestmark = pytest.mark.browser


@pytest.fixture
def site():
    with StandIn() as server:
        yield server


@contextmanager
def opened(browser, sources, monkeypatch):
    monkeypatch.setenv("SNPOP_SOURCES", str(sources))
    with serve(sources.parent) as url:
        tab = Dashboard(browser, f"{url}/?example=gulf-coast")
        yield tab
        tab.close()
    assert tab.outside_requests == []
    assert tab.errors == []


@pytest.fixture
def dashboard(browser, site, tmp_path, monkeypatch):
    with opened(browser, serve_lee(site, tmp_path), monkeypatch) as tab:
        yield tab


def test_a_florida_county_gets_the_deficit_of_its_dropped_files_in_five_actions(
    browser, site, shared, tmp_path, monkeypatch
):
    shelters = shared / "data/shelters/florida_risk_shelter_inventory.csv"
    zones = shared / "data/zones/fl_12_counties_evac_zones_2019.geojson"
    with opened(browser, serve_florida(site, tmp_path, shelters, zones), monkeypatch) as dashboard:
        page = dashboard.page
        add = page.get_by_role("button", name="Add to the study")
        dashboard.open("Data")  # 1
        dashboard.choose("Counties", "Volusia, FL")  # 2
        page.get_by_role("button", name="Fill in my county").click()  # 3
        expect(page.get_by_role("combobox", name="Meaning of DE in EZone")).to_be_visible()
        dashboard.click(add)  # 4
        dashboard.slide_to(5)  # 5
        dashboard.settle("solved")
        expect(dashboard.headline).to_contain_text("short")
        expect(page.get_by_role("button", name="Download briefing")).to_be_visible()
        downloaded = page.locator(".st-key-sum").inner_text()

        dashboard.open("Your files")
        dashboard.click(page.locator(".st-key-undo button:visible"))
        page.locator(".st-key-sheet input[type=file]").set_input_files([shelters, zones])
        dashboard.click(add)
        dashboard.slide_to(5)
        expect(page.locator(".st-key-sum")).to_have_text(downloaded, use_inner_text=True)


def test_a_county_with_only_femas_list_and_a_source_that_fails(dashboard, site):
    page = dashboard.page
    site.fail("/nces", "private")
    dashboard.open("Data")  # 1
    dashboard.choose("Counties", "Lee, FL")  # 2
    expect(page.get_by_text("This downloads about 1.7 GB")).to_contain_text("shelters (FEMA)")
    assert site.requests == []
    page.get_by_role("button", name="Fill in my county").click()  # 3
    outcome = page.locator(".st-key-review-files")
    expect(outcome).to_contain_text("is private")
    dashboard.choose("Meaning of C in EZone", "Category 2")
    expect(outcome).to_contain_text("C from Category 2")
    expect(outcome).to_contain_text("assumed not to be retrofitted")
    dashboard.click(page.get_by_role("button", name="Add to the study"))
    dashboard.slide_to(4)
    expect(dashboard.headline).to_contain_text("Category 4")
    expect(page.locator(".sn-banner")).to_contain_text("the wind rating of 3 buildings is unknown")
    dashboard.settle("solved")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download briefing").click()
    briefing = download.value.path().read_text(encoding="utf-8")
    sources = briefing[briefing.index("<h2>Public sources") : briefing.index("<h2>Limits")]
    for words in ("Know Your Zone", "with 2,800 spaces", "assumed not to be retrofitted", "TIGER/Line"):
        assert words in sources

    dashboard.open("Your files")
    dashboard.click(page.locator(".st-key-undo button:visible"))
    expect(dashboard.headline).to_contain_text("still needs shelters")
