"""Zone maps: their columns, order, area and layers."""

import io
import json
import zipfile

import geopandas
import numpy as np
import pytest
import shapely

from snpop_core import sources
from snpop_core.hazard.surge.zones import zone_name
from snpop_core.sources import ImportOptions
from snpop_core.sources.importing import pipeline
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.formats import read_bytes


def band(step):
    """Strips that run inland from the beach at Gulfport."""
    return shapely.box(-89.15, 30.37 + 0.04 * step, -89.05, 30.41 + 0.04 * step)


def geojson(shapes=None, **columns):
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    shapes = shapes or [band(step) for step in range(len(rows))]
    features = [
        {"properties": row, "geometry": shape.__geo_interface__} for row, shape in zip(rows, shapes, strict=True)
    ]
    return json.dumps({"features": features}).encode()


def layer(shapes=None, **columns):
    return read_bytes(geojson(shapes, **columns), "map.geojson")


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.geojson", content)
    return read_bytes(data.getvalue(), "all.zip")


def categories(source, options=None):
    return sources.import_table(source, "zones", options).zones.categories


def shapes_of(imported):
    return geopandas.GeoSeries.from_wkt(imported.rows["geometry"], crs=4326)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Zone A (Red)", "A"), ("Lee County Evacuation Zone B", "B"), ("Zone A - Category 1", "A"), ("Zone Two", "2"),
        ("Zip-Zone Coastal", "Coastal"), ("2.0", "2"), ("Not in an evacuation zone", ""), ("Outside Zone A", ""),
        ("0-3 ft", "0-3 ft"), ("Zone A (up to 6 ft)", "A"), ("Red Zone", "RED"), ("A Zone Evacuation Area", "A"),
    ],
)  # fmt: skip
def test_labels(text, name):
    assert (zone_name(text), zone_name(name)) == (name, name)


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"Zone": ["Zip-Zone Coastal", "Zip-Zone A", "Zip-Zone B", "Zip-Zone C"]}, [1, 2, 3, 4]),
        ({"Zone": ["I", "II", "III", "IV", "V"]}, [1, 2, 3, 4, 5]),
        ({"Zone": ["Zone A Beaches", "Zone B Bayou", "C-North"]}, [1, 2, 3]),
        ({"Zone": ["North", "S", "W"]}, [1, 1, 1]),
        ({"DEPTH_FT": [9, 6, 3]}, [1, 2, 3]),
        ({"SURGE_HT": ["up to 6 ft", "up to 11 ft", "up to 20 ft"]}, [1, 2, 3]),
        ({"EVACUATE": ["Y", "Y", "Y"], "NAME": ["A", "B", "C"]}, [1, 2, 3]),
        ({"EVACUATE": ["Y", "Y", "N"], "NAME": ["A", "B", "C"]}, [1, 2, 3]),
        ({"ZONE": ["A", "B", "C"], "STORM_CAT": [1, 3, 5]}, [1, 3, 5]),
        ({"Label": ["Zone A (Cat 1-2)", "Zone B (Cat 3)", "Zone C (Cat 4-5)"]}, [1, 3, 4]),
        ({"ZONE": ["A", "B", "C"], "NOTE": ["Mobile homes leave for all hurricanes"] * 3}, [1, 2, 3]),
        ({"cat": [1, 2, 3], "ZONE": ["A", "A", "B"]}, [1, 1, 2]),
    ],
)
def test_order_from_the_shore_inland(columns, right):
    zones = sources.import_table(layer(**columns), "zones").zones
    steps = np.arange(len(right))
    names = zones.at(30.39 + 0.04 * steps, np.full(len(steps), -89.1))
    assert [zones.categories.get(name) for name in names] == right


@pytest.mark.parametrize(
    ("columns", "answer", "flag", "right"),
    [
        ({"ZONE": [3, 2, 1]}, "From the shore inland", "--category 1=3", {"3": 1, "2": 2, "1": 3}),
        ({"ZONE": [3, 2, 1]}, "In the order of their names", "--category 1=1", {"3": 3, "2": 2, "1": 1}),
        ({"OLD_ZONE": ["A", "A"], "NEW_ZONE": ["A", "A"], "ZONE1": ["B", "C"], "ZONE2": ["A", "B"]},
         "ZONE2", "--column zone=ZONE2", {"A": 1, "B": 2}),
        ({"ZONE": ["A", "B"], "OLD_CAT": [1, 2], "NEW_CAT": [1, 4]},
         "NEW_CAT", "--column category=NEW_CAT", {"A": 1, "B": 4}),
    ],
)  # fmt: skip
def test_it_asks_and_takes_the_answer(columns, answer, flag, right):
    source = layer(**columns)
    with pytest.raises(Undecided, match=flag) as doubt:
        categories(source)
    assert categories(source, doubt.value.choice_for(answer).applied(ImportOptions())) == right


def test_a_zone_of_tiny_cells_keeps_its_area():
    cells = [shapely.box(-89.1 + n / 5000, 30.4, -89.09992 + n / 5000, 30.40008) for n in range(20)]
    assert len(sources.import_table(layer([shapely.MultiPolygon(cells)], ZONE=["A"]), "zones").rows) == 20


