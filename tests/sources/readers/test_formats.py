"""One small list of shelters, in every format."""

import io
import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest

from snpop_core import sources
from snpop_core.sources import ImportOptions
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study, StudyError, load
from snpop_core.study.storage.workbook import workbook_bytes
from tests.dashboard.sample import small_study

ROWS = pd.DataFrame({"GEOID": ["01003", "01097"], "Name": ["Pointe à la Hache", "A & B"], "Capacity": [120, 1300]})
FRAME = gpd.GeoDataFrame(ROWS, geometry=gpd.points_from_xy([-87.7, -88.2], [30.5, 30.7]), crs=4326)
FLAT = ROWS.assign(Latitude=FRAME.geometry.y, Longitude=FRAME.geometry.x)


def imported(text, table="shelters", **options):
    return sources.import_table(read_bytes(text.encode(), "test.csv"), table, ImportOptions(**options))


def mac_zip(path):
    FRAME.to_crs(26916).to_file(path.with_suffix(".shp"))
    with zipfile.ZipFile(path, "w") as archive:
        for part in [part for part in path.parent.glob(f"{path.stem}.*") if part != path]:
            archive.writestr(f"__MACOSX/sites/._{part.name}", b"\0\5\26\7")
            archive.write(part, f"sites/{part.name}")


