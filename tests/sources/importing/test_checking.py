"""Readings are checked against what is known, and the importer asks where none is clear."""

import json
import math
import re
from pathlib import Path

import pytest

from snpop_core import sources
from snpop_core.sources import ImportOptions
from snpop_core.sources.importing.imported import describe_changes
from snpop_core.sources.importing.locations.angles import pair_in, parse_angle
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.study import StudyError, load

STUDY = load(Path(__file__).parent / "misreads" / "study")


def read(text, table="shelters", study=None, **options):
    return sources.import_table(read_bytes(text.encode(), "file"), table, ImportOptions(**options), study)


@pytest.mark.parametrize(
    "text",
    [
        "88°06'00\"W",
        "W 88 06",
        "-88:06:00",
        "88º06’00’’O",
        "88d06m00s W",
        "0880600W",
        "88° 6.0' West",
        "−88°06′",
        "88-06-00.0W",
        "88,1 W",
    ],
)
def test_spellings_of_an_angle(text):
    assert parse_angle(text) == pytest.approx(-88.1)


@pytest.mark.parametrize("text", ["48'39.95", "30°75'N", "30.5, -88.1", "12 Main St", "n/a", ""])
def test_what_is_no_angle(text):
    assert math.isnan(parse_angle(text))


@pytest.mark.parametrize(
    "text", ["POINT (-88.1 30.7)", "10 Elm St\n(30.7, -88.1)", "30°42'N 88°06'W", "30.7N, 88.1W", "30.7 -88.1"]
)
def test_both_coordinates_in_one_cell(text):
    assert list(map(parse_angle, pair_in(text))) == pytest.approx([30.7, -88.1])


def test_the_study_tells_the_sign_and_the_far_east_stays_put():
    bare = "name,lat,lon,capacity\nA,30.7,88.1,10\nB,30.5,87.9,10"
    assert read(bare, study=STUDY).rows["lon"].tolist() == [-88.1, -87.9]
    assert read("name,lat,lon,capacity\nA,26.85,80.95,10\nB,26.45,80.33,10").rows["lon"].tolist() == [80.95, 80.33]
    half = read("name,lat,lon,capacity\nA,30.7,88.1,1\nB,30.5,87.9,1\nC,30.6,-88,1\nD,30.4,-87.7,1")
    assert (half.rows["lon"] < 0).all()


@pytest.mark.slow
def test_each_offered_answer_works():
    text = "name,lat,lon,Day capacity,Night capacity,Generator capacity (kW)\nA,30.7,-88.1,100,60,500"
    with pytest.raises(Undecided, match='--column capacity="Night capacity"') as asked:
        read(text)
    assert asked.value.choices == {"Day capacity": "100", "Night capacity": "60"}
    assert read(text, columns={"capacity": "Night capacity"}).rows["capacity"].tolist() == [60]

    families = "name,lat,lon,Capacity (families)\nA,30.7,-88.1,40"
    with pytest.raises(StudyError, match="--people-per-family"):
        read(families)
    assert read(families, people_per_family=5).rows["capacity"].tolist() == [200]

    trips = "from,to,distance\n01003,K1,29\n01097,K2,36"
    with pytest.raises(Undecided) as asked:
        read(trips, "distances", STUDY)
    assert list(asked.value.choices) == ["miles", "km"]
    assert read(trips, "distances", STUDY, unit="km").rows["miles"][0] == pytest.approx(18.02, abs=0.01)

    addresses = "name,address,city,state,zip,capacity\nA,1 Elm St,Mobile,AL,36602,10\nB,2 Oak St,Fairhope,AL,,10"
    with pytest.raises(StudyError, match=r"2 of the 2 rows.*--approximate"):
        read(addresses)
    rough = read(addresses, approximate=True).rows
    assert rough["position"].tolist() == ["approximate: its ZIP area", "approximate: its town"]
    assert rough["lat"].tolist() == pytest.approx([30.69, 30.5], abs=0.06)


