import tomllib

import numpy as np
import pytest
import shapely
import tomli_w
from pandas.testing import assert_frame_equal

from snpop_core import sources
from snpop_core.sources import first_study
from snpop_core.sources.importing.options import NO_ANSWERS
from snpop_core.sources.importing.pipeline import review_table, with_reviews
from snpop_core.sources.online import catalog, downloads
from snpop_core.sources.online.block_groups import why_origins_are_kept
from snpop_core.sources.online.fetch_steps import steps_for
from snpop_core.sources.online.fill_study import download, with_downloads, with_people
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.scenarios.design import with_population
from snpop_core.study import StudyError, load
from snpop_core.study.fetched import fetched
from tests.sources.online.county import ROADS, SHELTERS, serve_florida, serve_lee
from tests.sources.online.stand_in import StandIn


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "RETRY_PAUSES", (0, 0))
    with StandIn() as server:
        monkeypatch.setenv("SNPOP_SOURCES", str(serve_lee(server, tmp_path)))
        assert catalog.hosts() == {server.host}
        yield server


@pytest.fixture(scope="module")
def lee():
    return sources.new_study("Lee", sources.zip_origins(["Lee, FL"]))


def filled(study, *only, insist=False):
    results = download(study, steps_for(study, only, insist=insist), downloads.Downloader())
    after = with_downloads(with_people(study, results), results, propose=False)
    return after, {result.step.kind: result for result in results}


@pytest.mark.slow
def test_the_command_fills_a_county_and_a_second_time_changes_nothing(site, lee, snpop):
    sources.design_storms(lee).save("lee")
    assert snpop("fetch", "lee", "--check").out.count(" is available.") == 6
    printed = snpop("fetch", "lee")
    assert "about 1.6 GB" in printed.err
    assert "Pine Elementary School" in printed.err
    assert "assumed not to be retrofitted" in printed.out
    assert "A from Category 1, C from Category 3" in printed.out
    assert "zones lee --category ZONE=N" in printed.out
    study = load("lee")
    assert list(fetched(study)) == ["people", "zones", "shelters", "roads", "surge", "schools"]
    assert study.hazard.zones.categories == {"A": 1, "C": 3}
    assert "12071" in study.hazard.flood.counties
    assert study.roads["id"].str.partition(".")[0].nunique() == 23  # spans over water are cut out
    assert study.origins["population"].sum() == 100_000
    standing = study.shelters.query("kind == 'temporary' and capacity > 0").set_index("name")
    assert standing["capacity"].to_dict() == {"LAKESIDE HIGH SCHOOL": 2000, "Harbour Hall": 500, "Grace Church": 300}
    assert standing.at["Grace Church", "rated_to"] == 0
    schools = study.shelters[study.shelters["id"].str.startswith("school-")].set_index("name")
    assert schools["capacity"].to_dict() == {"Ridge High School": 1750, "New High School": 1500}
    assert not any("org_" in params.get("outFields", "") for _, params, _ in site.requests)
    snpop("fetch", "lee")
    snpop("fetch", "lee", "shelters", "schools", "surge")
    assert load("lee") == study
    assert "Did you mean “roads”" in snpop("fetch", "lee", "road", status=2).err


@pytest.mark.parametrize(
    ("fault", "words"),
    [("busy", "is busy"), ("cut off", "cut off"), ("gone", "has moved"), ("token", "private"), ("empty", "empty")],
)
@pytest.mark.slow
def test_a_failing_source_is_explained_and_stops_no_other(site, lee, fault, words):
    site.fail(SHELTERS, fault)
    study, results = filled(lee, "shelters", "roads")
    assert results["shelters"].outcome == "failed"
    assert "FEMA" in results["shelters"].message
    assert words in results["shelters"].message
    assert study.shelters.empty
    assert list(fetched(study)) == ["roads"]
    site.fail(ROADS, fault)
    site.fail(SHELTERS, None)
    mended, _ = filled(study, "shelters", "roads")
    assert len(mended.shelters) == 4
    assert mended.roads.equals(study.roads)


