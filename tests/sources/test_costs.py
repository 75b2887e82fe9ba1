"""Which costs are still assumed, and in which year's prices."""

import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.sources import costs, first_study
from snpop_core.sources.sites import placing
from snpop_core.sources.sites.proposals import without_proposed_towns
from snpop_core.sources.starting_values import with_note
from snpop_core.study import example, load

BOTH = "Costs are assumed, in 2021 prices."
FIXED = "Fixed costs are assumed, in 2021 prices."


@pytest.fixture(scope="module")
def county():
    return first_study.with_design_storms("Macon", sources.county_origins(["13021"]))


@pytest.fixture(scope="module")
def proposed(county):
    return sources.propose_towns(county, 1)


@pytest.fixture(scope="module")
def earlier(proposed):
    """The same proposal, as an earlier release saved it."""
    shelters = proposed.shelters.drop(columns=[*costs.ASSUMED_COST_COLUMNS.values(), costs.PRICE_YEAR_COLUMN])
    return proposed.with_table("shelters", shelters.assign(capacity_cost=3100))


def test_editing_one_cost_leaves_the_caveat_on_the_other(proposed):
    assert costs.caveat(proposed.shelters) == BOTH
    edited = proposed.with_values("shelters", "C1", capacity_cost=3100)
    assert costs.caveat(edited.shelters) == FIXED
    assert costs.caveat(edited.with_values("shelters", "C1", fixed_cost=150_000).shelters) == ""
    edited = proposed.with_values("shelters", "C1", fixed_cost=1)
    assert costs.caveat(edited.shelters) == "Costs per space are assumed, in 2021 prices."


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
def test_the_record_survives_saving(proposed, tmp_path, name):
    proposed.with_values("shelters", "C1", capacity_cost=5000).save(tmp_path / name)
    opened = load(tmp_path / name)
    assert costs.caveat(opened.shelters) == FIXED
    assert not opened.warnings


def test_a_hand_edit_of_the_csv_is_noticed(proposed, tmp_path):
    proposed.save(tmp_path / "study")
    file = tmp_path / "study/shelters.csv"
    pd.read_csv(file).assign(capacity_cost=7000, assumed_fixed_cost="$500,000.00").to_csv(file, index=False)
    assert costs.caveat(load(tmp_path / "study").shelters) == FIXED


def test_a_cost_that_the_planner_gives_is_not_assumed(county):
    assert costs.caveat(sources.propose_towns(county, 1, capacity_cost=450).shelters) == FIXED


def test_an_earlier_study_keeps_its_caveat_and_its_proposals(earlier):
    assert costs.caveat(earlier.shelters) == "Costs are assumed, in 2013 prices."
    assert without_proposed_towns(earlier).shelters.empty
    assert len(without_proposed_towns(earlier.with_values("shelters", "C1", capacity_cost=4000)).shelters) == 1
    assert costs.caveat(sources.propose_towns(earlier, 1).shelters) == "Costs are assumed, in 2013 and 2021 prices."


def test_copied_costs_stay_assumed(proposed, earlier):
    wing = sources.with_groups(proposed).shelters.query("serves == 'special'")
    assert wing["capacity_cost"].tolist() == [19_500]
    assert costs.caveat(wing) == BOTH
    resized = sources.with_groups(sources.with_groups(proposed), special_square_feet=100)
    assert costs.assumed(resized.shelters).all(axis=None)
    clicked = placing.add_candidate(earlier, 32.8, -83.7).study.shelters
    assert costs.caveat(clicked.tail(1)) == "Costs are assumed, in 2013 prices."


def test_a_note_replaces_the_one_that_an_earlier_release_wrote_under_another_topic():
    study = example("gulf-coast").with_settings(notes="Upgrades: old prices.\nOur own note.")
    assert with_note(study, "Retrofits", "New prices.").settings.notes == "Our own note.\nRetrofits: New prices."
