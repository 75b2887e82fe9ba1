"""A county with the state's shelter list and no maps reaches a plan, and is told what to do about the rest."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_region import press, upload
from tests.sources.importing.test_real_files import FLORIDA

pytestmark = pytest.mark.browser


def test_collier_with_no_maps(dashboard, shared):
    page = dashboard.page
    dashboard.open("Region")
    dashboard.click_map((26.1, -81.4))
    press(dashboard, "Start a new study", "still needs shelters")
    upload(dashboard, "Your files", shared / "data" / FLORIDA["shelters.csv"])
    dashboard.click(page.get_by_role("button", name="Add to the study"))

    answer = page.get_by_text("more spaces still need a site")
    expect(answer).to_contain_text("build 8 shelters")
    expect(answer).to_contain_text("2021 prices")
    dashboard.settle()
    steps = {
        "Get flood maps": "Upload all of your files here",
        "Add a site": "Click an empty spot",
        "Use host counties": "Host counties",
    }
    for button, then in steps.items():
        dashboard.click(page.get_by_role("button", name=button))
        expect(answer).to_have_count(0)
        expect(page.get_by_text(then).first).to_be_visible()
        dashboard.open("Deficit")
