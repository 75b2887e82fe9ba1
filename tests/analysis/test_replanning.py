"""The two effects in a comparison, on a study that can be worked by hand (see tests/dashboard/sample.py)."""

import pytest

from snpop_core.analysis import Job, compare, flip_site
from snpop_core.analysis.compare import same_region, site_positions
from snpop_core.analysis.replanning import split_effects
from snpop_core.present.explain import site_answer
from snpop_core.present.replanning import effect_notes, effects_headline
from snpop_core.solve import solve
from snpop_core.study import example
from tests.dashboard.sample import small_study


def split(before, after):
    effects = split_effects(compare(solve(before), solve(after)), Job())
    table = effects.table()
    assert (table["inputs"] + table["replanning"]).tolist() == pytest.approx(table["total"].tolist())
    assert table.at["spending", "total"] == pytest.approx(effects.comparison.cost_change)
    return effects, table


def test_new_probabilities_are_not_called_a_saving_in_each_storm():
    """The old plan costs 200 + 0.99 × 40 + 0.01 × 100. The new one builds 40 spaces: 140 + 0.99 × 40 + 0.01 × 640."""
    effects, table = split(small_study(), small_study().with_probability("S", 0.99, rescale=True))
    assert table.loc["spending"].tolist() == pytest.approx([240.6 - 270, 186 - 240.6, 186 - 270])
    assert effects_headline(effects) == (
        "Changing the probabilities lowers the expected cost per storm by $29.40. "
        "Replanning lowers the expected cost per storm by $54.60."
    )
    assert "the response costs more in 1 of 2 storms" in effect_notes(effects)[1]


def test_an_old_plan_that_falls_short_is_priced_for_the_people_it_shelters():
    study = small_study()
    effects, table = split(study, study.with_table("demand", study.demand.assign(evacuees=[40, 250])))
    assert effects.falls_short
    assert table.loc["most_unsheltered"].tolist() == pytest.approx([50, -50, 0])
    assert table.loc["unsheltered"].tolist() == pytest.approx([25, -25, 0])
    assert table.at["spending", "inputs"] == pytest.approx(0.5 * 100 * 10)
    assert "Replanning leaves 50 fewer people unsheltered in the worst storm" in effects_headline(effects)


@pytest.mark.parametrize(
    "after", [small_study().without("shelters", "C"), small_study().with_values("shelters", "C", status="exclude")]
)
def test_a_lost_site_is_an_effect_of_the_inputs(after):
    effects, table = split(small_study(), after)
    assert effects.lost_sites == ("Site",)
    assert table.loc["spending"].tolist() == pytest.approx([430, 0, 430])


def test_an_old_plan_over_the_new_budget_is_flagged():
    effects, table = split(small_study(), small_study(budget=150))
    assert table.at["spending", "inputs"] == pytest.approx(0)
    assert "over the budget" in " ".join(effect_notes(effects))


def test_there_is_no_split_without_a_plan():
    assert split_effects(compare(solve(small_study()), solve(small_study(max_miles=0.5))), Job()) is None


def test_an_edited_study_is_the_same_region_and_another_study_is_not():
    here = site_positions(small_study())
    assert same_region(here, site_positions(small_study().without("shelters", "C")))
    assert not same_region(here, site_positions(example("gulf-coast")))


def test_a_site_is_judged_by_building_cost_people_and_trips_before_the_cost_per_storm():
    assert site_answer(flip_site(solve(small_study()), "C")) == [
        "The plan costs $200 less to build, for a total of $0.",
        "The same number of people are sheltered.",
        "The average trip is 9.0 miles longer.",
        "The expected cost per storm is $430 more.",
    ]
