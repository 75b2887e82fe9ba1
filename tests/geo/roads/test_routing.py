"""Routes against NetworkX, on real networks and on small ones that are easy to picture."""

import json
import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

from snpop_core import analysis, sources
from snpop_core.analysis.traffic import evacuee_routes, share_over_water
from snpop_core.export import FORMATS, export_bytes
from snpop_core.geo.roads import routing
from snpop_core.present.findings import findings_of
from snpop_core.present.maps.storm import scenario_map
from snpop_core.solve import solve
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study, StudyError, load, with_closure
from snpop_core.workspace import Workspace

GLOBE = Geod(a=3958.7613, f=0)
MILE = 180 / math.pi / 3958.7613  # in degrees; the small networks lie on the equator


def line(*corners):
    return shapely.LineString(np.array(corners) * MILE).wkt


def at(id, east, north, **more):
    return {"id": id, "lon": east * MILE, "lat": north * MILE, **more}


def miles(study, scenario=None):
    table = analysis.distance_table(study, scenario)
    return {(a, b): math.inf if far == "none" else round(far, 3) for a, b, far in table.to_numpy()}


@pytest.fixture
def coast():
    """A block with a one-way south side, a flyover that crosses its west side, and an island at the end of a bridge."""
    return Study.from_tables(
        {"evacuee_per_mile": 1, "unsheltered": 100, "circuity": 2},
        roads=[
            {"id": "south", "geometry": line((4, 0), (0, 0)), "oneway": "yes", "mph": 60},
            {"id": "round", "geometry": line((0, 0), (0, 4), (2, 4), (4, 4), (4, 0)), "name": "<i>Ring</i>", "mph": 30},
            {"id": "flyover", "geometry": line((2, 4), (2, 2), (-2, 2))},
            {"id": "bridge", "geometry": line((4, 0), (7, 0)), "name": "Causeway", "bridge": "yes", "mph": 60},
            {"id": "island", "geometry": line((7, 0), (9, 0)), "mph": 60},
            {"id": "stray", "geometry": line((-2.3, 2.2), (-2.2, 2.2))},
        ],
        origins=[at("west", 1, -0.5), at("over", -2, 2.25), at("isle", 8, 0), at("far", 4, 14)],
        shelters=[at("hall", 3, 0, kind="existing", capacity=100), at("corner", 0, 0, kind="existing", capacity=0)],
        scenarios=[{"id": "calm", "probability": 1, "wind": 70}, {"id": "wild", "probability": 1, "wind": 120}],
        demand=[{"scenario": s, "origin": o, "evacuees": 10} for s in ("calm", "wild") for o in ("west", "isle")],
    )


def test_a_one_way_street_an_overpass_a_fragment_and_a_place_off_the_network(coast):
    found = miles(coast)
    assert (found["west", "corner"], found["west", "hall"]) == (1 + 1, 1 + 1 + 12 + 1)
    assert found["over", "corner"] == 0.5 + 4 + 2 + 2 + 4
    assert found["far", "hall"] == pytest.approx(2 * math.hypot(1, 14), abs=0.002)
    assert ["miles from every road: far" in str(warning) for warning in coast.warnings].count(True) == 1


def test_a_closed_bridge_cuts_an_island_off_in_its_storms_alone(coast):
    told = coast.with_row("distances", **{"from": "isle", "to": "hall", "miles": 6})
    closed = with_closure(told, ["bridge"], from_category=3)
    assert (miles(closed, "calm")["isle", "hall"], miles(closed, "wild")["isle", "hall"]) == (6, math.inf)
    best = solve(closed)
    assert best.scenario_results()["unsheltered"].tolist() == [0, 10]
    assert any("10 people are cut off" in said and "isle" in said for said in map(str, findings_of(best)))
    assert closed.without("scenarios", "wild").closures.empty  # and not closed in every storm
    assert miles(with_closure(coast, ["south"]))["over", "corner"] == 12.5  # it stands at a junction


