"""Small invented files that an import could misread. lists/cases.json has each command and its right results."""

from pathlib import Path

import pytest

from tests.sources.importing import cases

FOLDER = Path(__file__).parent / "lists"

# Where snpop gives another of a case's right results than the first: that result's place in the list.
ANSWERS = {"retired-shelter.csv": 1, "repeated-row.csv": 1}


@pytest.mark.parametrize("case", cases.listed(FOLDER)["cases"], ids=lambda case: case["file"])
@pytest.mark.slow
def test_a_right_result(case, snpop, tmp_path):
    answer = ANSWERS.get(case["file"], 0)
    refused = case["right_any_of"][answer]["exit"] == 2
    cases.run({"study": "study"} | case, FOLDER, snpop, tmp_path, status=2 if refused else 0, answer=answer)