def test_feet_a_turned_matrix_and_an_osrm_table():
    assert read("from,to,dist\n01003,K1,95040", "distances", STUDY).rows["miles"].tolist() == [18]
    turned = read("Shelter,Egret,1097\nCedar School,18,\nK2,40,20", "distances", STUDY).into(STUDY).distances
    assert turned.to_numpy().tolist() == [
        ["01003", "K1", 18],
        ["01097", "K1", math.inf],
        ["01003", "K2", 40],
        ["01097", "K2", 20],
    ]
    table = {"code": "Ok", "distances": [[28968.192, None]], "sources": [{"location": [-87.701, 30.401]}]}
    table["destinations"] = [{"location": [-87.75, 30.6]}, {"location": [-88.1, 30.7]}]
    assert read(json.dumps(table), "distances", STUDY).into(STUDY).distances["miles"].tolist() == pytest.approx(
        [18, math.inf]
    )


@pytest.mark.slow
def test_importing_twice_adds_nothing_and_replacing_keeps_candidates():
    listed = "name,lat,lon,capacity,surge zone\nA,31.0,-88.2,100,No\nA,31.0,-88.2,50,No\nB,30.5,-87.9,10,No"
    found = read(listed, kind="temporary")
    once = sources.propose_upgrades(sources.propose_towns(found.into(STUDY), 2), 1)
    assert found.into(once) == once
    assert describe_changes(once, found.into(once), "shelters").startswith(
        "The import adds 0 rows, changes 0 and removes 0"
    )
    replaced = found.into(once, replace=True)
    assert replaced.shelters["kind"].value_counts().to_dict() == {"temporary": 3, "candidate": 3}
    assert "removes 2 (Cedar School and Oak Gym). Existing spaces go from 1,960 to 160" in describe_changes(
        once, replaced, "shelters"
    )
    other = read("name,lat,lon,capacity\nZ,30.9,-88.0,100").into(once, replace=True).shelters
    assert (other["kind"].tolist(), set(other["upgrades"])) == (["candidate", "candidate", "existing"], {""})


@pytest.mark.parametrize("header", ["status", "name"])
def test_a_column_named_like_a_shelters_is_kept_as_a_plain_column_of_distances(header):
    pair = f"{STUDY.origins['id'][0]},{STUDY.shelters['id'][0]}"
    added = read(f"from,to,miles,{header}\n{pair},20,OK", "distances", STUDY).into(STUDY)
    assert added.distances[header].tolist() == ["OK"]


def test_a_depots_status_is_kept_as_a_plain_column():
    added = read("name,lat,lon,status\nStore,30.7,-88.1,open", "depots", STUDY).into(STUDY)
    assert added.depots["status"].iloc[-1] == "open"


def test_a_countys_values_go_onto_its_zip_areas():
    study = sources.new_study("Bay", sources.zip_origins(["Mobile, AL", "Baldwin, AL"]))
    for text in (
        "FIPS,people,rank\n1097,400000,2\n1003,200000,1\n36003,5,9",
        'County,people,rank\n"Mobile County, Alabama",400000,2\nBaldwin,200000,1',
    ):
        source = read_bytes(text.encode(), "counties")
        people = sources.join(study, source, "people", "population")[0].origins.groupby("area")["population"].sum()
        assert people.tolist() == pytest.approx([200_000, 400_000], abs=30)
        assert sources.join(study, source, "rank")[0].origins.groupby("area")["priority"].mean().tolist() == [1, 2]


def test_a_fix_far_off_its_track_is_left_out_and_named():
    rows = [f"Z,2031-09-04 {6 * n:02}:00,{27 + n},{lon},185" for n, lon in enumerate([-87, 87.4, -87.8, -88])]
    fixes = parse_tracks("\n".join(["SID,ISO_TIME,LAT,LON,WIND (km/h)", *rows]).encode(), "track.csv")
    assert (len(fixes), round(fixes["wind"][0]), "06:00" in fixes.attrs["warnings"][0]) == (3, 100, True)


@pytest.fixture
def wild(shared):
    return lambda name, **options: sources.read_source(shared / "data/wild" / name, **options)


