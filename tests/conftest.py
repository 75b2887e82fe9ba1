import os
from pathlib import Path

import pytest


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
