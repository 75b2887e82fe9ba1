"""Outside road files: one-way rules, access, bridges and twins."""

import json
import math

import numpy as np
import pytest
import shapely

from snpop_core import analysis, sources
from snpop_core.geo.roads.routing import open_roads
from snpop_core.solve import solve
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study
from snpop_core.study.editing.closures import with_closure, with_spans_cut
from snpop_core.study.places.road_network import roads_in, with_stored_digest

# From St Petersburg over Old Tampa Bay, with miles of land at each end.
HIGHWAY = [(-82.68, 27.88), (-82.66, 27.88), (-82.51, 27.89), (-82.49, 27.89)]


def imported(properties, lines=None, **columns):
    lines = lines or [[(n / 100, 0), ((n + 1) / 100, 0)] for n in range(len(properties))]
    features = [
        {"type": "Feature", "properties": about, "geometry": {"type": "LineString", "coordinates": line}}
        for about, line in zip(properties, lines, strict=True)
    ]
    source = read_bytes(json.dumps({"type": "FeatureCollection", "features": features}).encode(), "roads.json")
    return sources.import_table(source, "roads", sources.ImportOptions(columns=columns))


def ways(found):
    """1 eastwards, -1 westwards, 0 both."""
    east = [np.sign(line.coords[-1][0] - line.coords[0][0]) for line in found.lines]
    return ((found.rows["oneway"] == "yes") * east).tolist()


@pytest.mark.parametrize(
    ("header", "codes"),
    [
        ("ONE_WAY", ["", "FT", "TF"]),
        ("DIR_TRAVEL", ["B", "F", "T"]),
        ("TRAFDIR", ["TW", "W", "A"]),
        ("Direction", [0, 1.0, -1]),
        ("ONEWAY", ["0", "1", "\u22121"]),
        ("Flow", ["Two-way", "One Way (From-To)", "One Way (To-From)"]),
        ("TravelDirection", ["Both directions", "With digitized direction", "Against digitized direction"]),
        ("OneWayDir", ["None", "EB", "Westbound"]),
    ],
)
def test_one_way_rules_in_other_words(header, codes):
    assert ways(imported([{header: code} for code in codes])) == [0, 1, -1]


def test_a_streets_prefix_is_no_one_way_rule():
    assert ways(imported([{"DIR": code} for code in "NWE"])) == [0, 0, 0]


def test_unclear_one_way_codes_and_columns_are_asked():
    coded = [{"ONEWAY": code} for code in (3, 3, 1, 2)]
    with pytest.raises(Undecided, match="--column oneway_codes=") as asked:
        imported(coded)
    assert sum(all(way in choice for way in ("along", "against", "both")) for choice in asked.value.choices) == 6
    assert ways(imported(coded, oneway_codes="1:along 2:against 3:both")) == [0, 0, 1, -1]
    with pytest.raises(Undecided, match="--column oneway=TRAFDIR"):
        imported([{"ONEWAY": "Y", "TRAFDIR": "B"}, {"ONEWAY": "N", "TRAFDIR": "FT"}])


def test_the_narrowest_access_key_rules():
    tags = {
        "a": {"access": "no", "vehicle": "yes"},
        "b": {"vehicle": "no", "motor_vehicle": "destination"},
        "c": {"motor_vehicle": "no", "motorcar": "yes"},
        "d": {"highway": ["footway", "primary"], "access": ["private", "yes"]},
        "e": {"access": "yes", "vehicle": "no"},
        "f": {"motor_vehicle": "agricultural;forestry"},
        "g": {"access": "emergency"},
        "h": {"route": "ferry"},
    }
    found = imported([{"name": name, "highway": "primary"} | about for name, about in tags.items()])
    assert found.rows["name"].tolist() == list("abcd")
    assert any("Ferries are not imported" in note for note in found.notes)


def test_placeholders_mark_no_bridge():
    found = imported([{"BRIDGE": mark} for mark in ("N/A", "NOT AVAILABLE", "Unknown", "-999", "Y", "100345")])
    assert found.rows["bridge"].tolist() == ["", "", "", "", "yes", "yes"]


@pytest.mark.parametrize("mark", [{}, {"BRIDGE": "Y"}])
def test_a_long_line_and_its_twin_give_one_bridge_over_the_water_alone(mark):
    found = imported([{"NAME": "US 92"} | mark, {"NAME": "Gandy Blvd"} | mark], [HIGHWAY, HIGHWAY[1:]])
    roads = roads_in(with_stored_digest(found.rows))
    assert set(roads.bridge) == {-1, 0}
    highway = roads.names == "US 92"
    assert roads.miles[highway].sum() == pytest.approx(11.6, abs=0.1)
    assert 2 < roads.miles[highway & (roads.bridge == 0)].sum() < 6


def test_a_stored_highway_loses_only_its_span():
    study = Study.from_tables(
        {"evacuee_per_mile": 1, "unsheltered": 100},
        roads=[{"id": name, "name": name, "geometry": shapely.LineString(HIGHWAY).wkt} for name in ("US 92", "SR 600")],
        origins=[{"id": "far", "lon": -82.68, "lat": 27.88}, {"id": "near", "lon": -82.515, "lat": 27.89}],
        shelters=[{"id": "hall", "lon": -82.49, "lat": 27.89, "kind": "existing", "capacity": 100}],
        scenarios=[{"id": "storm", "probability": 1}],
        demand=[{"scenario": "storm", "origin": origin, "evacuees": 10} for origin in ("far", "near")],
    )
    assert analysis.bridge_losses(solve(study))["cut_off"].tolist() == [10]
    cut = with_spans_cut(with_closure(study, ["US 92"]))
    assert cut.closures["road"].tolist() == ["US 92", "US 92.2", "US 92.3"]


