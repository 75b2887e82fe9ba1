import pytest
from playwright.sync_api import expect

from tests.sources.importing.test_real_files import FLORIDA

pytestmark = pytest.mark.browser


def step(dashboard, name):
    if not dashboard.page.locator(".st-key-rail").get_by_text(name).count():
        dashboard.click(dashboard.page.locator(".st-key-rail").get_by_text("Every step"))
    dashboard.page.locator(".st-key-rail").get_by_text(name).click()
    dashboard.settle()


def press(dashboard, label, then):
    dashboard.answered()
    dashboard.page.get_by_role("button", name=label, exact=True).click()
    expect(dashboard.page.locator(".sn-banner")).to_contain_text(then)
    dashboard.settle()


def upload(dashboard, label, file):
    dashboard.page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(file)


def test_a_county_from_nothing(dashboard, shared):
    page, data = dashboard.page, shared / "data"
    dashboard.open("Your region")
    dashboard.click_map((27.2, -82.3))
    expect(page.get_by_text("24 ZIP areas")).to_be_visible()
    press(dashboard, "Start a new study", "still needs shelters")

    step(dashboard, "Shelters and tables")
    expect(page.get_by_text("Drop in your files together")).to_have_count(0)
    upload(dashboard, "Your file", data / FLORIDA["shelters.csv"])
    expect(page.get_by_text("Of 1,898 rows: 1,896 imported, 2 left out.")).to_be_visible()
    assert len(dashboard.map_rows("preview")) == 1896
    dashboard.click(page.get_by_text("Filter and merge"))
    dashboard.choose("Keep rows in", "Sarasota, FL")
    page.keyboard.press("Escape")
    expect(page.get_by_text("24 rated to category 5")).to_be_visible()
    expect(page.get_by_text("shelters built?")).to_have_count(0)
    press(dashboard, "Add to the study", "still needs candidates")

    step(dashboard, "Candidates")
    press(dashboard, "Add candidates at towns", "can be planned")
    step(dashboard, "Past storms")
    upload(dashboard, "HURDAT2", data / FLORIDA["hurdat2.txt"])
    expect(page.get_by_text("1,991 tracks")).to_be_visible()
    press(dashboard, "Build the storms", "With 3 edits")
    expect(page.locator(".sn-banner")).to_contain_text("Flooding is guessed")

    dashboard.open("Scenarios")
    dashboard.choose("Storm", "Ian 2022")
    expect(dashboard.headline).to_contain_text("Ian 2022, high turnout:")
    assert dashboard.map_rows("evacuees")
    page.get_by_role("radio", name="Likeliest").click()
    expect(dashboard.headline).to_contain_text("Ian 2022:")
    dashboard.map_rows("track", until=lambda rows: [row["title"] for row in rows[:1]] == ["Ian 2022"])


def test_a_drawn_storm_tests_the_plan(dashboard):
    dashboard.open("Your region")
    step(dashboard, "Draw a storm")
    dashboard.click_map((29.3, -88.6))
    expect(dashboard.page.get_by_role("button", name="Clear")).to_be_enabled()
    dashboard.click_map((31.5, -88.0))
    expect(dashboard.page.get_by_text("Drawn category 3:")).to_contain_text("evacuees go to")
