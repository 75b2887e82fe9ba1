import os
from pathlib import Path

import pytest

from snpop_core import cli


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