@pytest.mark.parametrize(
    ("other", "oneway", "open_miles"),
    [
        ("0.02 0, 0.01 0", "no", 0),
        ("0 0, 0.01 0, 0.02 0, 0.03 0", "no", 1.38),  # it shares only part
        ("0.01 0, 0.015 0, 0.02 0", "no", 0),
        ("0 0, 0.03 0", "no", 0),  # it shares no vertex
        ("0.02 0, 0.01 0", "yes", 0.69),  # the opposite direction
        ("0.01 0.0001, 0.02 0.0001", "no", 0.69),
        ("0.02 0, 0.03 0", "no", 0.69),
    ],
)
def test_a_closure_takes_every_line_on_its_stretch(other, oneway, open_miles):
    rows = imported([{}, {}]).rows.assign(geometry=["LINESTRING (0.01 0, 0.02 0)", f"LINESTRING ({other})"])
    graph = roads_in(with_stored_digest(rows.assign(oneway=oneway))).graph
    assert math.isclose(graph.miles[open_roads(graph, (0,)).is_open].sum(), open_miles, abs_tol=0.01)


def published(shared, name):
    found = sources.import_table(sources.read_source(shared / "data" / "roads" / name), "roads")
    return found, roads_in(with_stored_digest(found.rows))


@pytest.mark.slow
def test_north_carolinas_routes(shared):
    found, roads = published(shared, "us_nc_evacuation_routes.geojson")
    assert ((found.report["outcome"] == "imported").sum(), round(roads.miles.sum())) == (676, 3784)
    assert not roads.marked.any()
    assert 0 < roads.miles[roads.bridge >= 0].sum() < 100
    assert any("If one is a ferry route, close it" in note for note in found.notes)


@pytest.mark.slow
def test_cambridges_center_lines(shared):
    found, roads = published(shared, "us_cambridge_centerlines.geojson")
    assert (len(found.report), round(roads.miles.sum())) == (2643, 156)
    assert (found.rows["oneway"] == "yes").sum() == 435 + 502
    assert "Massachusetts Ave" in roads.names


@pytest.mark.slow
def test_hillsboroughs_causeways_and_monacos_marks(shared):
    _, roads = published(shared, "hillsborough_evacuation_routes.geojson")
    assert roads.graph.in_largest.all()
    assert {"W GANDY BLVD", "W COURTNEY CAMPBELL CSWY", "INTERSTATE 275 N"} <= set(roads.names[roads.bridge >= 0])
    assert "MORRIS BRIDGE RD" not in roads.names[roads.bridge >= 0]
    found, roads = published(shared, "monaco.osm.pbf")
    assert roads.marked.any()
    assert 0.3 < (found.rows["oneway"] == "yes").mean() < 0.5


def kept_names(properties, **options):
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"Road {n}", **about},
            "geometry": {"type": "LineString", "coordinates": [(n / 100, 0), ((n + 1) / 100, 0)]},
        }
        for n, about in enumerate(properties)
    ]
    source = read_bytes(json.dumps({"type": "FeatureCollection", "features": features}).encode(), "roads.json")
    found = sources.import_table(source, "roads", sources.ImportOptions(**options))
    return found.rows["name"].tolist(), found


@pytest.mark.parametrize(
    ("header", "drivable", "others"),
    [
        ("RD_STATUS", ["Existing", "Existing, widening planned"], ["Under Construction", "Not Built", "VACATED"]),
        ("FUNC_CLASS", ["Local with bike lane", "7"], ["Proposed Arterial", "Multi-Use Trail", "Paper Street"]),
        ("BUILT", ["Y", ""], ["N"]),
        ("ST_TYPE", ["Ave", "Trail", "Walk"], []),  # These are the endings of names.
    ],
)
def test_only_roads_that_cars_can_use_are_kept(header, drivable, others):
    names, _ = kept_names([{header: value} for value in drivable + others])
    assert names == [f"Road {n}" for n in range(len(drivable))]


def test_the_planner_can_see_and_change_which_roads_are_open():
    roads = [{"CLASS": "Local", "STATUS": "Open"}, {"CLASS": "Trail", "STATUS": "Open"}, {"STATUS": "Planned"}]
    names, found = kept_names(roads)
    assert names == ["Road 0"]
    assert found.columns == {"name": "name", "status": "CLASS+STATUS"}
    assert {value.value: value.meaning for value in found.values} == {
        "Local": "open", "Trail": "closed", "Open": "open", "Planned": "closed",
    }  # fmt: skip
    assert kept_names(roads, values={"CLASS": {"Trail": "open", "Local": "closed"}})[0] == ["Road 1"]
    assert kept_names(roads, ignored=["STATUS"])[0] == ["Road 0", "Road 2"]
    assert len(kept_names(roads, columns={"status": ""})[0]) == 3
    osm = [{"highway": "primary", "access": "private"}, {"highway": "track"}, {"highway": "primary"}]
    answers = {"highway": {"track": "open"}, "access": {"private": "open"}}
    assert kept_names(osm)[0] == ["Road 2"]
    assert len(kept_names(osm, values=answers)[0]) == 3


def test_real_tiger_roads(shared):
    source = sources.read_source(shared / "data/roads/tl_2025_48071_roads.zip")
    found = sources.import_table(source, "roads")
    assert found.columns == {"id": "LINEARID", "name": "FULLNAME", "class": "MTFCC"}
    meanings = {value.value: value.meaning for value in found.values}
    assert (meanings["S1100"], meanings["S1400"], meanings["S1740"]) == ("open", "open", "closed")
    assert set(found.rows["mph"][found.rows["name"] == "I- 10"]) == {65}
