import pytest

from dashboard import downloading
from snpop_core.sources.online import catalog


@pytest.mark.parametrize("mode", ["demo", "proxy", "login"])
def test_a_shared_server_allows_the_sources_hosts_and_the_operators(monkeypatch, mode):
    monkeypatch.setenv("SNPOP_ALLOWED_HOSTS", "a.example, b.example:6443")
    monkeypatch.setenv("SNPOP_USERS", "single")
    assert downloading.downloader().allowed_hosts is None
    monkeypatch.setenv("SNPOP_USERS", mode)
    assert downloading.downloader().allowed_hosts == catalog.hosts() | {"a.example", "b.example:6443"}
