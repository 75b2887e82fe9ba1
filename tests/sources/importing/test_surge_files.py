"""Surge maps other than NHC's own: masked rasters, grids of categories, polygons, and disguised files."""

import http.server
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.warp import transform_bounds

from snpop_core import sources
from snpop_core.sources import ImportOptions, import_table
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.importing.surge import import_surge_rasters, is_surge_polygons
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import StudyError, load
from snpop_core.study.storms.flooding import flood_depth_notes
from tests.sources.importing.zones.test_zones import geojson, zipped

EXTENT = (-82.1, 26.4, -81.7, 26.8)
LONS = np.array([-82.05, -81.95, -81.85, -81.75])  # the middle of each quarter of the extent
STRIPS = [shapely.box(lon - 0.05, 26.4, lon + 0.05, 26.8) for lon in LONS]


@pytest.fixture(scope="module")
def lee():
    sites = pd.DataFrame({"id": list("abcd"), "lat": 26.6, "lon": LONS, "kind": "existing", "capacity": 100})
    return sources.new_study("Lee", sources.zip_origins(["Lee, FL"])).with_table("shelters", sites)


def flooded_from(flood):
    """Return the category that first floods each shelter, with 0 where the map does not say."""
    return flood.under_sites(np.full(4, 26.6), LONS, np.full(4, "12071"))["flooded_from"].fillna(0).tolist()


def quarters(values, dtype="uint8"):
    return np.tile(np.repeat(values, 10), (40, 1)).astype(dtype)


def write(path, *bands, crs="EPSG:4326", mask=None, tags=None, **options):
    grid = rasterio.transform.from_bounds(*transform_bounds("EPSG:4326", crs, *EXTENT), 40, 40)
    profile = {"width": 40, "height": 40, "count": len(bands), "dtype": bands[0].dtype, "crs": crs, "transform": grid}
    with rasterio.open(path, "w", driver="GTiff", **profile, **options) as out:
        out.write(np.stack(bands))
        out.update_tags(ns="OVERVIEWS", **(tags or {}))
        if mask is not None:
            out.write_mask(mask)
    return path


