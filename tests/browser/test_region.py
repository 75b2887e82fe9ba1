import pytest
from playwright.sync_api import expect

from tests.sources.importing.test_real_files import FLORIDA

pytestmark = pytest.mark.browser


def press(dashboard, label, then):
    dashboard.answered()
    dashboard.page.get_by_role("button", name=label, exact=True).click()
    expect(dashboard.page.locator(".sn-banner")).to_contain_text(then)
    dashboard.settle()


def upload(dashboard, label, file):
    dashboard.page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(file)


def test_a_county_from_nothing(dashboard, shared):
    page, data = dashboard.page, shared / "data"
    dashboard.open("Region")
    dashboard.click_map((27.2, -82.3))
    expect(page.get_by_text("24 ZIP areas")).to_be_visible()
    press(dashboard, "Start a new study", "still needs shelters")

    upload(dashboard, "Your files", data / FLORIDA["shelters.csv"])
    expect(page.get_by_role("button", name="Add to the study")).to_be_enabled()
    assert 0 < len(dashboard.map_rows("preview")) < 100, "Only the county's part of the state's list is taken."
    dashboard.click(page.get_by_role("button", name="Add to the study"))
    dashboard.open("Your files")
    expect(dashboard.headline).to_contain_text("has enough data to make a plan")

    dashboard.open("Past storms")
    upload(dashboard, "HURDAT2", data / FLORIDA["hurdat2.txt"])
    expect(page.get_by_text("1,991 tracks")).to_be_visible()
    press(dashboard, "Replace the study's storms with these", "With 2 edits")
    expect(page.locator(".sn-banner")).to_contain_text("Flooding is estimated")

    dashboard.open("Scenarios")
    dashboard.choose("Storm", "Ian 2022")
    expect(dashboard.headline).to_contain_text("Ian 2022, high shelter use:")
    assert dashboard.map_rows("evacuees")
    page.get_by_role("radio", name="Most likely").click()
    expect(dashboard.headline).to_contain_text("Ian 2022:")
    dashboard.map_rows("track", until=lambda rows: [row["title"] for row in rows[:1]] == ["Ian 2022"])


def test_a_drawn_storm_tests_the_plan(dashboard):
    dashboard.open("Draw a storm")
    dashboard.click_map((29.3, -88.6))
    expect(dashboard.page.get_by_role("button", name="Clear")).to_be_enabled()
    dashboard.click_map((31.5, -88.0))
    expect(dashboard.page.get_by_text("Drawn category 3:")).to_contain_text("evacuees go to")
