"""Imports take a link where they take a path."""

import json

import pytest
import shapely

from snpop_core import sources
from snpop_core.sources.online.active_storms import active_storms, forecast_of
from snpop_core.sources.online.downloads import Downloader
from snpop_core.study import StudyError, load
from tests.surge_maps import write_map

DECK = b"""AL, 09, 2022092700, 03, OFCL, 0, 250N, 830W, 110
AL, 09, 2022092700, 03, OFCL, 12, 266N, 822W, 120
AL, 09, 2022092700, 03, OFCL, 24, 280N, 812W, 70
"""


def test_a_layer_is_asked_only_for_the_studys_surroundings(server, snpop):
    rows = [
        ({"Name": "Near High", "Capacity": 300}, shapely.Point(-81.75, 26.6)),
        ({"Name": "Far High", "Capacity": 500}, shapely.Point(-87.2, 30.6)),
    ]
    url = server.layer("/rest/services/Shelters/MapServer/2", "Shelters", rows)
    snpop("new", "study", "--region", "12071")
    printed = snpop("import", "shelters", url, "--into", "study")
    assert load("study").shelters["name"].tolist() == ["Near High"]
    assert "Only the rows located in or near" in printed.err
    assert len(sources.read_source(url).cells) == 2
    server.fail("/", "token")
    assert "is private" in snpop("import", "shelters", url, "--into", "study", status=2).err


def test_a_surge_map_is_taken_from_a_link(server, snpop, tmp_path):
    name = "us_Category1_MOM_Inundation_HIGH.tif"
    data = write_map(tmp_path / name, {(-82.2, 26.3, -81.8, 26.7): 3}).read_bytes()
    snpop("new", "study", "--region", "12071")
    snpop("import", "surge", server.file(f"/{name}", data), "--into", "study")
    assert load("study").hazard.flood


def test_an_old_copy_is_read_with_its_date(server):
    table, deck = server.file("/a.csv", b"name,capacity\nA,3\n"), server.file("/a.dat", DECK)
    assert not sources.read_source(table).sheet.warnings
    assert sources.read_tracks(deck)["wind"].tolist() == [110, 120, 70]
    server.fail("/", "busy")
    assert "the copy that it saved on" in str(sources.read_source(table).sheet.warnings[0])
    assert "the copy that it saved on" in sources.read_tracks(deck).attrs["warnings"][0]


def listed(server, document):
    return active_storms(Downloader(), server.file("/CurrentStorms.json", json.dumps(document).encode()))


def test_active_storms_may_lack_any_member(server):
    track = {"advNum": "016", "issuance": "2022-09-27T03:00:00.000Z", "zipFile": server.file("/a.zip", DECK)}
    whole = {"id": "al092022", "name": "Ian", "classification": "HU", "intensity": "110", "forecastTrack": track}
    ian, bare = listed(server, {"activeStorms": [whole, None, dict.fromkeys(whole)]})
    assert (ian.title, ian.detail) == ("Hurricane Ian", "Atlantic, 125 mph, advisory 16, 27 Sep 03:00 UTC")
    assert len(forecast_of(Downloader(), ian)) == 3
    with pytest.raises(StudyError, match="no forecast to download yet"):
        forecast_of(Downloader(), bare)


def test_only_an_empty_list_means_no_storm(server):
    assert listed(server, {"activeStorms": []}) == []
    with pytest.raises(StudyError, match="cannot be read"):
        listed(server, {"storms": []})


def test_a_captured_list_is_read(server, shared):
    (storm,) = listed(server, json.loads((shared / "data/services/nhc_current_storms_2026-08-02.json").read_bytes()))
    assert storm.title == "Tropical Storm Genevieve"
    assert storm.forecast_url.endswith("ep072026_5day_036.zip")
