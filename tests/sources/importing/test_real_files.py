"""Published files, as found."""

import re
import shlex
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.present.maps.storm import scenario_map
from snpop_core.solve import solve
from snpop_core.study import StudyError, load

# file: rows, and the first one's name, latitude, longitude and capacity (None where unknown)
FILES = {
    "wild/jp_ichikawa_evacuation_space_sjis.csv": (121, "県立国分高校", 35.75359, 139.927977, None),
    "wild/jp_hamamatsu_shelters.csv": (182, "浜松中部学園", 34.713549, 137.723111, 1136),
    "wild/jp_nanao_shelters.csv": (112, "御祓地区コミュニティセンター", 37.04826, 136.96136, None),
    "wild/tw_shelters_v9.csv": (5973, "五峰活動中心", 24.386, 121.073, 110),
    "wild/us_nyc_evacuation_centers_stateplane.csv": (60, "IS 2", 40.65641, -73.95148, None),
    "wild/us_ct_fema_nss_dbf_headers.csv": (791, "MARLBOROUGH TOWN HALL", 41.63219, -72.46187, 20),
    "wild/us_fema_open_shelters_2022-09-29.json": (202, "Booker High School - Pets", 27.3638, -82.53851, None),
    "wild/us_cambridge_shelters.geojson": (15, "Kennedy / Longfellow School", 42.369385, -71.086607, 1209),
    "wild/no_dsb_tilfluktsrom.json": (316, "Idrettshall - Kjempesteinsmyra", 58.714427, 9.21489, 240),
    "wild/ph_osm_evacuation_centers.geojson": (
        1576,
        "General Emilio Aguinaldo National High School",
        14.427805,
        120.946451,
        None,
    ),
    "shelters/florida_risk_shelter_inventory.csv": (1898, "Bay County Sheriff Office", 30.21048, -85.650792, 494),
    "shelters/fema_nss_opened_2017_2023.csv": (3002, "Harry J Mcdonald Memorial Center", 61.348586, -149.547889, None),
}
FLORIDA = {
    "counties.csv": "census/cenpop2020_county_us.csv",
    "shelters.csv": "shelters/florida_risk_shelter_inventory.csv",
    "zones.geojson": "zones/fl_12_counties_evac_zones_2019.geojson",
    "svi.csv": "census/SVI_2022_US_county.csv",
    "hurdat2.txt": "storms/hurdat2_atlantic_1851_2024.txt.gz",
}


@pytest.mark.parametrize("file", FILES)
def test_first_rows_and_every_row_accounted_for(shared, file):
    count, name, lat, lon, capacity = FILES[file]
    options = sources.ImportOptions(default_capacity=7, crs="2263" if "nyc" in file else None)
    found = sources.import_table(sources.read_source(shared / "data" / file), "shelters", options)
    first = found.rows.iloc[0]
    assert (first["name"], first["capacity"]) == (name, capacity or 7)
    assert [first["lat"], first["lon"]] == pytest.approx([lat, lon], abs=2e-5)
    assert (len(found.report), (found.report["outcome"] == "imported").sum()) == (count, len(found.rows))
    assert found.into(sources.new_study("Test", [{"id": "O", "lat": lat, "lon": lon}])).warnings == ()


def test_with_no_flags(shared, snpop):
    printed = snpop("import", "shelters", shared / "data/shelters/fema_nss_opened_2017_2023.csv", "--out", "fema.csv")
    assert "capacity=EVACUATION_CAPACITY" in printed.err
    assert printed.err.count("left out. The") == 3002 - len(pd.read_csv("fema.csv"))
    for file, flag in (
        ("jp_nanao_shelters.csv", "--default-capacity"),
        ("us_nyc_evacuation_centers_stateplane.csv", "--crs"),
    ):
        with pytest.raises(StudyError, match=flag):
            sources.import_table(sources.read_source(shared / "data/wild" / file), "shelters")


