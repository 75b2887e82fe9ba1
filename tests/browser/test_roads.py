"""Importing roads and closing a bridge."""

import pytest
from playwright.sync_api import expect

from snpop_core import sources

pytestmark = pytest.mark.browser
GANDY_BRIDGE = (27.8886, -82.548)


def test_closing_a_bridge_moves_the_flows(board, address_of, shared):
    study = sources.new_study(
        "Tampa", [{"id": "Gandy", "lat": 27.8938, "lon": -82.52}, {"id": "Davis Islands", "lat": 27.92, "lon": -82.455}]
    )
    study = study.with_tables(
        shelters=[
            {"id": "West", "kind": "existing", "lat": 27.885, "lon": -82.575, "capacity": 500},
            {"id": "North", "kind": "existing", "lat": 28.05, "lon": -82.45, "capacity": 900},
        ],
        demand=[{"scenario": "none", "origin": origin, "evacuees": 400} for origin in study.origins["id"]],
    )
    board.visit(address_of(study))
    page = board.page
    board.click(page.locator(".st-key-findings summary"))
    expect(page.get_by_role("button", name="Trips cross open water")).to_be_visible()
    board.click(page.get_by_role("button", name="Trips cross open water"))
    expect(page.get_by_text("TIGER/Line")).to_be_visible()
    board.click(page.get_by_role("button", name="Add roads"))
    expect(page.get_by_text("Upload all of your files here")).to_be_visible()
    page.locator("input[type=file]").set_input_files(shared / "data/roads/hillsborough_evacuation_routes.geojson")
    board.click(page.get_by_role("button", name="Add to the study"))
    expect(page.locator(".st-key-view-plan")).to_be_visible()
    board.settle()

    def crosses(rows):
        return any("GANDY" in row["title"] and row["path"][-1][0] < -82.56 for row in rows)

    board.open("Scenarios")
    board.map_rows("evacuees", crosses)
    board.click_map(GANDY_BRIDGE)
    board.click(page.get_by_role("button", name="Close in all storms"))
    board.map_rows("evacuees", lambda rows: rows and not crosses(rows))
    assert all("GANDY" in row["title"] for row in board.map_rows("closed"))
