"""From nothing to a briefing in seven actions; and every screen, for every person."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.sources.importing.test_real_files import FLORIDA

pytestmark = pytest.mark.browser
PAGES = (
    "The plan", "Deficit", "Edit on the map", "Compare", "If a shelter closes", "Scenarios", "Operations",
    "Region", "Your files", "Settings", "Share", "Solver", "Value of the plan",
)  # fmt: skip


def test_county_files_standard_briefing(dashboard, shared):
    page = dashboard.page
    dashboard.open("Data")  # 1
    dashboard.click_map((27.2, -82.3))  # 2
    expect(page.get_by_text("Shelter demand").first).to_be_visible()
    dashboard.click(page.get_by_role("button", name="Start a new study"))  # 3
    expect(page.get_by_text("Upload all of your files here")).to_be_visible()
    files = [shared / "data" / FLORIDA[name] for name in ("zones.geojson", "shelters.csv")]
    page.locator(".st-key-sheet input[type=file]").set_input_files(files)  # 4
    expect(page.get_by_role("button", name="Add to the study")).to_be_enabled()
    dashboard.click(page.get_by_role("button", name="Add to the study"))  # 5
    dashboard.slide_to(4)  # 6
    expect(dashboard.headline).to_contain_text("Category 4")
    expect(page.get_by_text("The cheapest way to shelter everyone is to")).to_be_visible()
    dashboard.settle("solved")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download briefing").click()  # 7
    briefing = download.value.path().read_text(encoding="utf-8")
    assert "people expected in a Category 4. It " in briefing
    assert briefing.index('id="live"') < briefing.index('id="sum"') < briefing.index("Shelter space deficit by storm")
    assert "stand in for evacuation zones" not in briefing

    dashboard.click(page.get_by_role("button", name="Make this the plan"))
    expect(page.get_by_text("This is the current plan.")).to_be_visible()
    dashboard.open("The plan")
    expect(dashboard.headline).to_contain_text("people expected in a Category 4. It ")
    assert f"<h1>{' '.join(dashboard.headline.inner_text().split())}</h1>" in briefing


def test_back_returns_to_the_last_view_and_a_phone_reaches_them_all(dashboard):
    page = dashboard.page
    dashboard.open("Share")
    dashboard.open("Solver")
    page.go_back()
    expect(page.locator(".st-key-view-share")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 800})
    dashboard.open("Plan")
    for part in (
        page.locator(".st-key-view").get_by_text("Share"),
        dashboard.map,
        page.get_by_role("table", name="New shelters"),
    ):
        box = part.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 390


def test_a_released_address_opens_its_page_under_todays_view(board, server):
    page = board.page
    board.visit(f"{server}/?view=Compare")
    expect(page.locator(".st-key-view").get_by_role("radio", name="What-if")).to_be_checked()
    expect(page.locator(".st-key-rail").get_by_role("radio", name="Compare")).to_be_checked()
    assert "view=What-if" in page.url
    board.open("Capital plan")
    board.click(page.get_by_role("button", name="Get the grant sheets under Share"))
    with page.expect_download() as download:
        page.get_by_role("button", name="Grant sheets").click()
    assert "Local share" in download.value.path().read_text(encoding="utf-8")


def test_axe_finds_nothing_serious(dashboard):
    found = []

    def check(name):
        dashboard.settle()
        for fault in Axe().run(dashboard.page).response["violations"]:
            if fault["impact"] in ("serious", "critical"):
                found.extend((name, fault["id"], node["html"][:160]) for node in fault["nodes"][:2])

    for name in PAGES:
        dashboard.open(name)
        check(name)
    dashboard.open("Scenarios")
    dashboard.click(dashboard.page.get_by_role("radio", name="Tables", exact=True))
    check("A storm's tables")
    assert found == []
