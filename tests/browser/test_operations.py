"""An emergency manager gives an order, closes a shelter, and issues the notice."""

import pytest
from playwright.sync_api import expect

from snpop_core import analysis
from tests.study.storms.coast import coast

pytestmark = pytest.mark.browser


def test_the_managers_decisions_reach_the_figures_the_map_and_the_notice(board, address_of):
    study = coast()
    suggested = analysis.operate(study, "CAT1", order=["A", "C"])
    first = suggested.open_shelters["shelter"].iloc[0]
    decided = analysis.operate(study, "CAT1", order=["A", "C"], close_ids=[first])
    unsheltered = decided.unsheltered["people"].sum()
    assert unsheltered > suggested.unsheltered["people"].sum()

    board.visit(f"{address_of(study)}&view=Operations&scenario=CAT1")
    page = board.page
    expect(board.headline).to_contain_text("No evacuation order has been given")
    expect(page.locator(".st-key-order-zones input:checked")).to_have_count(0)
    for zone in ("Zone A", "Zone C"):
        board.click(page.locator(".st-key-order-zones").get_by_text(zone))
    expect(page.locator(".sn-banner:not(.sn-stale) dd").first).to_have_text(f"{suggested.demand:,}")
    assert {row["zone"] for row in board.map_rows("zones")} == {"A", "C"}
    assert board.map_rows("assignments", until=lambda rows: not rows) == []

    board.click_map(first)
    assert board.map_rows("assignments")
    board.click(page.get_by_role("button", name="Close this shelter"))
    expect(page.locator(".st-key-shelters-you-closed")).to_contain_text("Your choice")
    expect(page.locator(".sn-banner:not(.sn-stale) dd").nth(1)).to_have_text(f"{unsheltered:,}")
    board.map_rows("unsheltered", until=lambda rows: sum(row["people"] for row in rows) == unsheltered)

    board.enter("Issued by", "Coast Emergency Management")
    with page.expect_download() as download:
        page.get_by_role("button", name="Public notice").click()
    notice = download.value.path().read_text(encoding="utf-8")
    assert "zones A and C" in notice and "Coast Emergency Management" in notice
