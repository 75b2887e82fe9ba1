import re

import pytest

from snpop_core.solve import NewShelter, Plan, evaluate, solve
from snpop_core.study import Study, StudyError


@pytest.fixture
def study():
    """250 evacuees at worst; 100 places stand, and two sites of 100 can be built, one of them far off."""
    site = {
        "kind": "candidate",
        "lat": 30,
        "lon": -90,
        "capacity": 100,
        "fixed_cost": 1000,
        "capacity_cost": 10,
    }
    return Study.from_tables(
        {"evacuee_per_mile": 1},
        origins=[{"id": "O", "lat": 30, "lon": -90}],
        shelters=[
            {"id": "E", "kind": "existing", "lat": 30, "lon": -90, "capacity": 100},
            {"id": "A"} | site,
            {"id": "B"} | site,
        ],
        scenarios=[
            {"id": "mild", "probability": 0.9},
            {"id": "big", "probability": 0.1},
            {"id": "never", "probability": 0},
        ],
        demand=[{"scenario": w, "origin": "O", "evacuees": n} for w, n in [("mild", 50), ("big", 250), ("never", 900)]],
        distances=[{"from": "O", "to": "B", "miles": 79.5}],
    )


@pytest.mark.parametrize(
    ("setting", "value", "rule", "short", "fixed"),
    [
        ("budget", 1500, "budget", 100, 3500),
        ("max_new_shelters", 1, "count", 50, 2),
        ("max_miles", 40, "distance", 50, 80),
    ],
)
@pytest.mark.slow
def test_names_the_rule_and_the_smallest_fix(study, setting, value, rule, short, fixed):
    why = solve(study.with_settings(**{setting: value})).infeasibility
    assert why.rules == (rule,)
    assert why.shortfalls == {"big": pytest.approx(short)}
    assert re.search(rf"to \$?{fixed:,}\b", why.mends[0])
    assert solve(study.with_settings(**{setting: fixed})).status == "optimal"
    assert solve(study.with_settings(**{setting: fixed - 1})).status == "infeasible"


def test_capacity_binds_where_no_easing_helps(study):
    why = solve(study.with_values("shelters", "B", status="exclude").with_settings(budget=1e6)).infeasibility
    assert why.rules == ("capacity",)
    assert "50 more usable spaces" in str(why)
    assert "excluded" in str(why)


def test_rules_that_bind_only_together(study):
    assert solve(study.with_settings(budget=1500, max_miles=40)).infeasibility.rules == ("budget", "distance")


def test_forced_sites_over_the_budget(study):
    why = solve(
        study.with_values("shelters", "A", status="build").with_settings(budget=10, unsheltered=5)
    ).infeasibility
    assert why.rules == ("budget",)
    assert "$1,000" in why.mends[0]


def test_a_storm_of_probability_0_is_shown_but_binds_nothing(study):
    results = solve(study).scenario_results().set_index("scenario")
    assert results["unsheltered"].to_dict() == {"mild": 0, "big": 0, "never": pytest.approx(650)}


def test_a_plan_that_falls_short(study):
    solution = evaluate(study, Plan((NewShelter("A", 100),)))
    assert solution.status == "infeasible"
    assert solution.infeasibility.shortfalls == {"big": pytest.approx(50)}


def test_a_plan_over_the_budget_is_priced_with_a_warning(study):
    solution = evaluate(study.with_settings(budget=100), Plan((NewShelter("A", 100), NewShelter("B", 50))))
    assert solution.objective == pytest.approx(3500 + 0.1 * 50 * 79.5)
    assert "over the budget" in solution.warnings[0]


def test_a_plan_that_names_an_unknown_site(study):
    with pytest.raises(StudyError, match="“E”, which is not a candidate"):
        evaluate(study, Plan((NewShelter("E", 1),)))