def test_esri_rings_nest_whichever_way_they_turn():
    squares = [shapely.box(-89 - side, 30.5 - side, -89 + side, 30.5 + side) for side in (0.01, 0.03, 0.02)]
    rings = [square.exterior.coords[:] for square in squares]
    data = json.dumps({"features": [{"attributes": {"ZONE": "A"}, "geometry": {"rings": rings}}]})
    assert read_bytes(data.encode(), "a.json").geometry.iloc[0].area == pytest.approx(0.06**2 - 0.04**2 + 0.02**2)


def test_the_layer_that_fits_is_read_and_equals_are_asked_about():
    shelters = geojson([shapely.Point(-89.1, 30.5)], NAME=["Gym"], CAPACITY=[300])
    source = zipped(boundary=geojson(NAME=["Harrison"]), second=geojson(ZONE=["A", "B"]), third=shelters)
    assert categories(source) == {"A": 1, "B": 2}
    assert sources.import_table(source, "shelters").rows["name"].tolist() == ["Gym"]
    assert pipeline.tables_in(source) == ["zones", "shelters"]
    source = zipped(old=geojson(ZONE=["A", "B"]), new=geojson(ZONE=["A", "C"]))
    with pytest.raises(Undecided, match=r"--layer new\.geojson") as doubt:
        categories(source)
    assert categories(source, doubt.value.choice_for("new.geojson").applied(ImportOptions())) == {"A": 1, "C": 3}
    assert categories(source, ImportOptions(layer="new")) == {"A": 1, "C": 3}


@pytest.mark.slow
def test_santa_rosa(shared):
    folder = shared / "data/zones"
    zone_a = sources.import_table(sources.read_source(folder / "us_santa_rosa_zone_a_arcgis.json"), "zones")
    assert shapes_of(zone_a).to_crs(5070).area.sum() / 1609.344**2 == pytest.approx(48.2, abs=0.2)
    assert categories(sources.read_source(folder / "us_santa_rosa_zones.zip")) == {
        "A": 1,
        "B": 1,
        "C": 2,
        "D": 3,
        "E": 4,
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "kinds"), [("us_sarasota_zones.kmz", ["zones"]), ("us_walton_zones_and_routes.zip", ["zones", "roads"])]
)
def test_published_files_in_the_drop(shared, file, kinds):
    source = sources.read_source(shared / "data/zones" / file)
    assert pipeline.tables_in(source) == kinds
    assert categories(source) == {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5}
    if "roads" in kinds:
        assert len(sources.import_table(source, "roads").report) == 751


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"ZONE": ["Zone No. 1", "No 2", "Evacuation Area Number 3", "No zone"]}, {"1": 1, "2": 2, "3": 3}),
        ({"WaterFt": ["10 to 15", "3 to 10", "less than 3"]}, {"10 to 15": 1, "3 to 10": 2, "less than 3": 3}),
        ({"FLOODDEPTH": ["3", "2", "1"]}, {"3": 1, "2": 2, "1": 3}),
        ({"Depth_m": ["2-3", "1-2", "0.5-1"]}, {"2-3": 1, "1-2": 2, "0.5-1": 3}),
        ({"EVAC_ZONE": ["A", "B", "C"], "FLD_ZONE": ["VE", "AE", "X"]}, {"A": 1, "B": 2, "C": 3}),
    ],
)
def test_numbered_zones_and_depths_of_water(columns, right):
    assert categories(layer(**columns)) == right


@pytest.mark.parametrize(
    "columns",
    [
        {"ZONE": ["VE", "AE", "X"]},
        {"Label": ["Zone V", "Zone A", "Zone X"]},
        {"FloodZone": ["A", "B", "X"]},
        {"Risk": ["100-year", "500-year"]},
    ],
)
def test_flood_insurance_zones_are_refused(columns):
    with pytest.raises(Undecided, match="FEMA flood insurance"):
        categories(layer(**columns))


def test_flood_insurance_zones_need_every_category(shared):
    source = sources.read_source(shared / "data/wild/us_vi_st_john_flood_zones.json")
    with pytest.raises(Undecided, match="FEMA flood insurance"):
        categories(source, ImportOptions(categories={"VE": 1}))
    options = ImportOptions(categories={"VE": 1, "AE": 2, "A": 3, "X": "none"})
    values = sources.import_table(source, "zones", options).values
    assert [(value.value, value.rows, value.meaning) for value in values] == [
        ("A", 12, "3"),
        ("AE", 88, "2"),
        ("VE", 118, "1"),
        ("X", 185, "none"),
    ]


@pytest.mark.parametrize(
    ("names", "right"), [(["Cat1", "Cat3"], {"1": 1, "3": 3}), (["ZoneA", "zone_b"], {"A": 1, "B": 2})]
)
def test_a_layer_for_each_zone(names, right):
    assert categories(zipped(**{name: geojson([band(step)], ID=[9]) for step, name in enumerate(names)})) == right


def test_the_planner_corrects_values_and_columns():
    source = layer(ZONE=["Zone A", "Zone B", "X", "Outside"], STORM_CAT=[2, 4, 5, 5])
    options = ImportOptions(ignored=["STORM_CAT"], values={"ZONE": {"Zone B": "none", "X": "5"}})
    imported = sources.import_table(source, "zones", options)
    assert imported.columns == {"zone": "ZONE"}
    assert imported.zones.categories == {"A": 1, "B": 6, "X": 5}
    meanings = {value.value: value.meaning for value in imported.values}
    assert meanings == {"Zone A": "1", "Zone B": "none", "X": "5", "Outside": "none"}