def test_flows_merge_on_roads_and_bridges_are_ranked(coast):
    best = solve(coast)
    assert evacuee_routes(best, "calm").minutes == pytest.approx([3 + 1 + 24 + 1, 5], abs=0.01)
    assert max(row["volume"] for row in scenario_map(best, "calm").rows("evacuees")) == 20
    assert analysis.busiest_roads(best, "calm").set_index("road")["evacuees"].to_dict() == {
        "south": 20,
        "bridge": 10,
        "round": 10,
    }
    loss = analysis.bridge_losses(best).iloc[0]
    assert (loss["name"], loss["cut_off"], loss["cost"]) == ("Causeway", 10, pytest.approx(10 * (100 - 5), abs=0.1))


@pytest.mark.slow
def test_exports_carry_routes_and_credit(coast):
    best = solve(with_closure(coast, ["flyover"]).with_settings(road_credit="County GIS"))
    made = {ending: export_bytes(best, ending) for ending in FORMATS}
    assert b"County GIS" in made[".html"]
    assert b"<i>Ring" not in made[".html"]
    features = json.loads(made[".geojson"])["features"]
    trip = next(feature for feature in features if feature["properties"]["layer"] == "evacuee_flows")
    assert shapely.geometry.shape(trip["geometry"]).length / MILE == pytest.approx(14.5, abs=0.01)


@pytest.mark.parametrize("name", ["study", "study.zip", "study.xlsx"])
@pytest.mark.slow
def test_roads_are_saved_and_read_back(coast, tmp_path, name):
    study = with_closure(with_closure(coast, ["flyover"]), ["bridge"], ["wild"]).with_settings(road_mph=20)
    study.save(tmp_path / name)
    assert miles(load(tmp_path / name), "wild") == miles(study, "wild")
    assert load(tmp_path / name).settings == study.settings


def test_a_file_of_ones_own_named_roads_is_never_lost(coast, tmp_path):
    plain = coast.with_table("roads", [])
    plain.save(tmp_path)
    (tmp_path / "roads.csv").write_text("mine")
    load(tmp_path).save(tmp_path)
    assert load(tmp_path).roads.empty
    coast.save(tmp_path)
    assert ((tmp_path / "my roads.csv").read_text(), len(load(tmp_path).roads)) == ("mine", 6)


def test_a_draft_keeps_its_roads_once(coast, tmp_path):
    draft = Workspace(tmp_path).new_draft("Coast", coast)
    for budget in range(4):
        draft.commit(draft.study.with_settings(budget=budget), "Budget")
    draft.fork("Copy")
    assert len(list(tmp_path.glob(f"drafts/{draft.id}*.part"))) == 1
    assert Workspace(tmp_path).draft(draft.id).study == coast.with_settings(budget=3)


def test_a_bad_line_is_named(coast):
    with pytest.raises(StudyError, match=r"roads.csv, row 2.*not a line"):
        coast.with_values("roads", "south", geometry="POINT (1 2)")


def test_without_roads_the_share_over_water_is_told():
    bay = sources.new_study(
        "Bay", [{"id": "Apollo Beach", "lat": 27.77, "lon": -82.40}, {"id": "Largo", "lat": 27.80, "lon": -82.68}]
    )
    bay = bay.with_tables(
        shelters=[{"id": "St Petersburg", "kind": "existing", "lat": 27.77, "lon": -82.66, "capacity": 100}],
        demand=[{"scenario": "none", "origin": o, "evacuees": n} for o, n in (("Apollo Beach", 30), ("Largo", 70))],
    )
    assert share_over_water(solve(bay)) == pytest.approx(0.3)


def imported(features, **options):
    collection = [
        {"type": "Feature", "properties": about, "geometry": shapely.from_wkt(wkt).__geo_interface__}
        for wkt, about in features
    ]
    source = read_bytes(json.dumps({"type": "FeatureCollection", "features": collection}).encode(), "roads.json")
    return sources.import_table(source, "roads", sources.ImportOptions(**options))


