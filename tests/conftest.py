import gc
import os
from collections import defaultdict
from pathlib import Path

import pytest

from dashboard.startup import keep_text_in_python
from snpop_core import cli

_QUICK_SEEDS = 2
keep_text_in_python()  # as the dashboard does. Commands that tests start as processes run on pandas' default
gc.set_threshold(100_000)  # as the command does


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out browsers, outside data, slow tests and most seeds")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    for item in items:  # one worker takes every browser test: two at once starve each other
        item.add_marker(pytest.mark.xdist_group("browser" if item.get_closest_marker("browser") else item.path.stem))
    if not config.getoption("--quick"):
        return
    seeds = defaultdict(list)

    def is_quick(item):
        if "shared" in item.fixturenames or any(item.get_closest_marker(name) for name in ("browser", "slow")):
            return False
        seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
        seen = seeds[item.path, item.originalname]
        if seed not in seen:
            seen.append(seed)
        return seed in seen[:_QUICK_SEEDS]

    quick = {item: is_quick(item) for item in items}
    config.hook.pytest_deselected(items=[item for item in items if not quick[item]])
    items[:] = [item for item in items if quick[item]]


@pytest.fixture(scope="session")
def shared():
    """The folder of large outside test inputs, which holds data/ and studies/."""
    folder = os.environ.get("SNPOP_TEST_DATA")
    if not folder:
        pytest.skip("set SNPOP_TEST_DATA to the folder of outside test inputs")
    return Path(folder)


@pytest.fixture(scope="session")
def studies():
    return Path(__file__).parent / "studies"


@pytest.fixture
def snpop(capsys, monkeypatch, tmp_path):
    """Runs a command in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr("sys.argv", ["snpop", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test touches the user's own saved work."""
    monkeypatch.setenv("SNPOP_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session", autouse=True)
def offline():
    """No download reaches any host but 127.0.0.1, or goes by a proxy: nor in a dashboard that a test starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SNPOP_OFFLINE", "1")
        yield


@pytest.fixture
def server(monkeypatch):
    """A stand-in for the publishers' servers. Downloads try again without a real pause."""
    from tests.sources.online.stand_in import StandIn

    monkeypatch.setattr("snpop_core.sources.online.downloads.RETRY_PAUSES", (0.001, 0.002, 0.003))
    with StandIn() as stand_in:
        yield stand_in
