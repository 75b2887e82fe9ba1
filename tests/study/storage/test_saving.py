"""What is saved can be opened, and a killed save leaves nothing for good."""

import gc
import os
import subprocess
import sys

import pandas as pd
import pytest

from snpop_core.files import disk, limits, xlsx
from snpop_core.files.temporary_files import clear_leftovers
from snpop_core.study import StudyError, load
from snpop_core.workspace import Workspace, WorkspaceError
from tests.dashboard.sample import small_study


def enlarged(study):
    origins = [{"id": f"N{n}", "name": os.urandom(40).hex(), "lat": 30, "lon": -88} for n in range(600)]
    return study.with_table("origins", pd.concat([study.origins, pd.DataFrame(origins)]))


@pytest.mark.parametrize(
    ("name", "limit", "value"),
    [
        *((name, "MAX_ROWS", 500) for name in ("a", "a.zip", "a.xlsx")),
        *((name, "MAX_CELLS", 1000) for name in ("a", "a.xlsx")),
        *((name, "MAX_FILE_BYTES", 25_000) for name in ("a", "a.zip", "a.xlsx")),
        ("a.zip", "MAX_UNPACKED_BYTES", 25_000),
    ],
)
@pytest.mark.slow
def test_a_study_that_would_not_open_replaces_nothing(tmp_path, monkeypatch, name, limit, value):
    study = small_study()
    study.save(tmp_path / name)
    large = enlarged(study)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(StudyError, match=r"over the limit.*Nothing was saved"):
        large.save(tmp_path / name)
    assert load(tmp_path / name) == study


def test_drafts_and_versions_keep_what_opens(tmp_path, monkeypatch):
    study, workspace = small_study(), Workspace(tmp_path)
    draft, large = workspace.new_draft("A", study), enlarged(study)
    draft.save()
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 25_000)
    with pytest.raises(WorkspaceError, match="over the limit"):
        draft.commit(large, "More")
    assert workspace.draft(draft.id).study == study
    draft.commit(study, "Fewer")
    assert [step.description for step in workspace.draft(draft.id).steps] == ["Opened A", "Fewer"]
    with pytest.raises(StudyError, match="over the limit"):
        workspace.save_version("B", large)
    assert not workspace.versions()


@pytest.mark.parametrize("text", ["1 " * 50_000 + "2", "é\x01…'=" * 9000, "🌀" * 20_000], ids=["spaces", "odd", "wide"])
def test_long_text_survives_a_sheet(text):
    table, book = pd.DataFrame({"id": ["a", "b"], "note": [text, "short…"]}), xlsx.Book()
    book.add("t", table)
    assert xlsx.sheets(book.to_bytes(), "")["t"]({"id", "note"}).cells.to_dict("list") == table.to_dict("list")


def test_a_long_road_survives_a_workbook(tmp_path):
    points = ", ".join(f"{-88.123456 + n / 7000:.6f} {30.123456 + n % 7 / 9000:.6f}" for n in range(4000))
    study = (
        small_study().with_settings(format=2).with_table("roads", [{"id": "R", "geometry": f"LINESTRING ({points})"}])
    )
    assert len(study.table("roads")["geometry"][0]) > xlsx.MAX_CELL_CHARACTERS
    study.save(tmp_path / "a.xlsx")
    assert load(tmp_path / "a.xlsx") == study


@pytest.mark.slow
def test_a_refused_workbook_prints_no_traceback(tmp_path, monkeypatch):
    strays = []
    monkeypatch.setattr(sys, "unraisablehook", strays.append)
    monkeypatch.setattr(xlsx, "MAX_ROWS", 500)
    with pytest.raises(StudyError, match="Use a zip"):
        enlarged(small_study()).save(tmp_path / "a.xlsx")
    gc.collect()
    assert not strays


KILLED = """
import os, sys
from pathlib import Path
from snpop_core.files import disk
os.fsync = lambda _: os._exit(9)
disk.write_atomically({Path(sys.argv[1]): b"new"})
"""


@pytest.mark.parametrize("file", ["a.zip", "a/origins.csv", "a/hazard/zones.csv", "work/versions/0123456789ab.zip"])
@pytest.mark.slow
def test_the_next_open_clears_what_a_killed_save_left(tmp_path, file):
    for name in ("a", "a.zip"):
        small_study().save(tmp_path / name)
    own = tmp_path / "a/.origins.csv.20240101.old"
    own.write_text("mine")
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / file], check=False)
    assert list(tmp_path.rglob("*.part"))
    assert load(tmp_path / "a") == load(tmp_path / "a.zip")
    assert not Workspace(tmp_path / "work").versions()
    assert list(tmp_path.rglob(".*")) == [own]


def test_a_live_save_keeps_its_files(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: clear_leftovers(tmp_path))
    disk.write_atomically({tmp_path / "a": b"1", tmp_path / "b": b"2"})
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"a": b"1", "b": b"2"}
