"""Faults of a planner's own computer, and of a shared server."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import zipfile
from io import BytesIO
from pathlib import Path

import pytest
import shapely
from lxml import etree

from dashboard import launch, solve_queue
from dashboard.background import Analysis
from snpop_core import compiling
from snpop_core.export import export_bytes
from snpop_core.files import disk
from snpop_core.present.maps.storm import scenario_map
from snpop_core.solve import solve
from snpop_core.study import Study, load

SMALL = Path(__file__).parent / "released/format-1/study"
EDIT = (
    "study.with_settings(budget=1).with_values('shelters', "
    "study.shelters['id'][0], capacity=7).with_table('distances', [])"
)


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("locked", ["study.toml", "shelters.csv", "distances.csv"])
@pytest.mark.slow
def test_a_file_open_in_excel_leaves_the_folder_as_it_was(tmp_path, monkeypatch, locked):
    (study := load(SMALL)).save(tmp_path)
    before, replace, unlink = contents(tmp_path), Path.replace, Path.unlink

    def unless_locked(path):
        if path.name == locked:
            raise PermissionError(13, "Access is denied")
        return path

    monkeypatch.setattr(disk, "_RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(Path, "replace", lambda self, target: replace(self, unless_locked(target)))
    monkeypatch.setattr(Path, "unlink", lambda self, **options: unlink(unless_locked(self), **options))
    with pytest.raises(PermissionError, match=f"Close it.*{locked}"):
        eval(EDIT, {"study": study}).save(tmp_path)
    assert contents(tmp_path) == before


def test_a_lock_that_soon_lifts_is_waited_for(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def reluctant(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", reluctant)
    disk.write_atomically({tmp_path / "plan.csv": b"new"})
    assert contents(tmp_path) == {"plan.csv": b"new"}


@pytest.mark.slow
@pytest.mark.parametrize("replaced", [1, 4])
def test_a_save_that_is_killed_is_undone(tmp_path, monkeypatch, replaced):
    load(SMALL).save(tmp_path)
    before = contents(tmp_path)
    script = f"""
import os, pathlib, sys
from snpop_core.study import load
study, replace, done = load(sys.argv[1]), pathlib.Path.replace, []
pathlib.Path.replace = lambda *paths: os._exit(9) if len(done) == {replaced} else done.append(replace(*paths))
{EDIT}.save(sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 9
    assert contents(tmp_path)["study.toml"] != before["study.toml"]
    monkeypatch.setattr(disk, "_JOURNAL_STALE_SECONDS", 0)
    assert load(tmp_path) == load(SMALL)
    assert contents(tmp_path) == before


def test_compiling_with_no_folder_to_write_in(monkeypatch):
    from numba.core import caching

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert compiling.compiled(lambda number: number + 1)(1) == 2


def test_a_strange_origin_causes_no_request(monkeypatch):
    from streamlit import net_util
    from streamlit.web.server.server_util import is_url_from_allowed_origins

    tried = []

    def refuse(*address, **_):
        tried.append(address)
        raise OSError

    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, getattr(net_util, name))
    monkeypatch.setattr(socket, "socket", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    launch.disable_ip_lookups()
    assert (is_url_from_allowed_origins("https://shelters.test"), tried) == (False, [])


def test_an_export_waits_its_turn_and_stops_at_the_limit(monkeypatch):
    best, begun = solve(load(SMALL)), threading.Event()

    def slow(job):
        begun.set()
        job.cancel.wait(30)
        return export_bytes(best, ".kmz", cancel=job.cancel)

    monkeypatch.setattr(solve_queue, "MAX_RUNNING_TASKS", 1)
    first = Analysis(None, slow, 0.3)
    assert begun.wait(30)
    second = Analysis(None, lambda _: first.cancelled, 30)
    assert first.wait(30)
    assert second.wait(30)
    assert (first.result, "time limit" in first.error, second.result) == (None, True, True)


@pytest.mark.slow
def test_the_maps_files_come_back(monkeypatch):
    from streamlit.testing.v1 import AppTest

    from dashboard import map as component

    monkeypatch.setitem(os.environ, "SNPOP_STUDY", str(SMALL))
    app = AppTest.from_file(Path(launch.__file__).with_name("app.py"), default_timeout=60).run()
    shutil.rmtree(component._static_files()[0].name)
    app.run()
    assert sorted(contents(Path(component._static_files()[0].name))) == ["base.json", "deck.js", "map.js"]


@pytest.mark.slow
def test_fiji():
    clockwise = "POLYGON ((179.7 -16.9, 179.7 -16.7, -179.95 -16.7, -179.95 -16.9, 179.7 -16.9))"
    study = Study.from_tables(
        {"evacuee_per_mile": 1},
        origins=[{"id": "west", "lat": -16.8, "lon": 179.8, "geometry": clockwise}],
        shelters=[{"id": "east", "kind": "existing", "lat": -16.7, "lon": -179.9, "capacity": 9}],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "west", "evacuees": 5}],
    )
    best = solve(study)
    view = scenario_map(best, "W")
    assert (view.bounds[::2], view.rows("evacuees")[0]["path"][-1][0]) == (
        pytest.approx((179.8, 180.1)),
        pytest.approx(180.1),
    )
    shapes = {
        f["properties"]["layer"]: shapely.geometry.shape(f["geometry"])
        for f in json.loads(export_bytes(best, ".geojson"))["features"]
    }
    assert [round(part.length, 1) for part in shapes["evacuee_flows"].geoms] == [0.2, 0.1]
    assert [part.exterior.is_ccw for part in shapes["origin_areas"].geoms] == [True, True]
    kml = etree.fromstring(zipfile.ZipFile(BytesIO(export_bytes(best, ".kmz"))).read("doc.kml"))
    assert float(kml.findtext(".//{*}LookAt/{*}longitude")) == pytest.approx(179.95)
    assert "180.1" not in "".join(found.text for found in kml.iter("{*}coordinates"))
    assert export_bytes(best, ".png").startswith(b"\x89PNG")
