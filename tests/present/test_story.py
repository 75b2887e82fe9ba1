"""The story of the hand-worked study: 100 people leave in the big storm, and today's school is 10 miles away."""

import pytest

from snpop_core.present.story import story
from snpop_core.solve import solve
from snpop_core.study.storms.standards import with_standard
from tests.dashboard.sample import small_study


def told(study):
    steps = {step.key: step for step in story(solve(study))}
    assert all(step.map().drawn_groups for step in steps.values())
    return steps


def test_the_usual_story():
    steps = told(small_study())
    assert list(steps) == ["region", "today", "plan", "change", "storm:S", "proof"]
    assert steps["today"].sentence == "Big: today's shelters hold all 100 evacuees."
    assert steps["plan"].table[1:] == [("1. Site", "100", "$200")]
    assert ("Response cost", "$1,000", "$100") in steps["change"].table


def test_a_plan_that_builds_nothing_has_no_change_to_show():
    assert list(told(small_study(budget=0))) == ["region", "today", "plan", "storm:S", "proof"]


@pytest.mark.parametrize("price", [None, 500])
def test_todays_shelters_cannot_hold_everyone(price):
    steps = told(small_study(unsheltered=price).with_values("shelters", "E", capacity=30))
    assert steps["today"].sentence == "Big: today's shelters leave 70 of 100 evacuees unsheltered."
    assert steps["change"].sentence == "Big: the plan shelters 70 more people, and nobody is unsheltered."


def test_the_planning_standard_leads_and_a_worse_storm_follows():
    study = small_study(unsheltered=2).with_values("shelters", "E", capacity=30)
    steps = told(with_standard(study, "S"))
    assert steps["today"].sentence == "Small: today's shelters leave 10 of 40 evacuees unsheltered."
    assert steps["storm:B"].title == "The hardest storm for the plan"


def test_without_a_plan_there_is_only_the_region():
    assert list(told(small_study(budget=0).with_values("shelters", "E", capacity=30))) == ["region"]