def test_published_tables_join_by_their_real_keys(wild):
    alabama = sources.new_study("Alabama", sources.county_origins(["AL"]))
    joined, missed = sources.join(alabama, wild("us_nri_counties.csv"), "POPULATION", "population")
    people = joined.origins.set_index("id")["population"]
    assert (people["01097"], people.sum(), missed, "by STCOFIPS" in joined.settings.notes) == (
        412_992,
        4_779_736,
        [],
        True,
    )
    joined, missed = sources.join(alabama, wild("us_county_population_by_name.csv"), "POPESTIMATE2010", "population")
    assert (joined.origins.set_index("name").at["Autauga, AL", "population"], missed) == (54_773, [])
    census = wild("us_acs_b01003_cook_tracts.csv")
    tracts = sources.new_study("Cook", [{"id": id[9:], "lat": 41.9, "lon": -87.7} for id in census.cells["GEO_ID"]])
    assert sources.join(tracts, census, "B01003_001E", "population")[0].origins["population"].sum() == 1_159_830


@pytest.mark.parametrize(
    ("file", "options", "count", "first"),
    [
        ("us_hawaii_hurricane_shelters_socrata.csv", {"default_capacity": 1}, 227, [21.493754, -158.035196, 1]),
        ("mx_acapulco_refugios_mymaps.geojson", {}, 53, [16.920526, -99.960822, 150]),
        ("mx_nayarit_refugios.xlsx", {"default_capacity": 0}, None, [22.498906, -105.360353, 200]),
        ("jp_noto_mymaps.kml", {"default_capacity": 1}, 19, None),
    ],
)
def test_published_shelter_lists(wild, file, options, count, first):
    found = sources.import_table(wild(file), "shelters", ImportOptions(**options))
    assert len(found.rows) == (count or 430 - 2)  # two of its positions have no degrees
    assert not first or found.rows.iloc[0][["lat", "lon", "capacity"]].tolist() == pytest.approx(first, abs=1e-6)
    assert count or (found.report["outcome"] != "filtered").sum() == 437
    assert "acapulco" not in file or found.rows["capacity"].sum() == 13_060


def test_published_addresses_and_distances(wild):
    with pytest.raises(StudyError, match=re.escape("addresses, but no coordinates")):
        sources.import_table(wild("us_sc_shelters_addresses_only.json"), "shelters")
    rough = sources.import_table(
        wild("us_sc_shelters_addresses_only.json"), "shelters", ImportOptions(default_capacity=1, approximate=True)
    )
    assert rough.rows["lat"].between(32, 35.3).sum() == 25
    study = sources.new_study("Bay", sources.import_table(wild("spopt_sf_tracts.csv"), "origins").rows)
    study = sources.import_table(wild("spopt_sf_sites.csv"), "shelters", ImportOptions(default_capacity=1), study).into(
        study
    )
    pairs = sources.import_table(wild("spopt_sf_network_distance_metres.csv"), "distances", None, study).rows
    assert (len(pairs), pairs["from"][0], pairs["miles"][0]) == (3280, "06075047901", pytest.approx(0.4173, abs=1e-4))


def test_semicolons_around_cells_with_commas_and_an_empty_file():
    text = 'Shelter Name;Capacity;Location\nA;400;"1 Elm St\nBayport, AL\n(30.7, -88.1)"\n'
    text += 'B;9;"2 Elm St\nBayport, AL\n(30.6, -88.0)"'
    assert read(text).rows["lat"].tolist() == [30.7, 30.6]
    with pytest.raises(StudyError, match="has no rows"):
        read("name,lat,lon\n")


def test_a_mangled_line_of_a_best_track_is_named():
    lines = [f"AL, 31, 20310904{hour:02}, , BEST, 0, {270 + hour}N, 870W, 90" for hour in range(0, 24, 4)]
    lines[2] = lines[2].replace("BEST", "B?ST")
    with pytest.raises(StudyError, match="not a line of the best track"):
        parse_tracks("\n".join(lines).encode(), "b.dat")


def test_two_columns_of_numbers_are_never_joined_into_one_number(tmp_path):
    file = tmp_path / "list.csv"
    file.write_text("name,lat,lon,Gym,Hall\nNorth,30.5,-88.2,100,\nSouth,30.6,-88.3,,50\n")
    options = ImportOptions(columns={"capacity": "Gym+Hall"})
    assert sources.import_table(sources.read_source(file), "shelters", options).rows["capacity"].tolist() == [100, 50]
    file.write_text("name,lat,lon,Gym,Hall\nNorth,30.5,-88.2,100,\nSouth,30.6,-88.3,100,50\n")
    with pytest.raises(StudyError, match="row 3: The columns Gym and Hall each have a value"):
        sources.import_table(sources.read_source(file), "shelters", options)
