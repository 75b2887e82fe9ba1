"""Small invented files, one for each kind of misreading. misreads/cases.json has each command and its right results."""

from pathlib import Path

import pytest

from tests.sources.importing import cases

FOLDER = Path(__file__).parent / "misreads"


@pytest.mark.parametrize("case", cases.listed(FOLDER)["cases"], ids=lambda case: case["file"])
@pytest.mark.slow
def test_the_best_result(case, snpop, tmp_path):
    refused = case["right_any_of"][0]["exit"] == 2 or "copy_into_study_as" in case
    cases.run(case, FOLDER, snpop, tmp_path, status=2 if refused else 0)
