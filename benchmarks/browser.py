"""Seconds from a key press or click to the redrawn map, in headless Chromium."""

import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.cases import outside
from snpop_core import sources
from snpop_core.solve import solve
from snpop_core.sources import quick
from snpop_core.study import Study
from tests.browser.driver import Dashboard, chromium, serve


def _redraw(dashboard: Dashboard, action: Callable[[], object]) -> float:
    before, start = dashboard.map.evaluate("frame => frame.map.shown"), time.perf_counter()
    action()
    drawn = """before => { const frame = document.querySelector(".snm");
        const solved = !document.querySelector(".sn-stale");
        return frame.map.shown !== before && frame.dataset.drawn === "true" && solved; }"""
    dashboard.page.wait_for_function(drawn, arg=before, polling=10)
    seconds = time.perf_counter() - start
    dashboard.settle()
    dashboard.page.wait_for_timeout(500)
    return seconds


def _medians(study: Path | None, site: str, label: str, values: Sequence[float]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, serve(folder, study) as url, chromium() as launched:
        start, editing = time.perf_counter(), []
        dashboard = Dashboard(launched, url)
        page, _, first = dashboard.page, dashboard.map, time.perf_counter() - start
        dashboard.open("Edit")
        dashboard.choose("Site", site)
        for value in values:
            page.get_by_role("textbox", name=label).first.fill(str(value))
            editing.append(_redraw(dashboard, lambda: page.keyboard.press("Enter")))
        dashboard.open("Scenarios")
        page.get_by_role("button", name="›").first.focus()
        stepping = [_redraw(dashboard, lambda: page.keyboard.press("Enter")) for _ in range(7)]
    return {"first plan": first, "edit": statistics.median(editing), "storm": statistics.median(stepping)}


def gulf_coast() -> dict[str, float]:
    return _medians(None, "C14", "Fixed cost", (3_700_000, 600_000, 5_000_000, 750_000, 6_200_000))


def florida_by_zip() -> Study:
    """As the short way builds it from the state's inventory."""
    study = quick.with_past_storms(quick.with_design_storms("Florida", sources.zip_origins(["FL"])))
    inventory = sources.read_source(outside() / "data/shelters/florida_risk_shelter_inventory.csv")
    options = quick.options_for("shelters", study, "temporary")
    return quick.with_candidates(sources.import_table(inventory, "shelters", options, study).into(study))


def florida() -> dict[str, float]:
    """It is solved once beforehand, so that the simplex is compiled."""
    study = florida_by_zip()
    solve(study)
    largest = study.shelters.query("kind == 'existing'").nlargest(1, "capacity").iloc[0]
    with tempfile.TemporaryDirectory() as folder:
        study.save(path := Path(folder, "florida"))
        sizes = [round(largest["capacity"] * share) for share in (0.5, 0.8, 0.3, 1.1, 0.6)]
        return _medians(path, f"(existing {largest['id']})", "Capacity", sizes)
