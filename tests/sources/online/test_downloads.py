import errno
import random
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from snpop_core.sources.online.cache import Entry, cache_folder
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.faults import Cancelled, Fault, Offline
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
    downloader.peek(url)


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
        ("forbidden", "blocked snpop's request.* Open http://127.0.0.1:[0-9]+/a.zip in your browser"),
        ("rejected", "blocked snpop's request.* Open http://127.0.0.1:[0-9]+/a.zip in your browser"),
        ("preparing", "still preparing this download. Try the same link again"),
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


@pytest.mark.parametrize("fault", ["busy", "forbidden", "rejected"])
def test_the_cached_copy_serves_when_the_server_is_down(server, fault):
    url = server.file("/a.zip", DATA)
    Downloader().file(url)
    server.fail("/", fault)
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
        Downloader().file(url, max_bytes=1000)
    monkeypatch.setattr("snpop_core.sources.online.cache.CachedFile.record", full)
    with pytest.raises(StudyError, match="disk is full"):
        Downloader().file(url)


def test_a_download_that_is_being_prepared_is_waited_for(server):
    server.fail("/", "preparing", times=12)
    assert Downloader().file(server.file("/a.csv", DATA)).path.read_bytes() == DATA


def test_the_wait_for_a_download_can_be_cancelled_and_is_never_long(server):
    server.fail("/", "preparing")
    server.retry_after = "200"
    downloader = Downloader()
    threading.Timer(0.2, downloader.cancel.set).start()
    with pytest.raises(Cancelled):
        downloader.file(server.url + "/a.csv")
    server.retry_after = "3600"
    with pytest.raises(StudyError, match="still preparing"):
        Downloader().file(server.url + "/a.csv")


def test_a_download_resumes_for_as_long_as_it_makes_progress(server):
    data = DATA * 30
    server.fail("/", "cut off", times=7)
    assert Downloader().file(server.file("/a.zip", data)).path.read_bytes() == data
    assert len({headers.get("Range") for _, _, headers in server.requests}) == 8


def test_a_download_that_always_starts_over_is_given_up(server):
    server.fail("/", "cut off")
    with pytest.raises(StudyError, match="cut off"):
        Downloader().file(server.file("/a.zip", DATA, ranges=False))
    assert len(server.requests) == 4


def test_a_rejection_page_is_not_cached_and_spares_what_has_arrived(server):
    cancelled_partway(url := server.file("/a.zip", DATA))
    server.fail("/", "rejected", times=1)
    with pytest.raises(StudyError, match="blocked"):
        Downloader().file(url)
    assert not Entry(cache_folder(), url).whole.path.exists()
    assert Downloader().file(url).path.read_bytes() == DATA
    assert server.requests[-1][2]["Range"] == "bytes=65536-"


def fail_to_connect(monkeypatch, error):
    """Every connection fails before a socket is opened."""

    def fail(*_):
        raise error

    monkeypatch.setattr(socket, "getaddrinfo", fail)


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure"), "You are offline"),
        (OSError(errno.ENETUNREACH, "Network is unreachable"), "You are offline"),
        (OSError(errno.ECONNREFUSED, "Connection refused"), "It may be down"),
        (TimeoutError(), "It may be down"),
        (socket.gaierror(socket.EAI_NONAME, "Unknown name"), "Check the link's spelling"),
    ],
)
def test_being_offline_is_told_from_one_server_being_down(server, monkeypatch, error, said):
    url = server.file("/a.zip", DATA)
    Downloader().file(url)
    fail_to_connect(monkeypatch, error)
    with pytest.raises(Fault, match=said) as raised:
        Downloader().json(url)
    assert isinstance(raised.value, Offline) == (said == "You are offline")
    assert Downloader().file(url).stale


def test_two_unknown_names_in_a_row_mean_offline(server, monkeypatch):
    fail_to_connect(monkeypatch, socket.gaierror(socket.EAI_NONAME, "Unknown name"))
    monkeypatch.delenv("SNPOP_OFFLINE")
    monkeypatch.setenv("no_proxy", "*")
    downloader = Downloader()
    with pytest.raises(Fault, match="cannot be found"):
        downloader.peek("http://one.invalid/a")
    with pytest.raises(Offline):
        downloader.peek("http://two.invalid/a")
