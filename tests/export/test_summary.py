"""The words of the briefing's first page."""

from dataclasses import replace

import pandas as pd
import pytest

from snpop_core.export import summary
from snpop_core.export.report import Report
from snpop_core.hazard.assumptions import Leaving
from snpop_core.solve import NewShelter, Plan, evaluate
from snpop_core.sources import costs, starting_values
from snpop_core.words import people
from tests.dashboard.sample import small_study
from tests.study.storms.coast import coast

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def county():
    study = coast().with_row(
        "shelters", id="new", kind="candidate", lat=28.538, lon=-81.379, **starting_values.NEW_BUILD
    )
    return study.with_table(
        "shelters", costs.mark_as_assumed(study.shelters, dict.fromkeys(costs.ASSUMED_COST_COLUMNS, True), "2021")
    )


def report(study, **hazard):
    study = study.with_hazard(replace(study.hazard, **hazard))
    return Report(evaluate(study, Plan((NewShelter("new", 1000, {}),))))


def test_it_leads_with_high_shelter_use_and_says_what_is_assumed(county):
    plain = report(county)
    most = plain.solution.scenario_results().query("probability > 0")["evacuees"].max()
    text = summary.recommendation_paragraph(plain)
    for part in (
        f"{people(most)} people would need shelter",
        "own head counts",
        "Costs are assumed, in 2021 prices",
        "not a parcel",
    ):
        assert part in text
    assert "most likely" not in text
    assert summary.full_evacuation_note(plain) == ""


def test_real_counts_and_an_official_demand_are_called_that(county):
    counts = pd.DataFrame({"storm": ["Hit", "Near"], "area": "Lee, FL", "people": [2345.0, 99.0]})
    text = summary.recommendation_paragraph(report(county, counts=counts, need={5: 50_000}))
    assert "2,345 people, in Hit" in text
    assert "shelter demand is 50,000 people according to the official figure" in text
    assert "planning rates" not in text and "high shelter use" not in text


def test_a_county_that_leaves_is_told_its_hosts_and_where_the_money_goes(county):
    text = summary.full_evacuation_note(report(county, leaving=Leaving(1, ("12095", "12105"))))
    for part in ("everyone goes to other counties", "Orange, FL; Polk, FL", "spent in Orange, FL ($7.00", "buses"):
        assert part in text


def test_the_table_of_whole_capacities_says_which_spaces_are_retrofitted():
    study = small_study().with_values("shelters", "E", kind="temporary").with_values("shelters", "C", upgrades="E")
    retrofit = Report(evaluate(study, Plan((NewShelter("C", 150),))))
    note = summary.spaces_note(retrofit)
    assert all(figure in note for figure in ("150 spaces", "replace 100", "all retrofitted"))
    assert summary.spaces_note(Report(evaluate(small_study(), retrofit.plan))) == ""
