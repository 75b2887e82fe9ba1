import pytest
from playwright.sync_api import expect

from tests.sources.importing.test_real_files import FLORIDA

pytestmark = pytest.mark.browser


def step(dashboard, name):
    dashboard.page.locator(".st-key-rail").get_by_text(name).click()
    dashboard.settle()


def press(dashboard, label, then):
    dashboard.page.get_by_role("button", name=label, exact=True).click()
    expect(dashboard.page.locator(".sn-banner")).to_contain_text(then)
    dashboard.settle()


def upload(dashboard, label, file):
    dashboard.page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(file)


def test_florida_from_nothing(dashboard, shared):
    page, data = dashboard.page, shared / "data"
    dashboard.open("Your region")
    page.get_by_text("A click picks a whole state").click()
    dashboard.settle()
    dashboard.click_map((28.2, -81.6))
    expect(page.get_by_text("67 counties")).to_be_visible()
    press(dashboard, "Start a new study", "still needs shelters")

    upload(dashboard, "Your file", data / FLORIDA["shelters.csv"])
    expect(page.get_by_text("Of 1,898 rows: 1,896 imported, 2 left out.")).to_be_visible()
    assert len(dashboard.map_rows("preview")) == 1896
    page.get_by_text("Filter and merge").click()
    page.wait_for_timeout(700)  # it slides open
    dashboard.choose("Merge buildings by", "COUNTY")
    page.keyboard.press("Escape")
    expect(page.get_by_text("64 imported")).to_be_visible()
    press(dashboard, "Add to the study", "still needs candidates")

    step(dashboard, "Candidates")
    press(dashboard, "Add candidates at towns", "still needs storms")
    step(dashboard, "Past storms")
    upload(dashboard, "HURDAT2", data / FLORIDA["hurdat2.txt"])
    expect(page.get_by_text("1,991 tracks")).to_be_visible()
    press(dashboard, "Build the storms", "is complete")

    dashboard.open("Scenarios")
    for storm in ("Andrew 1992", "Irma 2017", "Ian 2022"):
        dashboard.choose("Storm", storm)
        expect(dashboard.headline).to_contain_text(storm)
        dashboard.settle()
        dashboard.map_rows("track", until=lambda rows, storm=storm: [row["title"] for row in rows[:1]] == [storm])
        assert dashboard.map_rows("evacuees")
    dashboard.open("Plan")
    assert dashboard.map_rows("origins-areas")


def test_a_drawn_storm_tests_the_plan(dashboard):
    dashboard.open("Your region")
    step(dashboard, "Draw a storm")
    dashboard.click_map((29.3, -88.6))
    expect(dashboard.page.get_by_role("button", name="Clear")).to_be_enabled()
    dashboard.click_map((31.5, -88.0))
    expect(dashboard.page.get_by_text("Drawn category 3:")).to_contain_text("evacuees go to")
