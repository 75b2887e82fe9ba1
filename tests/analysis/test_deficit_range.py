import pytest

from snpop_core import analysis, sources
from snpop_core.analysis.deficit_range import first_estimate
from snpop_core.present.deficit import deficit_sentence, rounded_range
from snpop_core.present.headline import demand_caveat, headline
from snpop_core.sources import first_study
from snpop_core.study import StudyError
from tests.study.storms.coast import coast

pytestmark = pytest.mark.slow


def test_an_answer_that_rests_on_the_guess_is_a_range_around_it():
    study = coast(zoned=False)
    table = analysis.shortfall(study)
    row = table.query("scenario == 'CAT3'").iloc[0]
    found = first_estimate(study, "CAT3")
    assert found.need[0] < row["need"] < found.need[1]
    assert found.short[0] < row["short_today"] < found.short[1]
    assert deficit_sentence(table, "CAT3", found).startswith(
        "In a Category 3 hurricane, the region is short an estimated "
    )


def test_a_plan_is_not_said_to_cover_the_whole_range():
    study = coast(zoned=False)
    table = analysis.shortfall(study).assign(
        need=1200.0, places_today=0.0, short_today=1200.0, places=1200.0, short=0.0
    )
    said = deficit_sentence(table, "CAT3", first_estimate(study, "CAT3"))
    assert said.endswith(
        "If 1,200 people come, today's deficit is 1,200 spaces, and the plan leaves nobody unsheltered."
    )


def test_a_zone_map_and_ratings_settle_it():
    study = coast()
    assert not first_estimate(study, "CAT3").flooding_estimated
    assert first_estimate(study.with_table("shelters", study.shelters.assign(rated_to=2)), "CAT3") is None


def test_an_official_need_is_no_range():
    found = first_estimate(sources.with_need(coast(zoned=False), 2, 9000), "CAT2")
    assert found is None or found.need == (9000, 9000)


def test_no_site_is_proposed_on_a_low_coast_and_that_is_said():
    study = first_study.with_design_storms("Low", sources.zip_origins(["Terrebonne, LA"]))
    proposed = first_study.with_candidates(study)
    assert proposed.shelters.empty and "No nearby town is on ground known to be dry" in proposed.settings.notes
    with pytest.raises(StudyError, match="not known to be dry"):
        sources.propose_towns(study)


def test_a_plan_that_rests_on_the_guess_says_how_many_it_is_for():
    room = {"id": "dome", "kind": "candidate", "lat": 26.7, "lon": -81.2, "capacity": 90_000, "capacity_cost": 1}
    guessed, mapped = (
        analysis.least_cost_plan(coast(zoned=zoned).with_row("shelters", **room), "CAT3") for zoned in (False, True)
    )
    planned = guessed.study.demand.query("scenario == 'CAT3'")["evacuees"].sum()
    most = rounded_range(first_estimate(guessed.study, "CAT3").need).rpartition(" ")[2]
    assert f"all {planned:,.0f} people expected in a Category 3. " in headline(guessed)
    assert demand_caveat(guessed) == f"Category 3 demand could reach {most} people, because flooding is estimated."
    assert "expected in a Category 3. " in headline(mapped)
    assert demand_caveat(mapped) == ""
