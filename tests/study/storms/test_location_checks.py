import re

import pytest

from snpop_core import sources
from snpop_core.export import export_bytes
from snpop_core.geo.shore import ground
from snpop_core.hazard.surge.zones import usual_category, zone_name
from snpop_core.solve import solve
from snpop_core.sources.sites import placing
from snpop_core.study import StudyError, cautions, people_by_zone
from snpop_core.study.storms.location_checks import new_cautions
from tests.dashboard.sample import small_study
from tests.study.storms.coast import coast, zones

pytestmark = pytest.mark.slow

SITES = {"water": (26.3, -82.4), "island": (26.452, -81.95), "shore": (26.64, -81.87), "outside": (27.5, -81.4)}


@pytest.mark.parametrize("kind", SITES)
def test_a_doubtful_site_is_pointed_out_everywhere(kind, snpop):
    before = coast(zoned=False)
    study = before.with_row(
        "shelters", id="X", kind="candidate", lat=SITES[kind][0], lon=SITES[kind][1], capacity=9, status="build"
    )
    ((found, words),) = cautions(study).query("id == 'X'")[["kind", "caution"]].to_numpy()
    study.save("study")
    assert (found, new_cautions(before, study)) == (kind, [words])
    checked = snpop("check", "study").err
    shared_with_others = rf"sites{re.escape(words.removeprefix('X'))}\n.*X \(id X\)"
    assert f"id X: {words}" in checked or re.search(shared_with_others, checked)
    assert words in snpop("solve", "study").err
    if kind == "island":
        briefing = export_bytes(solve(study), ".html").decode()
        assert words in briefing and "first estimate" in briefing
    closed = study.outages.query("site == 'X' and scenario == 'CAT2'")["available"].tolist() == [0]
    assert closed == (kind != "outside")
    assert study.with_values("shelters", "X", safe="yes").outages.query("site == 'X'").empty


def test_plain_storms_do_not_cover_new_places():
    study = small_study().with_row("origins", id="N", lat=31, lon=-89, population=50)
    assert cautions(study).query("kind == 'uncovered'")["id"].tolist() == ["N"]
    assert "is not modeled" in new_cautions(study, placing.add_candidate(study, 30.7, -89.1).study)[-1]


def test_a_county_builds_on_no_island():
    mobile = sources.new_study("Mobile", sources.zip_origins(["Mobile, AL"]))
    mobile = sources.propose_towns(sources.history_storms(mobile, sources.read_tracks()))
    assert set(cautions(mobile)["kind"]) <= {"outside"}
    assert not ground(mobile.shelters["lat"], mobile.shelters["lon"])[["island", "water"]].any(axis=None)
    assert mobile.shelters["id"].isin(cautions(mobile)["id"]).is_monotonic_increasing  # those inside come first
    on_dauphin_island = mobile.with_row(
        "shelters", id="P", kind="candidate", lat=30.253, lon=-88.11, capacity=9000, fixed_cost=2e6
    )
    plan = solve(on_dauphin_island.with_settings(unsheltered=40_000)).plan
    assert plan.ids and "P" not in plan.ids


def test_too_few_safe_towns_are_explained():
    study = sources.new_study("Coast", sources.zip_origins(["Harrison, MS"]))
    assert "are on unsafe ground" in sources.propose_towns(study, 500).settings.notes
    with pytest.raises(StudyError, match="on unsafe ground"):
        sources.propose_towns(sources.new_study("Keys", sources.zip_origins(["Monroe, FL"])), within_miles=40)


def test_people_are_counted_by_zone():
    assert people_by_zone(coast())[["zone", "people"]].to_numpy().tolist() == [
        ["A", 40_000],
        ["C", 90_000],
        ["Not in any zone", 60_000],
    ]


@pytest.mark.parametrize(
    ("text", "name", "category"),
    [
        ("Evacuation Zone b", "B", 2), ("ZONE_A", "A", 1), ("Cat 3", "3", 3), ("Category4", "4", 4), ("DE", "DE", 4),
        ("A2", "A2", 1), ("4/5", "4/5", 4), ("F", "F", 5), ("VE", "VE", 1), ("Red", "RED", None), ("B Zone", "B", 2),
        ("0", "", None), ("Non-Evacuation", "", None), ("X", "", None), ("Tropical Storm", "Tropical", 1),
    ],
)  # fmt: skip
def test_zone_names(text, name, category):
    assert (zone_name(text), usual_category(zone_name(text))) == (name, category)


def test_a_name_that_tells_no_order_is_emptied_first_and_said():
    imported = zones([("Yellow", -82.1, -81.9), ("Green", -81.9, -81.75)], categories={"green": "4"})
    assert (imported.zones.categories, "Yellow. Every hurricane evacuates them" in imported.notes[-1]) == (
        {"Green": 4, "Yellow": 1},
        True,
    )
