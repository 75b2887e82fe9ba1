"""Real-browser fixtures: `dashboard` is a fresh tab on the shared server, `tab` a blank one."""

import os

import pytest

from snpop_core.workspace import Workspace
from tests.browser.driver import Dashboard, NoBrowser, Tab, chromium, serve


@pytest.fixture(scope="session")
def browser():
    try:
        with chromium() as launched:
            yield launched
    except NoBrowser as error:
        if os.environ.get("CI"):
            pytest.fail(str(error), pytrace=False)
        pytest.skip(f"THE BROWSER TESTS WERE SKIPPED. {error}")


@pytest.fixture(scope="session")
def server_home(tmp_path_factory):
    """Where the shared server saves its users' work."""
    return tmp_path_factory.mktemp("server") / "home"


@pytest.fixture(scope="session")
def server(browser, server_home):
    with serve(server_home.parent) as url:
        yield url


def _watched(tab):
    yield tab
    tab.close()
    assert tab.outside_requests == []
    assert tab.errors == []


@pytest.fixture
def tab(browser):
    """Fails the test after any outside request or console error."""
    yield from _watched(Tab(browser))


@pytest.fixture
def dashboard(browser, server):
    """The bundled study, solved. Fails the test after any outside request or console error."""
    yield from _watched(Dashboard(browser, f"{server}/?example=gulf-coast"))


@pytest.fixture
def board(browser):
    """A tab that has opened nothing yet. Fails the test after any outside request or console error."""
    yield from _watched(Dashboard(browser))


@pytest.fixture
def address_of(server, server_home):
    """Saves a study on the shared server and returns its address, which spares the test a server of its own."""

    def save(study):
        draft = Workspace(server_home).new_draft(study.name, study)
        draft.save()
        return f"{server}/?draft={draft.id}"

    return save
