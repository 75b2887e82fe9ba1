"""A county with only FEMA's list sees a range, and closes it by checking and rating its buildings."""

import pytest
from playwright.sync_api import expect

from tests.sources.test_buildings_in_use import unrated_county

pytestmark = pytest.mark.browser


def test_checking_and_rating_buildings_closes_the_range(board, address_of):
    board.visit(address_of(unrated_county()))
    page = board.page
    board.open("Deficit")
    board.slide_to(5)
    expect(board.headline).to_contain_text("is short an estimated 4,350 to 5,000 spaces")
    step = page.get_by_role("button", name="Check and rate the buildings you use")
    board.click(step)

    grid = page.get_by_test_id("stDataFrame").locator(".dvn-scroller")
    expect(page.get_by_test_id("glide-cell-1-1")).to_have_text("Birch Church")
    grid.hover()
    board.answered()
    grid.click(position={"x": 40, "y": 48 + 28})  # Birch Church is not used
    expect(page.get_by_text("Checked: 3 of 4 buildings")).to_be_visible()
    board.answered()
    grid.dblclick(position={"x": 80 + 340 + 40, "y": 50 + 2 * 28})  # Cedar High's spaces
    editor = page.locator("#portal input")
    editor.fill("600")
    editor.press("Enter")
    expect(page.get_by_text("Still without spaces: 0")).to_be_visible()
    board.choose("Rate all checked buildings", "Category 5")
    expect(page.get_by_text("Still unrated: 0")).to_be_visible()
    board.click(page.get_by_role("button", name="Save these answers"))

    expect(board.headline).to_contain_text(f"{5000 - 400 - 600:,}")
    expect(board.headline).not_to_contain_text("an estimated")
    expect(step).to_have_count(0)
    board.click(page.get_by_role("button", name="Undo"))
    expect(board.headline).to_contain_text("is short an estimated 4,350 to 5,000 spaces")
