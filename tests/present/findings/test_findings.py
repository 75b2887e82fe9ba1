import re

import pytest

from dashboard.editors import changes
from dashboard.shared.trust import with_finding
from snpop_core import analysis, sources
from snpop_core.export import export_bytes
from snpop_core.present.findings import Finding, Level, findings_of, findings_of_operation, trust_line
from snpop_core.present.findings.trust import stated_in_trust_line
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.shelter_kinds import kind_label, kind_word
from snpop_core.solve import NewShelter, Plan, evaluate
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import cautions
from tests.dashboard.sample import small_study
from tests.study.storms.coast import ORIGINS, coast

pytestmark = pytest.mark.slow

ISLAND = {"kind": "candidate", "lat": 26.452, "lon": -81.95, "capacity": 9}


@pytest.fixture(scope="module")
def county():
    return coast(zoned=False)


def by_id(findings):
    return {finding.id: finding for finding in findings}


def building(study, *ids):
    for id in ids:
        study = study.with_row("shelters", id=id, **ISLAND)
    return evaluate(study, Plan(tuple(NewShelter(id, 9, {}) for id in ids)))


def test_a_shelter_that_the_storms_close_is_in_the_sum_and_is_no_finding(county):
    assert "low" in set(cautions(county)["id"])
    assert not any(("shelters", "low") in finding.places for finding in findings_of(county))
    assert "Closed by" not in str(findings_of_operation(analysis.operate(county, "CAT5")))


def test_sites_built_on_flood_ground_are_one_finding_that_comes_first(county):
    solution = building(county, "X", "Y", "Z")
    findings = findings_of(solution)
    assert (findings[0].id, findings[0].level) == ("built-in-surge", Level.CHECK)
    assert findings[0].places == (("shelters", "X"), ("shelters", "Y"), ("shelters", "Z"))
    assert findings[0].message.startswith("3 sites") and findings[0].fix
    assert [finding.level for finding in findings] == sorted(finding.level for finding in findings)
    assert findings_of(solution) is findings


def test_a_candidate_that_the_plan_passes_over_is_no_finding(county):
    passed_over = evaluate(county.with_row("shelters", id="X", **ISLAND), Plan())
    assert not any(("shelters", "X") in finding.places for finding in findings_of(passed_over))


def test_the_trust_line_says_what_is_guessed_and_counts_what_is_more_than_a_note(county):
    findings = [
        Finding("cut-off", Level.SERIOUS, "", ""),
        by_id(findings_of(county))["flooding-guessed"],
        Finding("outside", Level.NOTE, "", ""),
    ]
    assert trust_line(county, findings) == "Flooding is estimated, not mapped. 2 things to check, 1 serious."
    assert trust_line(coast(zoned=True), []) == "Flooding comes from zone maps. Shelter use is assumed."


def test_a_picked_finding_is_ringed_on_the_map(county):
    finding = Finding("any", Level.CHECK, "Look", "", places=(("shelters", "mid"), ("origins", "shore")))
    view = plan_map(county, None)
    assert {row["id"] for row in with_finding(view, county, finding).rows("finding")} == {"mid", "shore"}
    assert with_finding(view, county, None) is view


def test_the_briefings_first_page_stands_alone_and_sums_up_the_sites_that_do_not_fit(county):
    page = export_bytes(building(county, *"ABCDEFGHIJKL"), ".html").decode()
    first = page[page.index('id="first"') : page.index("<h2>What to check")]
    for part in ("<img", 'id="sum"', "3 more sites", "would bring more", "Flooding is estimated"):
        assert part in first
    assert first.lower().count("flooding is estimated") == 1
    assert re.findall(r'data-number="(\d+)"', page) == [str(n) for n in (*range(1, 10), *range(1, 13))]


def test_a_county_has_its_own_words_for_kinds_and_the_paper_keeps_its(county):
    assert [kind_word(county, kind) for kind in ("existing", "temporary")] == [
        "hurricane shelter",
        "not rated for major hurricanes",
    ]
    assert kind_label(small_study(), "temporary") == "Temporary shelter"
    _, said = changes.set_cells(county, "shelters", ("high",), {"kind": "existing"})
    assert "from not rated for major hurricanes to hurricane shelter" in said


@pytest.mark.parametrize(
    ("value", "column", "shown"),
    [(124.090412, "evacuees", "124.09"), (1 / 42, "probability", "0.02381"), (26.123456, "lat", "26.123456")],
)
def test_an_editor_shows_no_long_tail(value, column, shown):
    assert changes.as_shown(value, column) == shown


def test_assumed_wind_strength_leads_where_it_closes_more_places_than_surge():
    study = coast().with_values("shelters", "high", capacity=5000)
    findings = findings_of(study)
    assert (findings[0].id, findings[0].places) == ("wind-assumed", (("shelters", "high"),))
    assert "5,000 spaces" in findings[0].message and trust_line(study, findings).startswith("Wind closes")
    assert "wind-assumed" not in by_id(findings_of(study.with_values("shelters", "low", capacity=9000)))


def test_a_site_with_a_building_that_awaits_a_survey_is_named_with_its_places():
    rows = ["Elm,26.6,-81.6,300,", "Elm,26.6,-81.6,200,Yes", "Oak,26.65,-81.62,900,No"]
    listed = read_bytes("\n".join(["Name,Lat,Lon,Capacity,Survey_Needed", *rows]).encode(), "list.csv")
    options = sources.ImportOptions(kind="existing", as_sites=True)
    study = sources.import_table(listed, "shelters", options).into(sources.new_study("Coast", ORIGINS))
    (found,) = (finding for finding in findings_of(study) if finding.id == "unsurveyed")
    assert "still needs a hurricane shelter survey at Elm. Up to 500 spaces" in found.message


def test_the_trust_line_says_which_findings_it_states():
    guessed = Finding("flooding-guessed", Level.CHECK, "Any title", "")
    in_water = Finding("in-water", Level.CHECK, "Flooding is estimated", "")
    assert stated_in_trust_line([in_water, guessed]) == ("flooding-guessed",)
    assert stated_in_trust_line([in_water]) == ()
