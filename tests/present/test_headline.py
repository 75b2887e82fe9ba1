from dataclasses import replace

from snpop_core.present.headline import (
    COST_ITEM_LABELS,
    budget_headline,
    caveats,
    headline,
    key_figures,
    storm_headline,
)
from snpop_core.solve import Plan, evaluate, solve
from tests.dashboard.sample import small_study


def answer(study):
    return solve(study), evaluate(study, Plan())


def test_it_states_the_plan_and_its_saving():
    solution, baseline = answer(small_study())
    assert (
        headline(solution, baseline) == "This plan shelters everyone and saves an expected $430 per storm. "
        "It builds 1 shelter with 100 spaces for $200. The saving already counts that cost."
    )
    assert headline(solution).startswith("This plan shelters everyone at an expected cost of $270 per storm.")
    figures = {figure.label: figure.value for figure in key_figures(solution, baseline)}
    assert (figures["Expected cost per storm"], figures["Cost per storm if nothing is built"]) == ("$270", "$700")
    assert set(solution.costs()["item"]) == set(COST_ITEM_LABELS)
    assert caveats(solution) == []


def test_a_forced_site_that_does_not_pay_is_said_to_cost_more():
    assert "but adds an expected $" in headline(*answer(small_study().with_values("shelters", "F", status="build")))


def test_a_budget_headline_names_the_budget():
    assert budget_headline(solve(small_study(budget=500))).startswith(
        "With a budget of $500, the best plan builds 1 shelter with 100 spaces for $200. It shelters everyone"
    )


def test_building_nothing():
    study = small_study(max_new_shelters=0)
    assert (
        headline(*answer(study))
        == "Today's shelters hold everyone at an expected cost of $700 per storm. The plan builds nothing."
    )


def test_where_building_nothing_is_infeasible_it_counts_the_people():
    study = small_study().with_values("shelters", "E", capacity=70)
    assert headline(*answer(study)).startswith(
        "This plan leaves nobody unsheltered in the worst storm, compared with 30 today."
    )


def test_an_infeasible_study_has_no_figures():
    solution = solve(small_study(max_new_shelters=0).with_values("shelters", "E", capacity=70))
    assert headline(solution) == "No plan can meet this study's rules."
    assert key_figures(solution) == []


def test_an_unproven_plan_says_so():
    solution = replace(solve(small_study()), status="time_limit", lower_bound=135.0)
    assert caveats(solution) == ["The solve reached its time limit, so a plan up to 50% cheaper may exist"]


def test_a_storm_counts_those_left_out():
    study = small_study(max_new_shelters=0, unsheltered=500).with_values("shelters", "E", capacity=70)
    assert storm_headline(solve(study), "B")[0] == "Big: 70 of 100 evacuees go to 1 shelter, and 30 are unsheltered."


def test_a_cost_under_risk_aversion_is_not_called_an_average():
    assert "saves a risk-weighted $" in headline(*answer(small_study(risk_weight=0.5)))


def test_a_stopped_solve_does_not_advise_building_nothing():
    solution = replace(solve(small_study(max_new_shelters=0)), status="cancelled", lower_bound=135.0)
    assert headline(solution).endswith("per storm. The solve stopped before it found a site worth building.")


def test_a_price_on_people_is_never_shown_as_money_saved():
    study = small_study(unsheltered=50).with_values("shelters", "E", capacity=80)
    solution, baseline = answer(study)
    assert headline(solution, baseline).startswith(
        "This plan leaves nobody unsheltered in the worst storm, compared with 20 today. It builds 1"
    )
    assert "Cost per storm if nothing is built" not in [figure.label for figure in key_figures(solution, baseline)]
