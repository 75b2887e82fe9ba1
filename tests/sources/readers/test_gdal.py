"""The child process that reads a format is kept between files, and never gives one file's rows for another's."""

import contextlib
import pickle
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from snpop_core.sources.readers import gdal
from snpop_core.sources.readers.formats import read_source
from tests.sources.readers.test_formats import FRAME


@pytest.fixture
def files(tmp_path):
    """Two GeoPackages, with one row and with two."""
    paths = [tmp_path / "one.gpkg", tmp_path / "two.gpkg"]
    for rows, path in enumerate(paths, 1):
        FRAME.head(rows).to_file(path)
    return paths


def rows_in(path):
    return len(gdal.read_features("GPKG", path).shapes)


def test_one_child_reads_file_after_file_and_is_replaced_when_it_dies(files, tmp_path):
    assert rows_in(files[0]) == 1
    child = gdal._idle_processes["GPKG"]
    with pytest.raises(gdal.Unreadable):
        rows_in(tmp_path / "missing.gpkg")
    assert rows_in(files[1]) == 2
    assert gdal._idle_processes["GPKG"] is child
    child.kill()
    child.wait()
    assert rows_in(files[0]) == 1


@pytest.mark.parametrize(("fault", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (EOFError, gdal.Unreadable)])
def test_a_read_that_is_cut_off_does_not_answer_the_next(files, monkeypatch, fault, raised):
    def cut_off(_):
        raise fault

    with monkeypatch.context() as patch:
        patch.setattr(pickle, "load", cut_off)
        with pytest.raises(raised):
            rows_in(files[0])
    assert rows_in(files[1]) == 2


def test_threads_get_their_own_answers(files):
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(rows_in, files * 2)) == [1, 2, 1, 2]


@pytest.mark.parametrize("stated", [0, 1, 2, 500])
def test_every_row_is_read_whatever_count_the_file_states(files, stated):
    with contextlib.closing(sqlite3.connect(files[1])) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [stated])
    assert len(read_source(files[1]).cells) == 2


def test_a_small_wide_file_leaves_the_child_small(tmp_path):
    FRAME.assign(**{f"note {number}": "text" for number in range(30)}).to_file(tmp_path / "wide.gpkg")
    for _ in range(2):
        read_source(tmp_path / "wide.gpkg")
    assert psutil.Process(gdal._idle_processes["GPKG"].pid).memory_info().rss < 400_000_000
