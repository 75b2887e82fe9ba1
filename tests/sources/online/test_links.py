"""The guard. No test here connects: the transport is a mock."""

import io

import pytest
import requests

from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.links import require_allowed
from snpop_core.study import StudyError

ALLOWED = ("data.example", "GIS.example:6443")


class MockTransport(requests.adapters.BaseAdapter):
    def __init__(self, redirects):
        self.redirects, self.asked = redirects, []

    def send(self, request, **_):
        self.asked.append(request.url)
        response = requests.Response()
        response.request, response.url, response.raw, response.status_code = (
            request,
            request.url,
            io.BytesIO(b"[1]"),
            200,
        )
        if request.url in self.redirects:
            response.status_code, response.headers["Location"] = 302, self.redirects[request.url]
        return response

    def close(self):
        pass


def mocked(redirects):
    downloader, transport = Downloader(allowed_hosts=ALLOWED), MockTransport(redirects)
    downloader.connection.trust_env = False
    downloader.connection.adapters.clear()
    downloader.connection.mount("", transport)
    return downloader, transport


@pytest.mark.parametrize("url", ["https://data.example/a", "HTTP://Data.Example./a@b", "https://gis.example:6443?x"])
def test_a_listed_host_is_allowed_however_it_is_spelt(url):
    assert mocked({})[0].json(url) == [1]


REFUSED = [
    "https://other.invalid/",
    "https://data.example.other.invalid/",
    "https://sub.data.example/",
    "https://data.example@other.invalid/",
    "https://other.invalid\\@data.example/",
    "https://other.invalid#@data.example/",
    "https://data.example:8080/",
    "https://gis.example/",
    "ftp://data.example/",
]


@pytest.mark.parametrize("url", REFUSED)
def test_any_other_is_refused_before_it_is_asked_and_after_a_redirect(url):
    hops = {"https://data.example/a": "/b", "https://data.example/b": url}
    downloader, transport = mocked(hops)
    for ask in (downloader.file, downloader.json, downloader.peek):
        for start in (url, "https://data.example/a"):
            with pytest.raises(StudyError):
                ask(start)
    assert set(transport.asked) == set(hops)


def test_an_empty_list_allows_nothing():
    with pytest.raises(StudyError, match=r"does not download from data\.example"):
        require_allowed("https://data.example", ())


def test_tests_reach_no_other_host_and_use_no_proxy(monkeypatch):
    sent = []

    def send(_, request, **options):
        sent.append(options["proxies"])
        return MockTransport({}).send(request)

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", send)
    monkeypatch.setenv("http_proxy", "http://proxy.invalid")
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(StudyError, match="You are offline"):
        Downloader().peek("http://data.example/a")
    assert Downloader().json("http://127.0.0.1/a") == [1]
    assert sent == [{}]
    monkeypatch.delenv("SNPOP_OFFLINE")
    Downloader().json("http://data.example/a")
    assert sent[-1]["http"] == "http://proxy.invalid"
