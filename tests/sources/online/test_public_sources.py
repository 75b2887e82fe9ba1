"""The shipped list of sources, with each address pointed at a stand-in."""

import errno
import tomllib

import pytest
import shapely
import tomli_w

from snpop_core import paths, sources
from snpop_core.geo import regions
from snpop_core.sources.online import catalog
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.fetch_steps import steps_for
from snpop_core.sources.online.fill_study import download, with_downloads
from tests.sources.online.county import ROADS, serve_lee
from tests.sources.online.test_downloads import fail_to_connect


@pytest.fixture
def point_at(tmp_path, monkeypatch):
    """Give these sources new addresses, and turn the others off."""

    def point(urls):
        shipped = tomllib.loads(paths.SOURCES.read_text(encoding="utf-8"))
        path = tmp_path / "own.toml"
        path.write_text(tomli_w.dumps({id: {"url": urls.get(id, "")} for id in shipped}), encoding="utf-8")
        monkeypatch.setenv("SNPOP_SOURCES", str(path))

    return point


def study_of(*counties):
    return sources.new_study("Test", sources.county_origins(counties))


def filled(study, *only):
    results = download(study, steps_for(study, only), Downloader())
    return with_downloads(study, results, propose=False), results


def test_connecticut_is_asked_for_by_planning_region():
    roads = catalog.Entry("roads", "roads", "{state}/{county}")
    assert roads.addresses(["09009", "12071"]) == ["09/09140", "09/09170", "12/12071"]
    counties = regions.counties().query("state == 'CT'")["id"]
    assert sorted(roads.addresses(counties)) == [f"09/091{n}0" for n in range(1, 10)]
    assert catalog.Entry("roads", "roads", "{county_2020}").addresses(["09009"]) == ["09009"]


def test_a_blocked_source_names_every_file_to_fetch_in_a_browser(server, point_at):
    point_at({"roads": server.url + ROADS + "{county}.zip"})
    server.fail(ROADS, "rejected")
    study, [result] = filled(study_of("New Haven, CT"), "roads")
    assert study.roads.empty
    assert f"Open {server.url}{ROADS}09140.zip in your browser" in result.message
    assert f"{server.url}{ROADS}09170.zip" in result.message


def test_a_countys_own_zones_come_before_its_states():
    steps = steps_for(study_of("Broward, FL", "Miami-Dade, FL"), ["zones"])
    assert {step.entry.id: step.counties for step in steps} == {
        "zones-miami-dade": ("12086",),
        "zones-florida": ("12011",),
    }


@pytest.mark.parametrize(
    ("source", "county", "column", "categories"),
    [
        ("zones-miami-dade", "Miami-Dade, FL", "ZONEID", {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5}),
        ("zones-connecticut", "New Haven, CT", "Zone", {"A": 1, "B": 2}),
        ("zones-virginia", "Virginia Beach, VA", "Zone", {"A": 1, "B": 2, "C": 3, "D": 4}),
        ("zones-florida", "Palm Beach, FL", "EZone", {"A": 1, "E": 5} | dict.fromkeys("FGHIJKLM", 5)),
        ("zones-florida", "Palm Beach, FL", "EZone", {"A": 1, "B": 2, "I": 5, "L": 5}),
        # These names give no order, so the zones are assumed to evacuate in every hurricane.
        ("zones-florida", "Palm Beach, FL", "EZone", dict.fromkeys(["A", "HUR", "LAKE", "NPBC", "SPBC"], 1)),
    ],
)
@pytest.mark.slow
def test_each_zone_source_imports_with_its_own_names(server, point_at, source, county, column, categories):
    study = study_of(county)
    lat, lon = study.origins[["lat", "lon"]].iloc[0]
    rows = [
        ({column: name}, shapely.box(lon - 0.03, lat + n / 200, lon + 0.03, lat + (n + 1) / 200))
        for n, name in enumerate(categories)
    ]
    point_at({source: server.layer("/zones/FeatureServer/0", "Zones", rows)})
    study, [result] = filled(study, "zones")
    assert result.outcome == "arrived", result.message
    assert study.hazard.zones.categories == categories


@pytest.mark.slow
def test_being_offline_is_said_once_and_cached_copies_are_used(server, tmp_path, monkeypatch, snpop):
    monkeypatch.setenv("SNPOP_SOURCES", str(serve_lee(server, tmp_path)))
    Downloader().file(f"{server.url}{ROADS}12071.zip")
    fail_to_connect(monkeypatch, OSError(errno.ENETUNREACH, "Network is unreachable"))
    study, results = filled(study_of("Lee, FL"))
    [failure] = [result.message for result in results if result.outcome == "failed"]
    assert failure.startswith("You are offline.")
    assert all(word in failure for word in ("zones", "shelters", "surge", "schools"))
    assert len(study.roads) > 0
    study.save("lee")
    assert snpop("fetch", "lee", "--check").out.count("You are offline") == 1


@pytest.mark.slow
def test_a_connecticut_county_gets_the_roads_of_each_of_its_planning_regions(server, point_at):
    for region, lat in (("09140", 41.5), ("09170", 41.35)):
        road = f'LINEARID,FULLNAME,MTFCC,WKT\n{region},Main St,S1200,"LINESTRING (-73.0 {lat}, -72.95 41.42)"\n'
        server.file(f"{ROADS}{region}.csv", road.encode())
    point_at({"roads": server.url + ROADS + "{county}.csv"})
    study, [result] = filled(study_of("New Haven, CT"), "roads")
    assert result.outcome == "arrived", result.message
    assert len(study.roads) == 2
