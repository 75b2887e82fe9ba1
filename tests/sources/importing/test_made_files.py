"""Small invented zones, roads, forecasts, counts and lists. more/cases.json has each command and its right results."""

from pathlib import Path

import pytest

from snpop_core.sources.importing.pipeline import table_in
from snpop_core.sources.readers.formats import read_source
from tests.sources.importing import cases

FOLDER = Path(__file__).parent / "more"
LISTED = cases.listed(FOLDER)

# Where snpop gives another of a case's right results than the first: the file, and that result's place in the list.
ANSWERS = {}


@pytest.mark.parametrize("case", LISTED["cases"], ids=lambda case: case["file"])
@pytest.mark.slow
def test_a_right_result(case, snpop, tmp_path):
    answer = ANSWERS.get(case["file"], 0)
    refused = case["right_any_of"][answer]["exit"] == 2
    cases.run(case, FOLDER, snpop, tmp_path, status=2 if refused else 0, answer=answer)


@pytest.mark.parametrize("case", LISTED["drops"], ids=lambda case: case["file"])
def test_what_a_dropped_file_is_taken_for(case):
    assert table_in(read_source(FOLDER / case["file"])) == case["kind"]
