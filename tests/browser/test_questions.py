"""Each of a commission's questions takes at most three clicks from the first screen."""

import pytest
from playwright.sync_api import expect

from snpop_core.study import example
from tests.browser.driver import Dashboard, serve

pytestmark = pytest.mark.browser


def test_the_questions(browser, tmp_path):
    example("lee-county").save(tmp_path / "lee")
    with serve(tmp_path, tmp_path / "lee") as url:
        board = Dashboard(browser, url)
        page = board.page

        board.open("Deficit")  # 1
        board.click(page.get_by_role("button", name="Listed spaces"))  # 2
        assert len(board.map_rows("picked")) == len(board.rows("Parts of the line"))
        board.click(page.get_by_role("button", name="All categories and budgets"))  # 2
        rows = {row[0]: row[1:] for row in board.rows("Deficit")}
        assert rows["Category 3"][-1] == "0" != rows["Category 3"][2]
        assert "– Special needs" in rows
        board.slide_to(2)  # 2
        expect(board.headline).to_contain_text("Category 2")
        expect(page.get_by_text("The cheapest way to shelter everyone is to build")).to_be_visible()
        board.enter("Try a budget", "$0")
        expect(page.get_by_text(f"With $0, {rows['Category 2'][2]} people are unsheltered")).to_be_visible()

        board.open("Operations")  # 1
        board.click(page.get_by_text("No evacuation", exact=True))  # 2
        expect(page.get_by_text("The public notice is a draft until you enter who issues it")).to_be_visible()
        board.answered()
        with page.expect_download() as download:
            page.get_by_role("button", name="Public notice").click()  # 3
        assert "no evacuation is ordered" in download.value.path().read_text(encoding="utf-8").lower()

        board.open("If a shelter closes")  # 1 and 2
        board.click_map(board.map_rows("new")[0]["id"])  # 3
        expect(page.get_by_text("and nothing else changes")).to_contain_text("are unsheltered")
        expect(page.get_by_role("button", name="Find the best plan without it")).to_be_visible()
        assert board.errors == []
        board.close()
