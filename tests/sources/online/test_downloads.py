import errno
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from snpop_core.sources.online.downloads import Cancelled, Downloader
from snpop_core.study import StudyError

DATA = random.Random(0).randbytes(600_000)


def cancelled_partway(url):
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        Downloader(lambda done, total: cancel.set(), cancel).file(url)


def test_a_file_is_fetched_again_only_when_it_changes(server, home):
    url, arrived = server.file("/a.zip", DATA), []
    downloader = Downloader(lambda *progress: arrived.append(progress))
    first = downloader.file(url)
    assert (first.path.read_bytes(), first.path.name, first.fetched) == (DATA, "a.zip", date.today())
    assert first.path.is_relative_to(home)
    assert arrived[-1] == (len(DATA), len(DATA))
    arrived.clear()
    assert downloader.file(url) == first
    assert not arrived
    server.file("/a.zip", b"new")
    assert downloader.file(url).path.read_bytes() == b"new"
    assert downloader.answers(url) == ""


@pytest.mark.parametrize(
    ("ranges", "now"), [(True, DATA), (False, DATA), (True, DATA[::-1])], ids=["rest", "all", "new"]
)
def test_a_cancelled_download_goes_on(server, ranges, now):
    cancelled_partway(url := server.file("/a.zip", DATA))
    server.file("/a.zip", now, ranges=ranges)
    assert Downloader().file(url).path.read_bytes() == now
    assert server.requests[-1][2]["Range"] == "bytes=65536-"


@pytest.mark.parametrize("fault", ["busy", "throttled", "cut off"])
def test_a_passing_fault_is_outlasted(server, fault):
    server.fail("/", fault, times=2)
    assert Downloader().file(server.file("/a.zip", DATA)).path.read_bytes() == DATA


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("busy", "is busy"),
        ("cut off", "was cut off"),
        ("gone", "moved or is gone"),
        ("private", "is private"),
        ("sign-in", "is private"),
        ("token", "is private"),
        ("page", "a web page"),
        ("empty", "is empty"),
    ],
)
def test_a_fault_is_named_and_spares_the_cached_copy(server, fault, said):
    url = server.file("/a.zip", DATA)
    copy = Downloader().file(url)
    server.fail("/", fault)
    with pytest.raises(StudyError, match=said):
        Downloader().file(url, refresh=True)
    with pytest.raises(StudyError, match=said):
        Downloader().json(url)
    assert copy.path.read_bytes() == DATA


def test_a_long_wait_is_not_sat_out(server):
    server.retry_after = "3600"
    server.fail("/", "throttled")
    with pytest.raises(StudyError, match="busy"):
        Downloader().file(server.url + "/a.zip")
    assert len(server.requests) == 1


def test_the_cached_copy_serves_when_the_server_is_down(server):
    url = server.file("/a.zip", DATA)
    Downloader().file(url)
    server.fail("/", "busy")
    copy = Downloader().file(url)
    assert (copy.stale, copy.fetched, copy.path.read_bytes()) == (True, date.today(), DATA)


def test_downloads_of_one_file_take_turns(server):
    url = server.file("/a.zip", DATA)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: Downloader().file(url, refresh=True).path.read_bytes(), range(3))) == {DATA}


def test_a_full_disk_and_a_huge_file_are_named(server, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    url = server.file("/a.zip", DATA)
    with pytest.raises(StudyError, match="over the limit"):
        Downloader().file(url, most_bytes=1000)
    monkeypatch.setattr("snpop_core.sources.online.cache.Kept.record", full)
    with pytest.raises(StudyError, match="disk is full"):
        Downloader().file(url)