def test_hurdat2(shared):
    fixes = sources.read_tracks(shared / "data" / FLORIDA["hurdat2.txt"])
    assert (fixes["storm"].nunique(), len(fixes), (fixes["lon"] > 0).sum() <= 120, fixes["wind"].isna().sum()) == (
        1991,
        55_230,
        True,
        57,
    )


def test_a_county_keeps_its_zero(shared, tmp_path):
    counties = sources.read_source(shared / "data" / FLORIDA["counties.csv"])
    study = sources.new_study(
        "Alabama", sources.import_table(counties, "origins", sources.ImportOptions(regions=["AL"])).rows
    )
    study, missed = sources.join(study, sources.read_source(shared / "data" / FLORIDA["svi.csv"]), "RPL_THEMES")
    study.save(tmp_path / "study.xlsx")
    baldwin = pd.read_excel(tmp_path / "study.xlsx", "origins", dtype=object).set_index("id").loc["01003"]
    assert (missed, baldwin["name"], baldwin["population"], 0 < baldwin["priority"] < 1) == (
        [],
        "Baldwin",
        231767,
        True,
    )


def test_a_county_by_the_documented_commands(shared, snpop):
    page = (Path(__file__).parents[3] / "docs" / "region.md").read_text(encoding="utf-8")
    for line in re.search(r"```sh\n(.*?)```", page, re.S)[1].splitlines():
        snpop(*(shared / "data" / FLORIDA[word] if word in FLORIDA else word for word in shlex.split(line)[1:]))
    study = load("sarasota")
    solution, storms = solve(study), study.scenarios.set_index("name")["id"]
    assert study.shelters["capacity"].max() < 5000
    assert scenario_map(solution, storms["Ian 2022"]).rows("zones")

    # No storm sends anyone into a zone that it empties, by the county's own polygons.
    zones = geopandas.read_file(shared / "data" / FLORIDA["zones.geojson"]).query("county == 'Sarasota'")
    sites = geopandas.GeoDataFrame(
        study.shelters[["id"]],
        geometry=geopandas.points_from_xy(study.shelters["lon"], study.shelters["lat"]),
        crs=4326,
    )
    first = sites.sjoin(zones).set_index("id")["zone"].map(lambda zone: "ABCDE".index(zone) + 1)
    category = (
        study.scenarios.set_index("id")["wind"]
        .astype(float)
        .map(lambda wind: sum(wind >= least for least in (64, 83, 96, 113, 137)))
    )
    flows = solution.evacuee_flows().query("shelter in @first.index", local_dict={"first": first})
    assert len(flows) and category.max() == 5
    assert (flows["scenario"].map(category) < flows["shelter"].map(first)).all()


@pytest.mark.parametrize(
    ("file", "categories"),
    [
        ("nyc_evac_zones.json", {"1": 1, "2": 2, "3": 3, "4": 4, "5": 5, "6": 5}),
        ("us_duval_evac_zones_webmercator.zip", {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5, "F": 5}),
        ("us_flagler_evac_zones_mymaps.kmz", {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5, "F": 5}),
        ("us_flagler_evac_zones_stateplane.zip", {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5, "F": 5}),
        ("us_volusia_evac_zones_stateplane.zip", {"A": 1, "BC": 2, "DE": 4}),
    ],
)
def test_published_zone_maps(shared, file, categories):
    zones = sources.import_table(sources.read_source(shared / "data/zones" / file), "zones").zones
    beach = {
        "nyc": (40.585, -73.815),
        "duval": (30.29, -81.392),
        "flagler": (29.478, -81.128),
        "volusia": (29.225, -81.008),
    }
    lat, lon = next(point for name, point in beach.items() if name in file)
    assert (zones.categories, zones.categories[zones.at(np.array([lat]), np.array([lon]))[0]]) == (categories, 1)


def test_tracts_get_names_that_people_know(shared):
    tracts = sources.read_source(shared / "data/census/cenpop2020_tract_gulf5.csv")
    names = sources.import_table(tracts, "origins", sources.ImportOptions(regions=["Lee, FL"])).rows.set_index("id")[
        "name"
    ]
    assert (names["12071010104"], names.is_unique) == ("Burnt Store Marina, tract 101.04", True)
