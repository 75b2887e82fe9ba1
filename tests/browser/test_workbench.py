import re

import pytest
from playwright.sync_api import expect

from snpop_core.workspace import Workspace

pytestmark = pytest.mark.browser


def press(dashboard, label, edits):
    dashboard.page.get_by_role("button", name=label, exact=True).locator("visible=true").first.click()
    after_edits(dashboard, edits)


def after_edits(dashboard, count):
    expect(dashboard.page.locator(".sn-banner")).to_contain_text(f"With {count} edit")
    dashboard.settle()


def saved(dashboard, server_home):
    expect(dashboard.page).to_have_url(re.compile("draft="))
    return Workspace(server_home).draft(dashboard.page.url.split("draft=")[1][:12]).study


def test_add_drag_delete_undo_reload_compare(dashboard, server_home):
    page = dashboard.page
    dashboard.open("Edit on the map")
    camera = dashboard.map.evaluate("frame => frame.map.camera")
    dashboard.click_map((31.7, -89.13))
    press(dashboard, "Candidate site", 1)
    assert saved(dashboard, server_home).shelters.iloc[-1][["id", "name"]].tolist() == ["C27", "Laurel"]

    page.mouse.move(*dashboard.point("C27"))
    page.mouse.down()
    page.mouse.move(*dashboard.point((29.6, -90.3)), steps=4)
    page.mouse.up()
    after_edits(dashboard, 2)
    moved = saved(dashboard, server_home).shelters.iloc[-1]
    assert moved[["lat", "lon"]].tolist() == pytest.approx([29.6, -90.3], abs=0.03)

    press(dashboard, "Require", 3)
    press(dashboard, "Delete", 4)
    assert len(saved(dashboard, server_home).shelters) == 114
    press(dashboard, "Undo", 3)
    assert dashboard.map.evaluate("frame => frame.map.camera") == camera

    page.reload()
    after_edits(dashboard, 3)
    dashboard.map_rows("new", until=lambda rows: "C27" in [row["id"] for row in rows])
    dashboard.open("Compare")
    expect(page.locator(".sn-banner")).to_contain_text("1 site added")
    assert [row["id"] for row in dashboard.map_rows("added")] == ["C27"]


def test_five_grid_edits_all_hold(dashboard, server_home):
    page = dashboard.page
    dashboard.open_table("Resources")
    grid = page.get_by_test_id("stDataFrame")
    expect(grid.get_by_test_id("glide-cell-1-0")).to_have_text("R1")
    editor = page.locator("#portal textarea")

    def click(row, x=60):
        grid.locator(".dvn-scroller").click(position={"x": x, "y": 50 + 30 * row})
        dashboard.answered()

    def reach(row, column):
        """The grid moves its focus a frame late, and a key pressed before then goes elsewhere."""
        expect(grid.get_by_test_id(f"glide-cell-{column}-{row}")).to_have_attribute("aria-selected", "true")
        expect(grid.locator("canvas:focus-within")).to_have_count(1)

    for edits, (row, text) in enumerate([(0, ".07"), (1, "0,25"), (4, "$1,200")], 1):
        click(row)
        for column in range(1, 5):
            reach(row, column)
            page.keyboard.press("ArrowRight")
        reach(row, 5)
        page.keyboard.press("0")
        expect(editor).to_have_value("0")
        editor.fill(text)
        editor.press("Enter")
        after_edits(dashboard, edits)
    click(2, x=15)
    expect(grid.locator('tr[aria-selected="true"]')).to_have_attribute("aria-rowindex", "4")
    grid.get_by_test_id("data-grid-canvas").press("Delete")
    after_edits(dashboard, 4)
    expect(grid.get_by_test_id("glide-cell-1-2")).to_have_text("R4")
    click(4)
    expect(page.get_by_role("alert")).to_contain_text("still needs")
    editor.fill("R9")
    editor.press("Enter")
    after_edits(dashboard, 5)
    costs = saved(dashboard, server_home).resources.set_index("id")["ship_cost"]
    assert costs.to_dict() == {"R1": 0.07, "R2": 0.25, "R4": 0.1, "R5": 1200, "R9": 0}
