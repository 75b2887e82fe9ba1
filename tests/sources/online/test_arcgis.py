import pytest
import shapely

from snpop_core.sources.online.arcgis import layer_file
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import StudyError

SERVICE = "/rest/services/Safety/FeatureServer"
ROWS = [({"Name": f"School {n}", "Places": n, "Phone": "1"}, shapely.Point(-82 + n / 100, 26.5)) for n in range(25)]


def read_layer(url, **options):
    name, data = layer_file(Downloader(), url, **options)
    return read_bytes(data, name)


@pytest.mark.parametrize("paging", ["offset", "ignored", "none"])
def test_every_row_comes_once(server, paging):
    source = read_layer(server.layer(f"{SERVICE}/0", "Shelters", ROWS, page_size=7, paging=paging))
    assert source.column("name").tolist() == [row["Name"] for row, _ in ROWS]
    assert source.geometry.tolist() == [point for _, point in ROWS]
    assert (source.file, source.crs, source.sheet.warnings) == ("Shelters", "EPSG:4326", [])


def test_a_query_a_filter_and_a_box_all_hold(server):
    url = (
        server.layer(f"{SERVICE}/0", "Shelters", ROWS) + "/query?where=(Places<3+OR+Places>10)+AND+(places>1)&f=geojson"
    )
    box = (-83, 26, -81.875, 27)
    source = read_layer(url, box=box, fields=["PLACES", "absent"])
    assert source.cells.columns.tolist() == ["OBJECTID", "Places"]
    assert source.column("places").tolist() == ["2", "11", "12"]
    with pytest.raises(StudyError, match="no rows for this region"):
        read_layer(url, box=(0, 0, 1, 1))


def test_a_layer_is_found_by_name_when_its_number_has_changed(server):
    server.layer(f"{SERVICE}/28", "Routes", ROWS)
    server.layer(f"{SERVICE}/46", "Evacuation_Zones 2026", ROWS)
    for end in ("", "/28", "/3"):
        source = read_layer(server.url + SERVICE + end, layer_names=["evacuation zones"])
        assert source.file == "Evacuation_Zones 2026"
    with pytest.raises(StudyError, match="/28 for “Routes”"):
        read_layer(server.url + SERVICE)
    with pytest.raises(StudyError, match="moved or is gone"):
        read_layer(f"{server.url}{SERVICE}/3")
    with pytest.raises(StudyError, match="View data source"):
        read_layer(f"{server.url}/home/item.html?id=abc")


def test_a_layer_that_comes_short_is_refused(server):
    with pytest.raises(StudyError, match="Only 23 of the layer's 25 rows"):
        read_layer(server.layer(f"{SERVICE}/0", "Shelters", ROWS, page_size=7, withheld=2))


def test_an_error_with_status_200_is_tried_again_and_then_quoted(server):
    url = server.layer(f"{SERVICE}/0", "Shelters", ROWS)
    server.fail(f"{SERVICE}/0/query", "error", times=2)
    assert len(read_layer(url).cells) == 25
    server.fail(f"{SERVICE}/0/query", "error")
    with pytest.raises(StudyError, match="Error performing query"):
        read_layer(url)


def test_coded_values_take_their_labels_from_the_layers_description(server, monkeypatch):
    url = server.layer(f"{SERVICE}/0", "Shelters", [({"Wind": code}, shapely.Point(-82, 26)) for code in (1, 2)])
    layer = server.layers[f"{SERVICE}/0"]
    about = layer.about()
    about["fields"][1]["domain"] = {"type": "codedValue", "codedValues": [{"code": 1, "name": "Category 5"}]}
    monkeypatch.setattr(layer, "about", lambda: about)
    assert read_layer(url).column("Wind").tolist() == ["Category 5", "2"]


@pytest.mark.parametrize(("paging", "largest_page"), [("offset", 4), ("none", 1)])
def test_pages_that_are_too_large_are_asked_for_in_smaller_ones(server, paging, largest_page):
    url = server.layer(f"{SERVICE}/0", "Zones", ROWS, paging=paging)
    server.layers[f"{SERVICE}/0"].largest_page = largest_page
    assert read_layer(url).column("name").tolist() == [row["Name"] for row, _ in ROWS]


def test_a_layer_whose_single_rows_are_too_large_is_to_be_downloaded_as_a_file(server):
    url = server.layer(f"{SERVICE}/0", "Zones", ROWS)
    server.layers[f"{SERVICE}/0"].largest_page = 0
    with pytest.raises(StudyError, match=r"even one row at a time.*download the layer as a file"):
        read_layer(url)
