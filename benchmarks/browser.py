"""Seconds from a start, a key press or a click to the redrawn map, in headless Chromium."""

import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence

from snpop_core.study import load
from tests.browser.driver import Dashboard, chromium, serve

_LOOK_MILLISECONDS = 700  # at one answer, before asking for the next
# The last release is timed too, and has other names for these.
_EDITING_VIEW = re.compile("^(What-if|Edit)$")
_DEFICIT_PAGE = re.compile("^(Deficit|Places short)$")
# Timed in the page, from the key to the frame after the one that draws the answer.
_STOPWATCH = """() => {
    const frame = () => document.querySelector(".snm");
    const before = frame().map.shown;
    const isDrawn = () => frame()?.map.shown !== before && frame()?.dataset.drawn === "true";
    window.waited = new Promise((done) => addEventListener("keydown", ({ timeStamp }) => {
        const look = () => isDrawn() && !document.querySelector(".sn-stale")
            ? done(performance.now() - timeStamp) : setTimeout(look, 5);
        look();
    }, { once: true, capture: true }));
}"""


def _redraw(dashboard: Dashboard, key: str) -> float:
    dashboard.map.evaluate(_STOPWATCH)
    dashboard.page.keyboard.press(key)
    milliseconds = dashboard.page.evaluate("window.waited")
    dashboard.settle()
    dashboard.page.wait_for_timeout(_LOOK_MILLISECONDS)
    return float(milliseconds) / 1000


def _edits(dashboard: Dashboard, site: str, label: str, values: Sequence[float]) -> float:
    dashboard.click(dashboard.page.locator(".st-key-view").get_by_text(_EDITING_VIEW))
    dashboard.choose("Site", site)
    seconds = []
    for value in values:
        dashboard.page.get_by_role("textbox", name=label).first.fill(str(value))
        seconds.append(_redraw(dashboard, "Enter"))
    return statistics.median(seconds)


def _storms(dashboard: Dashboard) -> float:
    dashboard.open("Scenarios")
    dashboard.page.get_by_role("button", name="›").first.focus()
    return statistics.median(_redraw(dashboard, "Enter") for _ in range(5))


def _categories(dashboard: Dashboard) -> float:
    dashboard.open("Plan")
    dashboard.click(dashboard.page.get_by_text(_DEFICIT_PAGE).first)
    dashboard.page.wait_for_timeout(3 * _LOOK_MILLISECONDS)
    dashboard.page.locator(".st-key-category").get_by_role("slider").focus()
    return statistics.median(_redraw(dashboard, "ArrowLeft") for _ in range(3))


def _waits(code: str, study: str | None, edits: Callable[[Dashboard], float], *, slide: bool) -> dict[str, float]:
    """`code` is the folder of the snpop to run. The browser and its tab are open already, as a planner's is."""
    os.environ |= {"PYTHONPATH": code, "SNPOP_OFFLINE": "1"}
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        dashboard = Dashboard(browser)
        dashboard.page.wait_for_timeout(3 * _LOOK_MILLISECONDS)  # until Chromium has done starting
        start = time.perf_counter()
        with serve(folder, study) as url:
            dashboard.visit(url)
            dashboard.map.wait_for()
            waits = {"first plan": time.perf_counter() - start}
            waits["storm"] = _storms(dashboard)  # first, since with a site selected only its flows are drawn
            waits["edit"] = edits(dashboard)
            if slide:
                waits["category"] = _categories(dashboard)
    return waits


def gulf_coast(code: str) -> dict[str, float]:
    costs = (3_700_000, 600_000, 5_000_000, 750_000, 6_200_000)
    return _waits(code, None, lambda dashboard: _edits(dashboard, "C14", "Fixed cost", costs), slide=False)


def region(code: str, study: str) -> dict[str, float]:
    """The edits are of its largest hardened shelter's places."""
    largest = load(study).shelters.query("kind == 'existing'").nlargest(1, "capacity").iloc[0]
    sizes = [round(largest["capacity"] * share) for share in (0.5, 0.8, 0.3, 1.1, 0.6)]

    def edits(dashboard: Dashboard) -> float:
        return _edits(dashboard, f" {largest['id']})", "Capacity", sizes)

    return _waits(code, study, edits, slide=True)