def kml():
    marks = "".join(
        f"<Placemark><name>{row.Name.replace('&', '&amp;')}</name>"
        f"<description><![CDATA[<table><tr><td>GEOID</td><td>{row.GEOID}"
        f"</td></tr><tr><td>Capacity</td><td>{row.Capacity}</td></tr></table>]]></description>"
        f"<Point><coordinates>{row.Longitude}, {row.Latitude},0</coordinates></Point></Placemark>"
        for row in FLAT.itertuples()
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'


def kmz(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("doc.kml", kml())


def arcgis(path):
    points = FRAME.to_crs(3857).geometry
    features = [
        {"attributes": row, "geometry": {"x": p.x, "y": p.y}}
        for row, p in zip(ROWS.to_dict("records"), points, strict=True)
    ]
    path.write_text(json.dumps({"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": features}))


WRITERS = {
    "a.csv": lambda path: FLAT.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252"),
    "swapped.csv": lambda path: FLAT.rename(columns={"Latitude": "lon", "Longitude": "lat"}).to_csv(path, index=False),
    "wkt.csv": lambda path: FRAME.to_wkt().to_csv(path, index=False),
    "a.xlsx": lambda path: FLAT.assign(GEOID=[1003, 1097]).to_excel(path, index=False, startrow=2, startcol=1),
    "a.geojson": FRAME.to_file,
    "plain.json": lambda path: path.write_text(json.dumps({"data": FLAT.to_dict("records")}), encoding="utf-16"),
    "arcgis.json": arcgis,
    "a.gpkg": FRAME.to_crs(3857).to_file,
    "a.shp": FRAME.to_file,
    "mac.zip": mac_zip,
    "a.kml": lambda path: path.write_text(kml(), encoding="utf-8"),
    "a.kmz": kmz,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.slow
def test_every_format_gives_the_same_rows_twice_in_a_row(tmp_path, name):
    WRITERS[name](tmp_path / name)
    for _ in range(2):
        rows = sources.import_table(sources.read_source(tmp_path / name), "shelters").rows
        assert rows[["id", "name", "capacity"]].to_numpy().tolist() == ROWS.to_numpy().tolist()
        assert rows[["lat", "lon"]].to_numpy().ravel() == pytest.approx([30.5, -87.7, 30.7, -88.2], abs=1e-4)


def test_a_projected_point_needs_its_coordinate_system():
    text = "name,x,y,capacity\nHall,780000,3320000,50\n"
    with pytest.raises(StudyError, match=r"\(780000, 3320000\).*--crs"):
        imported(text)
    assert imported(text, crs="EPSG:26915").rows.loc[0, ["lat", "lon"]].tolist() == pytest.approx(
        [29.98, -90.1], abs=0.01
    )


def test_unknown_capacities_are_listed_and_never_made_numbers():
    text = "name,lat,lon,capacity\n" + "".join(
        f"H,30,-90,{cell}\n" for cell in ["50", "", "0", "99999", "100-250", "about 80"]
    )
    found = imported(text)
    assert found.report["outcome"].tolist() == ["imported"] + ["left out"] * 5
    assert "“100-250”" in found.report["reason"][4]
    assert imported(text, default_capacity=7).rows["capacity"].tolist() == [50] + [7] * 5


def test_floor_area_filters_merging_and_one_swapped_row():
    text = (
        "site,use,lat,lon,sq ft\nA,evac,30.5,-87.7,2000\nA,evac,30.6,-87.7,1010\nB,post,30.5,-87.7,900\n"
        "C,evac,-87.8,30.55,400\nD,evac,30.4,-89.1,400\nE,evac,,,400\n" + "F,post,30.5,-87.7,1\n" * 6
    )
    found = imported(text, where={"USE": ["Evac"]}, regions=["Baldwin County, AL"], merge_by=["site"])
    assert found.report["outcome"].tolist()[:6] == [
        "imported",
        "merged",
        "filtered",
        "imported",
        "filtered",
        "left out",
    ]
    assert found.rows[["name", "lat", "capacity"]].to_numpy().tolist() == [["A", 30.55, 150], ["C", 30.55, 20]]


def test_polygons_are_kept(tmp_path):
    FRAME.assign(geometry=FRAME.to_crs(3857).buffer(5000).to_crs(4326)).to_file(tmp_path / "zones.geojson")
    rows = sources.import_table(sources.read_source(tmp_path / "zones.geojson"), "origins").rows
    assert gpd.GeoSeries.from_wkt(rows["geometry"]).contains(gpd.GeoSeries(FRAME.geometry.tolist())).all()


def test_appending_and_replacing():
    study, shelters = small_study(), imported("id,lat,lon,capacity\nE,30,-90,5\nN,30,-90,6\n")
    assert shelters.into(study).shelters.set_index("id")["capacity"].to_dict() == {"C": 200, "F": 200, "E": 5, "N": 6}
    assert shelters.into(study, replace=True).distances["to"].tolist() == ["E", "C"]
    roads = sources.import_table(
        read_bytes(b"Origin,Destination,Distance (km)\nO,F,16.09344\nO,Z,1\n", "r.csv"), "distances", study=study
    )
    assert roads.report["outcome"].tolist() == ["imported", "left out"]
    assert roads.into(study).distances["miles"].tolist() == pytest.approx([10, 1, 10])


@pytest.mark.slow
def test_a_study_as_one_workbook(studies, tmp_path):
    study = load(studies / "gulf-rules").with_values(
        "origins", "O1", id="01003", name="=1+1 \x07_x0041_", lat=0.1 + 0.2
    )
    study.save(tmp_path / "study.xlsx")
    assert load(tmp_path / "study.xlsx") == study
    template = workbook_bytes(None)
    assert "fixed_cost" in pd.read_excel(io.BytesIO(template), "shelters").columns
    with pytest.raises(StudyError, match="sheet origins: There are no evacuation areas"):
        Study.from_zip(template)


def test_two_files_without_ids_both_stay():
    first, second = (imported(f"name,lat,lon,capacity\n{name},30,-90,5\n") for name in "AB")
    assert second.into(first.into(small_study())).shelters["name"].tolist()[-2:] == ["A", "B"]


def shelters_in(data):
    return sources.import_table(read_bytes(data, "file"), "shelters").rows


@pytest.mark.parametrize("form", [";", ",", "xlsx"])
def test_the_other_columns_settle_what_a_point_means(form):
    table, book = pd.DataFrame({"lat": "30,5", "lon": "-88,25", "capacity": ["1.300", "25.000"]}), io.BytesIO()
    table["fixed_cost"] = ["1.500,5", "60.000"]
    table.to_excel(book, index=False)
    data = book.getvalue() if form == "xlsx" else table.to_csv(index=False, sep=form).encode()
    assert shelters_in(data)[["capacity", "fixed_cost"]].to_numpy().tolist() == [[1300, 1500.5], [25_000, 60_000]]


def test_a_cover_sheet_is_passed_over():
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        pd.DataFrame({"About": ["Shelters of the parish"]}).to_excel(writer, sheet_name="Cover", index=False)
        FLAT.to_excel(writer, sheet_name="List", index=False)
    assert shelters_in(book.getvalue())["capacity"].tolist() == [120, 1300]


def test_a_features_own_id_counts_only_where_its_properties_have_none():
    assert shelters_in(FRAME.to_json().encode())["id"].tolist() == ["01003", "01097"]
    assert shelters_in(FRAME.set_index("GEOID").to_json().encode())["id"].tolist() == ["01003", "01097"]


@pytest.mark.parametrize(
    ("data", "name"),
    [
        ("name,lat,lon,capacity\nДом Культуры,30,-90,5\n".encode("cp1251"), "Дом Культуры"),
        (b"name,lat,lon,capacity\nHall\0\0,30,-90,5\n", "Hall"),
        (rb'[{"name": "Hall\u0000", "lat": 30, "lon": -90, "capacity": 5}]', "Hall"),
        (kml().encode("cp1252"), "Pointe à la Hache"),
        (f'<?xml version="1.0" encoding="cp850"?>{kml()}'.encode("cp850"), "Pointe à la Hache"),
    ],
)
def test_names_survive_code_pages_and_padding(data, name):
    assert shelters_in(data)["name"][0] == name
