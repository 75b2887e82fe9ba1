"""From nothing to a shortfall on fetched zones, shelters and roads."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Dashboard, serve
from tests.sources.online.county import serve_lee
from tests.sources.online.stand_in import StandIn

pytestmark = pytest.mark.browser


@pytest.fixture
def site():
    with StandIn() as server:
        yield server


@pytest.fixture
def dashboard(browser, site, tmp_path, monkeypatch):
    monkeypatch.setenv("SNPOP_SOURCES", str(serve_lee(site, tmp_path)))
    with serve(tmp_path) as url:
        tab = Dashboard(browser, f"{url}/?example=gulf-coast")
        yield tab
        tab.close()
    assert tab.outside_requests == []
    assert tab.errors == []


def test_fill_in_my_county(dashboard, site):
    page = dashboard.page
    site.fail("/nces", "private")
    dashboard.open("Your region")  # 1
    dashboard.choose("Counties", "Lee, FL")  # 2
    expect(page.get_by_text("It fetches about 1.7 GB")).to_contain_text("shelters (FEMA)")
    assert site.requests == []
    page.get_by_role("button", name="Fill in my county").click()  # 3
    outcome = page.locator(".st-key-filling-state")
    expect(outcome).to_contain_text("Fetched block groups, evacuation zones, shelters, roads and surge maps")
    expect(outcome).to_contain_text("is private")
    dashboard.slide_to(4)  # 4
    expect(dashboard.headline).to_contain_text("Category 4")
    expect(dashboard.headline).to_contain_text("short")
    dashboard.settle("solved")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download its briefing").click()
    briefing = download.value.path().read_text(encoding="utf-8")
    sources = briefing[briefing.index("<h2>Public sources") : briefing.index("<h2>Limits")]
    for words in ("Know Your Zone", "3 buildings with 2,800 places", "roads, at assumed speeds"):
        assert words in sources

    dashboard.click(outcome.get_by_role("button", name="OK"))
    dashboard.open("Your region")
    dashboard.click(page.locator(".st-key-undo button:visible"))
    expect(dashboard.headline).to_contain_text("still needs shelters")
