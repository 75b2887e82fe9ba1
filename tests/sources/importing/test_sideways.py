"""Joining a table that has a column for each place."""

from pathlib import Path

import pytest

from snpop_core import sources
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import StudyError, load

TABLE = """Label (Grouping),"Mobile County, Alabama!!Estimate","Mobile County, Alabama!!Percent",\
"Baldwin County, Alabama!!Estimate","Baldwin County, Alabama!!Percent"
SEX AND AGE,,,,
\u00a0\u00a0Total:,"33,100",(X),"21,500",(X)
\u00a0\u00a0\u00a0\u00a0Over 65,"3,310",10.0%,"4,300",20.0%
Under 5,1,1%,2,2%
Under 5,3,3%,4,4%
"""


def joined(value, target):
    study = load(Path(__file__).parent / "more/study-history")
    origins = sources.join(study, read_bytes(TABLE.encode(), "acs.csv"), value, target)[0].origins
    return origins.set_index("id")[target].astype(float)[["01003", "01097"]].tolist()


def test_a_row_and_a_measure_are_chosen():
    assert joined("Total", "population") == [21500, 33100]
    assert joined("Over 65!!Percent", "priority") == [0.2, 0.1]


@pytest.mark.parametrize(
    ("value", "message"), [("Over 65", "Over 65!!Percent"), ("Under 5", "Several rows"), ("People", "one of its rows")]
)
def test_an_unclear_value_is_refused(value, message):
    with pytest.raises(StudyError, match=message):
        joined(value, "priority")
