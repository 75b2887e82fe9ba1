"""Reading NHC's surge maps, and keeping them."""

import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from snpop_core import sources
from snpop_core.cli import app
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.zones import zone_groups
from snpop_core.sources.importing.surge import import_surge_rasters, is_surge_map, with_levees
from snpop_core.sources.readers import surge_rasters
from snpop_core.study import StudyError, load, people_by_zone
from snpop_core.study.storms.closing import ordered_out, why_closed
from snpop_core.study.storms.coverage import coverage_note, surge_note
from snpop_core.study.storms.location_checks import site_safety
from tests.surge_maps import CELL, LEE, write_map

LOW = (-82.05, 26.5, -81.9, 26.7)
HIGHER = (-81.9, 26.5, -81.8, 26.7)
LEVEED = (-81.7, 26.55, -81.6, 26.65)
SITES = pd.DataFrame(
    {
        "id": ["low", "higher", "leveed", "dry"],
        "lat": [26.62, 26.58, 26.6, 26.68],
        "lon": [-81.97, -81.85, -81.65, -81.62],
    }
).assign(kind="existing", capacity=100)


def floods(category):
    return {LOW: 3 * category, HIGHER: category - 2 if category > 2 else 0, LEVEED: 99}


def import_surge(study, paths, **watching):
    return import_surge_rasters(study, paths, **watching).into(study)


@pytest.fixture(scope="module")
def lee():
    return sources.new_study("Lee", sources.zip_origins(["Lee, FL"])).with_table("shelters", SITES)


@pytest.fixture(scope="module")
def tiffs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surge")
    extents = {5: (-82.7, 25.9, -81.1, 27.2)}
    return [
        write_map(folder / f"us_Category{n}_MOM_Inundation_HIGH.tif", floods(n), extents.get(n, LEE))
        for n in range(1, 6)
    ]


@pytest.fixture(scope="module")
def mapped(lee, tiffs):
    return import_surge(lee, tiffs)


def zip_of(files, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"US_SLOSH_MOM_Inundation/{file.name}")
    return path


def under_sites(study):
    lat, lon = study.shelters["lat"].to_numpy(), study.shelters["lon"].to_numpy()
    return study.hazard.flood.under_sites(lat, lon, np.full(len(lat), "12071"))


def test_sites_get_their_depths(mapped):
    found = under_sites(mapped)
    assert found["flooded_from"].tolist() == [1, 3, 1, 6]
    assert found["depth_4"].tolist() == [12, 2, 0, 0]
    assert found["leveed"].tolist() == [False, False, True, False]
    assert mapped.settings.format == 3
    assert "12071" in mapped.hazard.flood.counties
    assert "12015" not in mapped.hazard.flood.counties  # coastal, and blank


def test_the_zip_gives_the_same_and_importing_twice_changes_nothing(mapped, tiffs, tmp_path):
    steps = []
    archive = zip_of(tiffs, tmp_path / "maps.zip")
    again = import_surge(mapped, [archive], progress=lambda *step: steps.append(step))
    assert again.hazard.fingerprint == mapped.hazard.fingerprint
    assert steps == sorted(steps)
    assert steps[-1] == (500, 500)
    assert is_surge_map("maps.zip", archive.read_bytes())


def test_categories_add_up(lee, mapped, tiffs):
    first = import_surge(lee, tiffs[2:3])
    assert under_sites(first)["flooded_from"].fillna(0).tolist() == [1, 1, 1, 0]
    assert "Category 1 and 2, so the next stronger" in coverage_note(first)
    assert "Category 4 and 5, so any flooding beyond the weaker categories' maps is estimated" in coverage_note(first)
    assert import_surge(first, tiffs[:2] + tiffs[3:]).hazard.fingerprint == mapped.hazard.fingerprint


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_version_2_has_its_position_beside_it(lee, tmp_path):
    old = tmp_path / "US_Category3_MOM_Inundation_HighTide.tif"
    write_map(old, floods(3), crs=None, compress="lzw", bigtiff="no", profile="baseline", tfw="yes")
    found = import_surge(lee, [zip_of([old, old.with_suffix(".tfw")], tmp_path / "v2.zip")])
    assert under_sites(found)["depth_3"].tolist() == [9, 1, 0, 0]
    with pytest.raises(StudyError, match="tfw"):
        import_surge(lee, [zip_of([old], tmp_path / "bare.zip")])


def test_a_coarse_cell_keeps_the_deepest_for_sites_and_the_share_for_people(lee, tmp_path, monkeypatch):
    monkeypatch.setattr(surge_rasters, "_MAX_CELLS", 70_000)
    stripes = {(west, 26.4, west + 2 * CELL, 26.76): 7 for west in np.arange(-82.1, -81.6, 7 * CELL)}
    flood = import_surge(lee, [write_map(tmp_path / "Category1.tif", stripes)]).hazard.flood
    lon = np.linspace(-82.09, -81.61, 4000)
    lat, county = np.full(len(lon), 26.6), np.full(len(lon), "12071")
    assert (flood.under_homes(lat, lon, county)["flooded_from"] == 1).mean() == pytest.approx(2 / 7, abs=0.03)
    lon = np.array([box[0] + CELL for box in stripes])
    assert (flood.under_sites(lat[: len(lon)], lon, county[: len(lon)])["depth_1"] == 7).all()


