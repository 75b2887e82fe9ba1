"""Closing a shelter."""

import pytest

from snpop_core import analysis
from snpop_core.present.closure import closure_answer
from snpop_core.present.findings import findings_of
from snpop_core.solve import solve
from tests.analysis.places import at


@pytest.mark.slow
def test_a_school_closes_with_its_other_buildings_and_its_upgrade(town):
    study = town.with_row("shelters", **at("gym", 1.1, kind="existing", capacity=5, name="<b>School</b>"))
    solution = analysis.least_cost_plan(study, "big")
    assert "harden" in solution.plan.ids
    for found in (analysis.close_site(solution, "harden"), analysis.flip_site(solution, "gym")):
        assert set(found.after.study.shelters.query("status == 'exclude'")["id"]) == {"school", "gym", "harden"}
    assert found.after.plan.ids == ("new",) and found.cost_change > 0
    said, rows = closure_answer(analysis.close_site(solution, "school"), "School")
    assert rows[-1][1:] == ("65 → 120", "0 → 95")
    assert said.startswith(
        "If School closes after the plan is built and nothing else changes, up to 95 people are unsheltered"
    )
    assert "If it closes today, up to 55 more people are unsheltered" in said
    closed = solution.study.with_values("shelters", "school", status="exclude")
    rebuilt = solve(closed.with_values("shelters", "harden", status="auto"))
    assert "exclude its retrofit too" in " ".join(map(str, findings_of(rebuilt)))


def test_closing_a_shelter_builds_nothing_in_its_place(town):
    best = solve(town)
    closed = analysis.close_site(best, "school")
    assert (closed.after.plan.ids, closed.totals().at["unsheltered", "change"]) == ((), pytest.approx(55))
    assert analysis.flip_site(best, "school").after.plan.ids