def test_cancelling_keeps_what_arrived(site, lee):
    downloader = downloads.Downloader()

    def stop_at_roads(step):
        if step.kind == "roads":
            downloader.cancel.set()

    steps = steps_for(lee, ["shelters", "roads", "surge"])
    assert site.requests == []
    results = download(lee, steps, downloader, stop_at_roads)
    assert [result.outcome for result in results] == ["arrived", "cancelled", "cancelled"]
    assert len(with_downloads(lee, results, propose=False).shelters) == 4


def test_the_planners_shelters_are_neither_overwritten_nor_counted_twice(site, lee):
    own = sources.import_table(
        read_bytes(b"name,lat,lon,capacity\nLakeside HS,26.604,-81.65,900\n", "a.csv"), "shelters"
    )
    before = own.into(lee)
    assert filled(before, "shelters")[0] == before
    for study in (filled(before, "shelters", insist=True)[0], own.into(filled(lee, "shelters")[0])):
        places = study.shelters.set_index("name")["capacity"].to_dict()
        assert places == {"Lakeside HS": 900, "Harbour Hall": 500, "Grace Church": 300, "Pine Elementary School": 0}


@pytest.fixture
def state_list(site, tmp_path):
    """Florida's source is turned on, with fields that FEMA's layer lacks. It has one of FEMA's buildings."""
    rows = [({"Name": "Lakeside HS", "Spaces": 1200, "Wind rating": "Category 5"}, shapely.Point(-81.65, 26.602))]
    path = tmp_path / "sources.toml"
    own = tomllib.loads(path.read_text(encoding="utf-8"))
    own["shelters-florida"]["url"] = site.layer("/state/FeatureServer/0", "Shelters", rows)
    return lambda: path.write_text(tomli_w.dumps(own), encoding="utf-8")


def test_each_county_takes_its_states_list_or_else_femas(state_list):
    state_list()
    study = sources.new_study("Border", sources.county_origins(["Nassau, FL", "Camden, GA"]))
    asked = {step.entry.id: step.counties for step in steps_for(study, ["shelters"])}
    assert asked == {"shelters-florida": ("12089",), "shelters": ("13039",)}


def test_a_states_row_takes_the_place_of_femas_in_either_order(state_list, lee):
    femas = download(lee, steps_for(lee, ["shelters"]), downloads.Downloader())
    state_list()
    states = download(lee, steps_for(lee, ["shelters"]), downloads.Downloader())
    for batches in ([femas, states], [states, femas], [states + femas], [states, femas, states]):
        study = lee
        for batch in batches:
            study = with_downloads(study, batch, propose=False)
        lakeside = study.shelters[study.shelters["name"].str.contains("lakeside", case=False)]
        assert lakeside[["kind", "capacity"]].to_numpy().tolist() == [["existing", 1200]]


@pytest.mark.slow
def test_floridas_downloads_give_the_same_study_as_its_dropped_files(site, shared, tmp_path):
    files = {
        "shelters": shared / "data/shelters/florida_risk_shelter_inventory.csv",
        "zones": shared / "data/zones/fl_12_counties_evac_zones_2019.geojson",
    }
    serve_florida(site, tmp_path, **files)
    before = first_study.with_design_storms("Palm Beach", sources.zip_origins(["Palm Beach, FL"]))
    results = download(before, steps_for(before), downloads.Downloader())
    assert [result.review.ready for result in results if result.review] == [True, True]
    study = with_downloads(before, results)
    reviews = [review_table(sources.read_source(path), table, NO_ANSWERS, before) for table, path in files.items()]
    dropped = with_reviews(before, reviews)
    assert study.demand.equals(dropped.demand)
    columns = study.shelters.columns.drop(["id", "OBJECTID"])  # these are row numbers
    assert_frame_equal(study.shelters[columns], dropped.shelters[columns])
    assert study.shelters.query("kind == 'existing'")["capacity"].sum() == 81_600