def packed(folder):
    """Zip the files of a folder."""
    files = list(folder.iterdir())
    with zipfile.ZipFile(folder / "maps.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    return folder / "maps.zip"


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("hidden_by", ["mask", "alpha", "nodata", "nan"])
def test_hidden_cells_do_not_flood(lee, tmp_path, crs, hidden_by):
    path = tmp_path / "Category5.tif"
    feet = quarters([4, 4, 2, 2])
    visible = quarters([255, 255, 0, 0])
    if hidden_by == "mask":
        write(path, feet, crs=crs, mask=visible)
    elif hidden_by == "alpha":
        write(path, feet, visible, crs=crs, alpha="yes")
    elif hidden_by == "nodata":
        write(path, feet, crs=crs, nodata=2)
    else:
        write(path, quarters([3.5, 4, np.nan, np.nan], "float32"), crs=crs)
    assert flooded_from(import_surge_rasters(lee, [path]).flood) == [1, 1, 6, 6]


@pytest.mark.parametrize("name", ["surge_cat1-5.tif", "Cat1to5.tif", "Category 1 to Category 5.tiff", "cats_1_5.tif"])
def test_one_grid_of_categories(lee, tmp_path, name):
    imported = import_surge_rasters(lee, [write(tmp_path / name, quarters([1, 3, 5, 0]))])
    assert flooded_from(imported.flood) == [1, 3, 5, 6]
    assert imported.rows["shelters"].tolist() == [1, 1, 2, 2, 3]
    assert len(imported.notes) == 1


def test_depths_under_a_name_with_several_categories_are_refused(lee, tmp_path):
    with pytest.raises(StudyError, match="one file for each category"):
        import_surge_rasters(lee, [write(tmp_path / "cat1-5.tif", quarters([1, 3, 12, 0]))])
    assert import_surge_rasters(lee, [write(tmp_path / "cat1_5m.tif", quarters([1, 3, 12, 0]))]).flood.categories == [1]


def test_the_position_may_be_in_an_auxiliary_file(lee, tmp_path):
    write(tmp_path / "Category5.tif", quarters([4, 2, 4, 0]), crs="EPSG:3857", nodata=2, profile="baseline")
    assert (tmp_path / "Category5.tif.aux.xml").exists()
    assert flooded_from(import_surge_rasters(lee, [packed(tmp_path)]).flood) == [1, 6, 1, 6]


@pytest.fixture
def server():
    """Serve nothing on 127.0.0.1, and yield its address and the requests that reach it."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"/vsicurl/http://127.0.0.1:{running.server_port}/other.tif", requests
        running.shutdown()


def virtual_raster(address):
    return f"""<VRTDataset rasterXSize="40" rasterYSize="40"><SRS>EPSG:4326</SRS>
        <GeoTransform>-82.1, 0.01, 0, 26.8, 0, -0.01</GeoTransform>
        <Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>
        <VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>{address}</SourceFilename></SimpleSource>
        </VRTRasterBand></VRTDataset>"""


@pytest.mark.parametrize("in_a_zip", [False, True])
@pytest.mark.parametrize("ending", ["", ".ovr", ".msk", ".aux.xml", ".aux", "tag"])
def test_a_raster_cannot_make_snpop_read_another_source(lee, tmp_path, server, ending, in_a_zip):
    address, requests = server
    tags = {"OVERVIEW_FILE": address} if ending == "tag" else None
    path = write(tmp_path / "Category5.tif", quarters([4, 4, 0, 0]), crs="EPSG:3857", tags=tags)
    text = virtual_raster(address)
    if ending == ".aux.xml":
        text = (
            f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}</MDI></Metadata></PAMDataset>'
        )
    if ending != "tag":
        (tmp_path / f"Category5.tif{ending}").write_text(text)
    given = [packed(tmp_path) if in_a_zip else path]
    if refused := {"": "not a GeoTIFF", ".msk": "separate .msk file", "tag": "another file"}.get(ending):
        with pytest.raises(StudyError, match=refused):
            import_surge_rasters(lee, given)
    else:
        assert flooded_from(import_surge_rasters(lee, given).flood) == [1, 1, 6, 6]
    assert requests == []


def test_a_disguised_raster_cannot_read_a_local_file(lee, tmp_path):
    other = write(tmp_path / "private.tif", quarters([4, 4, 0, 0]))
    (tmp_path / "Category5.tif").write_text(virtual_raster(other))
    with pytest.raises(StudyError, match="not a GeoTIFF"):
        import_surge_rasters(lee, [tmp_path / "Category5.tif"])


def polygons(file="map.geojson", **columns):
    return read_bytes(geojson(STRIPS[: len(next(iter(columns.values())))], **columns), file)


@pytest.mark.parametrize(
    ("source", "right"),
    [
        (polygons(HURR_CAT=[1, 2, 3, 4]), [1, 2, 3, 4]),
        (polygons(Label=["Tropical Storm", "Cat 2", "Category 3", "Dry"]), [1, 2, 3, 0]),
        (polygons(SURGE_ZONE=[1, 2, 3]), [1, 2, 3, 0]),  # the last shelter is beyond the map's edge
        (polygons("SurgeCat1.geojson", OBJECTID=[1, 2]), [1, 1, 0, 0]),
        (zipped(**{f"Cat{n}": geojson([STRIPS[n - 1]], ID=[7]) for n in (1, 2, 3)}), [1, 2, 3, 0]),
    ],
)
def test_polygons_by_category_are_a_surge_map(lee, source, right):
    assert is_surge_polygons(source)
    assert flooded_from(import_table(source, "surge", ImportOptions(), lee).flood) == right


@pytest.mark.parametrize(
    "columns",
    [{"ZONE": ["A", "B"], "STORM_CAT": [1, 3]}, {"EVAC_CAT": [1, 2]}, {"ZONE": [1, 2]}, {"cat": [1, 2]}],
)
def test_evacuation_zones_are_not_a_surge_map(columns):
    assert not is_surge_polygons(polygons(**columns))


def test_the_planner_settles_what_the_polygons_leave_open(lee, tmp_path):
    source = polygons(OLD_CAT=[1, 1, 2, 2], NEW_CAT=["1", "2", "3", "High"])
    with pytest.raises(Undecided):
        import_table(source, "surge", ImportOptions(), lee)
    options = ImportOptions(ignored=["OLD_CAT"], values={"NEW_CAT": {"2": "1"}})
    imported = import_table(source, "surge", options, lee)
    assert imported.columns == {"category": "NEW_CAT"}
    assert [value.meaning for value in imported.values] == ["1", "1", "3", None]
    (question,) = imported.questions
    answered = import_table(source, "surge", question.choices[3].applied(options), lee)
    assert answered.rows["shelters"].tolist() == [2, 3, 4]
    answered.into(lee).save(tmp_path)
    assert "an unknown depth in Category 4" in flood_depth_notes(load(tmp_path))["shelters", "d"]


def test_a_neighbors_polygons_add_to_the_map(lee):
    for shape in (shapely.box(-82.1, 26.4, -81.89, 26.8), shapely.box(-81.91, 26.4, -81.7, 26.8)):
        lee = import_table(read_bytes(geojson([shape], CATEGORY=[1]), "a.json"), "surge", ImportOptions(), lee).into(
            lee
        )
    assert flooded_from(lee.hazard.flood) == [1, 1, 1, 1]
