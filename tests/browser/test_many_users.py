"""Browsers without WebGL, so that eight fit on a small machine; they also show the map's message."""

import pytest
from playwright.sync_api import expect

from snpop_core.solve import WarmStart, solve
from snpop_core.study import example
from tests.browser.driver import Dashboard, Tab, serve

pytestmark = pytest.mark.browser


def test_eight_visitors_to_a_demo_each_get_their_own_answer_and_nothing_is_stored(browser, tmp_path):
    warm = WarmStart()
    prices = [0.3 + n / 20 for n in range(9) if n != 4]
    with serve(tmp_path, options=["--users", "demo"]) as url:
        visitors = [Dashboard(browser, f"{url}/?view=Edit", webgl=False) for _ in prices]
        expect(visitors[0].page.get_by_role("alert")).to_contain_text("needs WebGL")
        for visitor, price in zip(visitors, prices, strict=True):
            visitor.open("Settings")
            visitor.page.get_by_role("textbox", name="Travel cost").fill(str(price))
        for visitor in visitors:
            visitor.page.keyboard.press("Enter")
        for visitor, price in zip(visitors, prices, strict=True):
            expect(visitor.page.locator(".sn-banner")).to_contain_text("With 1 edit")
            visitor.settle()
            visitor.open("Solver")
            shown = float(visitor.rows("Runs")[0][2].strip("$").replace(",", ""))
            assert shown == pytest.approx(
                solve(example("gulf-coast").with_settings(evacuee_per_mile=price), warm=warm).objective, rel=1e-4
            )
            visitor.close()
            assert visitor.errors == []
    assert not (tmp_path / "home").exists()
    assert "Traceback" not in (tmp_path / "server.log").read_text()


def test_behind_a_proxy_each_user_has_a_workspace(browser, tmp_path):
    with serve(tmp_path, options=["--users", "proxy"]) as url:

        def visit(user, address=url):
            return Dashboard(browser, address, webgl=False, headers={"X-Forwarded-User": user})

        first = visit("planner-a")
        first.open("Settings")
        first.enter("Budget", "$3.7M")
        expect(first.headline).to_contain_text("builds 2 shelters")
        expect(visit("planner-a").headline).to_contain_text("builds 2 shelters")
        first.open("Plan")
        expect(visit("planner-b", first.page.url).headline).to_contain_text("builds 5 shelters")
        stranger = Tab(browser)
        stranger.page.goto(url)
        expect(stranger.page.get_by_role("alert")).to_contain_text("Nobody is signed in")
        for context in browser.contexts:
            context.close()