@pytest.mark.slow
def test_hosts_get_their_shelters_and_own_zones_stay(site, lee):
    study, _ = filled(sources.with_all_leave(lee, 4, ["Hendry, FL"]), "shelters", "zones")
    assert "Hendry Arena" in study.shelters["name"].tolist()
    study = sources.with_zone_categories(study, {"C": 2})
    assert filled(study, "zones", insist=True)[0] == study


@pytest.mark.slow
def test_block_groups_keep_groups_and_the_planners_total(site, lee):
    study, _ = filled(sources.with_groups(with_population(lee, 900_000), special=0.02, pets=0.1), "people")
    origins = study.origins
    by_group = origins.groupby("group")["population"].sum().to_dict()
    assert by_group == {"general": 792_000, "special": 18_000, "pets": 90_000}
    assert origins["name"].iloc[0] == "Cape Coral 103.02-1"
    assert set(origins["area"]) == {"Lee, FL"}
    assert origins["share_65_plus"].astype(float).between(0.05, 0.6).all()


@pytest.mark.slow
def test_origins_with_the_planners_figures_stay(lee):
    first = lee.origins["id"].iloc[0]
    assert why_origins_are_kept(sources.new_study("Lee", sources.county_origins(["Lee, FL"]))) == ""
    for values in ({"priority": 2}, {"population": 5}, {"name": "Downtown"}):
        assert "your own figures" in why_origins_are_kept(lee.with_values("origins", first, **values))


def test_it_says_where_no_zones_are_known_and_spares_an_inland_county_the_surge_maps(site):
    study = sources.new_study("Dallas", sources.county_origins(["Dallas, TX"]))
    zones, surge = steps_for(study, ["zones", "surge"])
    assert str(zones) == "No public source is known for Dallas. Import your own file instead."
    assert str(surge) == "The region is too far inland for storm surge."


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[roads", "cannot be read"),
        ('[roads]\nurl = "www.example.org"', "roads.url"),
        ('[roads]\nlayer = "x"', "Did you mean"),
        ("[road]\nmegabytes = 3", "Did you mean “roads”"),
        ("[roads]\ncovers = [12]", "list of values"),
    ],
)
def test_a_bad_list_of_sources_is_explained(tmp_path, monkeypatch, text, words):
    (tmp_path / "own.toml").write_text(text)
    monkeypatch.setenv("SNPOP_SOURCES", str(tmp_path / "own.toml"))
    with pytest.raises(StudyError, match=f"own.toml.*{words}"):
        catalog.entries()


@pytest.mark.slow
def test_towns_are_proposed_only_for_what_schools_cannot_hold(site, lee):
    study = first_study.with_candidates(filled(sources.design_storms(lee), "people", "zones")[0])
    assert study.shelters["id"].str.startswith("C").sum() > 2
    need = study.demand.groupby("scenario")["evacuees"].sum().max()
    study = first_study.with_fresh_candidates(filled(study, "schools")[0])
    assert need <= study.shelters["capacity"].sum() < max(1.15 * need + 3000, 5200)
    small = first_study.with_fresh_candidates(with_population(study, 10_000))
    assert small.shelters["id"].str.startswith("school-").all()


@pytest.mark.slow
def test_two_counties_share_one_network_and_an_own_zone_map_keeps_its_county(site):
    site.file(f"{ROADS}12015.zip", site.files[f"{ROADS}12071.zip"][0])
    own = b'zone,WKT\nB,"POLYGON ((-82.3 26.8, -81.9 26.8, -81.9 27, -82.3 27, -82.3 26.8))"\n'
    study = sources.new_study("Two", sources.county_origins(["Lee, FL", "Charlotte, FL"]))
    study = sources.import_table(read_bytes(own, "own.csv"), "zones").into(study)
    study, results = filled(study, "zones", "roads")
    assert results["zones"].step.counties == ("12071",)
    assert results["roads"].outcome == "arrived"
    assert study.hazard.zones.at(np.array([26.9, 26.6, 26.79]), np.array([-82.0, -81.95, -81.85])).tolist() == [
        "B",
        "A",
        "",
    ]
