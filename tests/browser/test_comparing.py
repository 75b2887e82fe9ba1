"""Compare, “Why not here?” and the solver's charts, with their figures checked against the API."""

import pytest
from playwright.sync_api import expect

from snpop_core.analysis import flip_site
from snpop_core.solve import evaluate, solve
from snpop_core.study import example
from snpop_core.words import money
from snpop_core.workspace import Workspace
from tests.dashboard.sample import small_study

pytestmark = pytest.mark.browser


def dollars(cell):
    number = cell.replace("−", "-").replace("$", "").replace(",", "")
    return float(number.replace("K", "e3").replace("M", "e6"))


@pytest.fixture
def store(server_home):
    """The server's workspace, which holds a version of another region."""
    store = Workspace(server_home)
    version = store.save_version("Another region", small_study())
    yield store
    store.delete_version(version.id)


def test_a_change_of_probabilities_is_explained(board, server, store):
    page = board.page
    study = example("gulf-coast")
    edited = study.with_probability("W1", 0.3, rescale=True)
    draft = store.new_draft("Likelier at New Iberia", study)
    draft.commit(edited, "Probability")
    draft.save()
    old, new = solve(study), solve(edited)
    held = evaluate(edited, old.plan)

    board.visit(f"{server}/?draft={draft.id}")
    board.open("Compare")
    expect(board.headline).to_contain_text("Changing the probabilities lowers the expected cost")
    inputs, replanning, total = map(dollars, board.rows("Effects")[0][1:])
    assert inputs == pytest.approx(held.objective - old.objective, rel=0.01)
    assert replanning == pytest.approx(new.objective - held.objective, abs=2e-4 * new.objective)
    assert total == pytest.approx(inputs + replanning, rel=0.01)
    page.get_by_role("combobox", name="Before").click()
    expect(page.get_by_role("option", name="As opened")).to_be_visible()
    expect(page.get_by_role("option", name="Another region")).to_have_count(0)
    page.keyboard.press("Escape")

    board.open("Why not here?")
    board.choose("Site", "C14)")
    forced = flip_site(new, "C14").after
    answer = page.locator(".sn-notice li")
    expect(answer.first).to_contain_text(f"more to build, for a total of {money(forced.capital)}")
    expect(answer).to_contain_text(["to build", "sheltered", "average trip", "cost per storm"])

    board.click(page.get_by_role("button", name="Make this change"))
    board.settle()
    board.open("Solver")
    chart = page.locator(".js-plotly-plot").first
    expect(chart.locator(".scatterlayer .trace")).to_have_count(2)
    upper, lower = chart.evaluate("chart => chart.data.map((trace) => trace.y.at(-1))")
    assert [upper, lower] == pytest.approx([forced.objective] * 2, rel=2e-4)
    ticks = chart.locator(".xtick text").all_text_contents()
    assert ticks and all(tick.isdigit() for tick in ticks)
    expect(page.get_by_text("206 iterations and 3,509 seconds")).to_be_visible()
