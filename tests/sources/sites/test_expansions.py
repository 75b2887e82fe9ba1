"""A low county with a shelter list and no maps still gets candidates, and learns what remains to be sited."""

import math

import pandas as pd
import pytest

from snpop_core import analysis, sources
from snpop_core.export import summary
from snpop_core.export.report import Report
from snpop_core.present.unsited_spaces import unsited_spaces
from snpop_core.solve import evaluate
from snpop_core.sources import first_study
from snpop_core.sources.sites import placing
from snpop_core.study.places.buildings import is_expansion
from snpop_core.study.storms.closing import closed_by
from snpop_core.study.storms.location_checks import site_safety


def expansions(study):
    return study.shelters[is_expansion(study.shelters)]


@pytest.fixture(scope="module")
def collier():
    listed = pd.DataFrame(
        [
            ["gym", "Dry HS", 26.27, -81.70, "never"],
            ["hall", "Dry HS", 26.27, -81.70, "never"],
            ["wet", "Wet ES", 26.15, -81.75, "4"],
            ["unsaid", "Unknown MS", 26.20, -81.65, ""],
        ],
        columns=["id", "name", "lat", "lon", "floods_from"],
    ).assign(kind="existing", capacity=500)
    study = first_study.with_design_storms("Collier", sources.zip_origins(["Collier, FL"])).with_settings(format=3)
    return first_study.with_candidates(study.with_table("shelters", listed))


def test_only_a_campus_listed_as_dry_gets_an_expansion_and_only_one(collier):
    (site,) = expansions(collier).itertuples()
    assert (site.name, site.capacity) == ("Dry HS expansion", 1500)
    assert closed_by(collier, "CAT5")[site.id] == ""
    assert first_study.with_candidates(collier) == collier


def test_an_expansion_is_withdrawn_or_closed_when_its_campus_is_found_to_flood(collier):
    (id,) = expansions(collier)["id"]
    flooded = collier.with_values("shelters", "hall", floods_from="3")
    assert expansions(first_study.with_candidates(flooded)).empty
    priced = first_study.with_candidates(flooded.with_values("shelters", id, fixed_cost=1))
    assert closed_by(priced, "CAT3")[id] != ""


def test_a_moved_expansion_is_no_longer_known_to_be_dry(collier):
    (id,) = expansions(collier)["id"]
    moved = placing.move_site(collier, "shelters", id, 26.12, -81.76).study
    assert not site_safety(moved).set_index("id").at[id, "known_dry"]


def test_the_remainder_is_what_the_best_plan_leaves_priced_as_new_shelters(collier):
    why = analysis.least_cost_plan(collier, "CAT5").infeasibility
    left = unsited_spaces(collier, "CAT5")
    assert left.spaces == round(why.shortfalls["CAT5"]) > 0
    assert left.cost == math.ceil(left.spaces / 3000) * 500_000 + left.spaces * 6500
    assert unsited_spaces(collier.with_settings(budget=1), "CAT5") == left
    briefing = summary.recommendation_paragraph(Report(evaluate(collier, why.closest), scenario="CAT5"))
    assert str(left) in briefing
    assert "2021 prices" in briefing
