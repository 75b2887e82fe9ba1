"""Which sites are proposed, and where."""

from pathlib import Path

import pandas as pd
import pytest

from snpop_core import analysis, sources
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.shore import ground
from snpop_core.sources import first_study
from snpop_core.sources.scenarios.design import with_all_leave
from snpop_core.sources.sites.proposals import without_stale
from snpop_core.study.storms.closing import closed_by

MACON, AUGUSTA = "13021", "13245"


@pytest.fixture(scope="module")
def coast():
    return first_study.with_design_storms("County", sources.zip_origins(["Chatham, GA"]))


def school(id, lat=32.296, lon=-81.235, **more):
    return {"id": id, "kind": "temporary", "lat": lat, "lon": lon, "capacity": 500, **more}


def counties(study):
    sites = study.shelters.query("kind == 'candidate'")
    return set(regions.county_ids(sites["lat"], sites["lon"]))


@pytest.mark.slow
def test_a_large_need_gets_more_sites_and_not_larger_ones():
    bluffs = first_study.with_design_storms("County", sources.zip_origins(["Escambia, FL"]))
    crowded = bluffs.with_table("origins", bluffs.origins.assign(population=bluffs.origins["population"] * 8))
    study = first_study.with_candidates(crowded)
    sites = study.shelters
    assert sites["capacity"].max() == 3000
    assert sites["capacity"].sum() >= study.demand.query("scenario == 'CAT5'")["evacuees"].sum() > 50_000
    lat, lon = sites["lat"].to_numpy(), sites["lon"].to_numpy()
    assert (great_circle_miles(lat[:, None], lon[:, None], lat, lon) < 1).sum() == len(sites)
    assert closed_by(study, "CAT5").eq("").all()


def test_a_region_with_too_little_dry_ground_is_pointed_to_hosts(coast):
    assert "host counties" in first_study.with_candidates(coast).settings.notes


@pytest.mark.slow
def test_only_buildings_that_hardening_would_help_get_an_upgrade_whenever_they_are_added(coast):
    listed = [
        school("plain"),
        school("after", rated_to=0),
        school("strong", rated_to=5),
        school("out", status="exclude"),
    ]
    study = first_study.with_candidates(coast.with_settings(format=3).with_table("shelters", pd.DataFrame(listed)))
    study = first_study.with_candidates(study.with_row("shelters", **school("later", rated_to=3)))
    upgrades = study.shelters.query("upgrades != ''")
    assert upgrades[["upgrades", "min_capacity"]].to_numpy().tolist() == [["plain", 500], ["later", 500]]
    assert "rating to Category 5" in study.settings.notes


@pytest.mark.slow
def test_sites_follow_the_hosts_of_a_county_that_leaves(coast):
    study = first_study.with_candidates(coast.with_table("shelters", [school("home"), school("host", 32.84, -83.63)]))
    study = first_study.with_candidates(with_all_leave(study, 3, [MACON]))
    assert counties(study) == {MACON} and set(study.shelters["upgrades"]) == {"", "host"}
    study = first_study.with_candidates(with_all_leave(study, 3, [AUGUSTA]))
    assert counties(study) == {AUGUSTA}
    assert analysis.least_cost_plan(study, "CAT5").status == "optimal"
    assert "13103" in counties(first_study.with_candidates(with_all_leave(study, 0))) - {AUGUSTA}  # next door


@pytest.mark.slow
def test_with_no_hosts_named_sites_are_well_inland_and_in_reach(coast):
    study = first_study.with_candidates(with_all_leave(coast, 3))
    assert ground(study.shelters["lat"], study.shelters["lon"])["miles"].min() >= 50
    assert analysis.least_cost_plan(study, "CAT5").status == "optimal"


@pytest.mark.slow
def test_a_proposed_site_has_the_starting_costs_that_the_manual_gives():
    inland = sources.new_study("Macon", sources.county_origins([MACON]))
    site = sources.propose_towns(inland, 1).shelters.iloc[0]
    said = (
        "A new shelter of {min_capacity:,.0f} to {capacity:,.0f} spaces | ${fixed_cost:,.0f} plus ${capacity_cost:,.0f}"
    )
    assert said.format(**site) in (Path(__file__).parents[3] / "docs/region.md").read_text(encoding="utf-8")


def test_sites_for_host_counties_are_withdrawn_whatever_the_notes_say(coast):
    leaving = sources.propose_towns(with_all_leave(coast, 3, [MACON]), 2)
    assert counties(leaving) == {MACON}
    staying = with_all_leave(leaving.with_settings(notes=""), 0)
    assert MACON not in counties(without_stale(staying))