def test_an_import_joins_near_misses_and_keeps_what_cars_may_use(coast):
    found = imported(
        [
            (line((0, 0), (4, 0)), {"MTFCC": "S1200", "FULLNAME": "Main", "ONEWAY": "TF"}),
            (line((2, 0.003), (2, 3)), {"MTFCC": "S1400", "FULLNAME": "Near miss", "ONEWAY": "B"}),
            (line((3, 0.05), (3, 0.2)), {"MTFCC": "S1400", "FULLNAME": "Apart", "ONEWAY": "B"}),
            (line((2, 3), (0, 0)), {"MTFCC": "S1710", "FULLNAME": "Footpath", "ONEWAY": "B"}),
        ]
    )
    assert found.rows[["name", "oneway", "mph"]].to_numpy().tolist() == [
        ["Main", "yes", 45],
        ["Near miss", "no", 25],
        ["Apart", "no", 25],
    ]
    assert found.apart.tolist() == [False, False, True]
    study = found.into(coast.with_table("origins", coast.origins.assign(lon=2 * MILE, lat=3 * MILE)), replace=True)
    assert (miles(study)["west", "corner"], miles(study)["west", "hall"]) == (5, math.inf)
    assert len(found.into(study).roads) == 3


def test_openstreetmap_tags():
    nodes = "".join(f'<node id="{n}" lat="0" lon="0.0{n}" version="1"/>' for n in range(1, 7))
    tags = [
        {"highway": "motorway", "ref": "I 4", "bridge": "viaduct"},
        {"highway": "primary", "oneway": "-1", "maxspeed": "45 mph"},
        {"highway": "primary", "maxspeed": "50"},
        {"highway": "service", "access": "private"},
        {"highway": "footway"},
    ]
    ways = "".join(
        f'<way id="{n}" version="1"><nd ref="{n}"/><nd ref="{n + 1}"/>'
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in way.items())
        + "</way>"
        for n, way in enumerate(tags, 1)
    )
    found = sources.import_table(read_bytes(f'<osm version="0.6">{nodes}{ways}</osm>'.encode(), "map.osm"), "roads")
    assert found.rows[["name", "oneway", "mph", "bridge"]].to_numpy().tolist() == [
        ["I 4", "yes", 65, "yes"],
        ["", "yes", 45, ""],
        ["", "no", 31.1, ""],
    ]
    assert (found.rows["geometry"][1], "OpenStreetMap" in found.credit) == ("LINESTRING (0.03 0, 0.02 0)", True)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "file", ["hillsborough_evacuation_routes.geojson", "jacksonville_roads.geojson", "monaco.osm.pbf"]
)
def test_real_routes_agree_with_networkx(shared, file, compiled, monkeypatch):
    monkeypatch.setattr(routing, "_MIN_WORK_TO_COMPILE", 0 if compiled else math.inf)
    found = sources.import_table(sources.read_source(shared / "data/roads" / file), "roads")
    draw, graph = np.random.default_rng(int(compiled)), nx.MultiDiGraph()
    for road in found.rows.itertuples():
        for a, b in pairwise(shapely.from_wkt(road.geometry).coords):
            for ends in [(a, b), (b, a)][: 1 if road.oneway == "yes" else 2]:
                graph.add_edge(*ends, miles=GLOBE.inv(*a, *b)[2], road=road.id)
    core = sorted(max(nx.strongly_connected_components(graph), key=len))
    spots = [core[n] for n in draw.choice(len(core), 30, replace=False)]
    places = pd.DataFrame(spots, columns=["lon", "lat"]).assign(id=list(map(str, range(30))))
    study = sources.new_study("Real", places[:20]).with_settings(max_miles=None)
    study = study.with_tables(
        shelters=places[20:].assign(kind="existing", capacity=2),
        demand=places[:20].assign(scenario="none", origin=places["id"], evacuees=1)[["scenario", "origin", "evacuees"]],
        roads=found.rows,
    )
    touched = {road for spot in spots for *_, road in [*graph.in_edges(spot, "road"), *graph.out_edges(spot, "road")]}
    for closed in (set(), set(draw.choice(found.rows["id"], 60)) - touched):
        graph.remove_edges_from([edge[:3] for edge in graph.edges(keys=True, data="road") if edge[3] in closed])
        ours = miles(now := with_closure(study, closed))
        for m, end in enumerate(spots[20:], 20):
            theirs = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), end, weight="miles")
            assert [ours[str(n), str(m)] for n in range(20)] == pytest.approx(
                [theirs.get(start, math.inf) for start in spots[:20]], abs=1e-3
            )
        drawn = evacuee_routes(solve(now), "none")
        assert [GLOBE.geometry_length(route) for route in drawn.lines()] == pytest.approx(drawn.miles, abs=1e-3)