def test_a_far_site_has_its_own_patch(lee, tmp_path):
    far = lee.with_table("shelters", SITES.assign(lat=[26.62, 26.58, 26.6, 27.9], lon=[-81.97, -81.85, -81.65, -82.5]))
    path = write_map(tmp_path / "Category1.tif", {LOW: 2, (-82.6, 27.8, -82.4, 28): 5}, (-83, 26, -81, 28.5))
    assert under_sites(import_surge(far, [path]))["depth_1"].tolist() == [2, 0, 0, 5]


@pytest.mark.parametrize("name", ["folder", "study.zip", "study.xlsx"])
def test_the_study_opens_without_the_maps(mapped, tmp_path, name):
    mapped.save(tmp_path / name)
    assert load(tmp_path / name).hazard.fingerprint == mapped.hazard.fingerprint


def test_damaged_cells_are_refused(mapped, tmp_path):
    mapped.save(tmp_path)
    cells = tmp_path / "hazard" / "surge.bin"
    cells.write_bytes(cells.read_bytes()[:-9])
    with pytest.raises(StudyError, match="damaged"):
        load(tmp_path)


def cut(path, to):
    to.write_bytes(path.read_bytes()[:-300])
    return to


BAD = {
    "does not cover": lambda at, _: write_map(
        at / "PR_Category1.tif", {(-66.2, 18.3, -66, 18.5): 3}, (-67, 18, -66, 19)
    ),
    "give its hurricane category": lambda at, _: write_map(at / "surge.tif", floods(3)),
    "not a National Hurricane Center depth class": lambda at, _: write_map(at / "Category3.tif", {LOW: 60}),
    "damaged or incomplete": lambda at, tiffs: cut(tiffs[2], at / "Category3.tif"),
    "is incomplete": lambda at, tiffs: cut(zip_of(tiffs, at / "whole.zip"), at / "cut.zip"),
    "No surge map was found": lambda at, _: zip_of([], at / "empty.zip"),
    "does not exist": lambda at, _: at / "absent.zip",
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_are_refused(lee, tiffs, tmp_path, message):
    with pytest.raises(StudyError, match=message):
        import_surge(lee, [BAD[message](tmp_path, tiffs)])


def test_it_can_be_cancelled(lee, tiffs):
    cancel = threading.Event()
    with pytest.raises(StudyError, match="canceled"):
        import_surge(lee, tiffs, progress=lambda *_: cancel.set(), cancel=cancel)


def test_storms_close_sites_and_order_people_out_by_the_flood(mapped):
    study = sources.design_storms(mapped)
    assert why_closed(study, "CAT2").tolist() == [
        "flooded on the surge map in a Category 1 or stronger",
        "",
        "behind a levee that is not assumed to hold",
        "",
    ]
    assert "Do the levees hold?" in surge_note(study)
    zones = people_by_zone(study)
    assert set(zones["zone"]) == {"Flooded by surge", "Not in any zone"}
    assert ordered_out(study, "CAT3").sum() == pytest.approx(zones["people"][zones["category"] <= 3].sum(), abs=2)

    held = with_levees(study, "hold")
    assert why_closed(held, "CAT3").ne("").tolist() == [True, True, False, False]
    assert 0 < ordered_out(held, "CAT1").sum() < ordered_out(study, "CAT1").sum()
    assert surge_note(held) == ""


def test_the_map_draws_the_flood_and_tells_depths(mapped):
    view = plan_map(mapped, None)
    assert {row["title"] for row in view.rows("flood")} == {
        "Floods in a Category 1 or stronger storm",
        "Floods in a Category 3 or stronger storm",
    }
    assert len(view.rows("levees")) == 1
    assert "Surge depth above ground: 1 ft in Category 3, 2 ft in Category 4, 3 ft in Category 5" in view.to_json()
    (flooded,) = zone_groups(mapped, 2)[0].rows
    corners = np.array(flooded["polygon"][0])
    assert [*corners.min(axis=0), *corners.max(axis=0)] == pytest.approx(LOW, abs=0.004)


@pytest.mark.slow
def test_the_commands(lee, tiffs, tmp_path):
    lee.save(tmp_path)
    said = CliRunner().invoke(app, ["import", "surge", *map(str, tiffs), "--into", str(tmp_path), "--levees", "fail"])
    assert "and 3 shelters" in said.output
    assert load(tmp_path).hazard.flood.levees == "fail"
    CliRunner().invoke(app, ["scenarios", "levees", str(tmp_path), "hold"])
    assert load(tmp_path).hazard.flood.levees == "hold"


def test_a_far_site_inland_is_dry_though_its_countys_shore_was_not_read(lee, tmp_path):
    plant_city = lee.with_table("shelters", SITES.head(1).assign(lat=28.02, lon=-82.12))
    path = write_map(tmp_path / "Category5.tif", {LOW: 2}, (-83.2, 26, -81, 28.5))
    assert site_safety(import_surge(plant_city, [path]))[["evidence", "unsafe_from"]].values.tolist() == [
        ["surge map", 6]
    ]
