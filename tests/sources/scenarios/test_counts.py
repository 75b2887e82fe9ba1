"""Counts by shelter, day or county, and rates with a unit in their header."""

import io
from pathlib import Path

import pandas as pd
import pytest

from snpop_core.hazard.turnout.planning import RATE_COLUMNS, checked_rates
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.scenarios.counts import peak_counts
from snpop_core.study import StudyError, load


@pytest.fixture(scope="module")
def study():
    return load(Path(__file__).parents[1] / "importing/more/study-history")


def peaks(study, text, rows=None, **columns):
    table = pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)
    return {peak.area: peak.people for peak in peak_counts(study, table, columns, rows)[0]}


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Storm,Shelter,People|Q,Oak,5|,Elm,7|,Total,12", {"": 12}),
        ("Storm,Date,People|Q,9/11,5|Q,9/12,7|Total,,12", {"": 7}),
        ("Event,Site,Night,Occupants,Capacity|Q,Oak,1,5,90|Q,Elm,1,1,90|Q,Oak,2,3,90|Q,Elm,2,4,90", {"": 7}),
        ("Storm,Site,When,People|Q,Oak,9/11 08:00,5|Q,Oak,9/11 20:00,6|Q,Elm,9/11 21:00,1", {"": 7}),
        ("Storm,Where,Site,People|Q,Baldwin,Oak,5|Q,Baldwin,Elm,1|Q,Mobile,Ash,2", {"Baldwin": 6, "Mobile": 2}),
        ("Storm,State,County,Peak,County population|Q,FL,Escambia,5,900", {"Escambia, FL": 5}),
        ("Storm,Shelter,State,People|Q,Oak,AL,5|Q,Elm,AL,7", {"": 12}),
        ("Storm,County,People|Q,Baldwin,5|Q,Total,5", {"Baldwin": 5}),
        ("Storm,County,People|Q,Baldwin,1.2k|Q,Mobile,n/a|Q,Clarke,", {"Baldwin": 1200}),
        ("Storm,County code,County,People|Q,003,Baldwin,5|Q,097,Mobile,0", {"Baldwin": 5, "Mobile": 0}),
        ("Storm,State FIPS,County FIPS,People|Q,1,3,5|Q,12,33,2", {"01003": 5, "12033": 2}),
        ("Storm,State,County FIPS,People|Q,Alabama,97,5", {"01097": 5}),
        ("Storm,State FIPS,County,People|Q,12,Escambia,5", {"Escambia, FL": 5}),
        ("Storm,People (thousands)|Q,1.5", {"": 1500}),
    ],
)
def test_each_layout_gives_the_most_at_once(study, text, right):
    assert peaks(study, text) == right


@pytest.mark.parametrize("cell", ["12M", "20%", "$12M", ""])
def test_a_table_without_a_usable_count_is_refused(study, cell):
    with pytest.raises(StudyError, match="count of people"):
        peaks(study, f"Storm,People|Q,{cell}")


def test_rows_that_nothing_tells_apart_are_asked_about(study):
    text = "Storm,People|Q,5|Q,7"
    with pytest.raises(Undecided, match="--rows sum"):
        peaks(study, text)
    assert peaks(study, text, "sum") == {"": 12}
    assert peaks(study, text, "peak") == {"": 7}


def test_rival_columns_of_people_are_asked_about(study):
    text = "Storm,Evacuees,Sheltered|Q,900,70"
    with pytest.raises(Undecided, match="--column people=Sheltered"):
        peaks(study, text)
    assert peaks(study, text, people="Sheltered") == {"": 70}


def rates(header, cell):
    return checked_rates(pd.DataFrame({"Zone": ["none"]} | {header.format(n): [cell] for n in range(1, 6)}))


@pytest.mark.parametrize(
    ("header", "cell"),
    [("cat{} (%)", "0.5"), ("Cat {} %", "0.5%"), ("Category {} percent", "0.5"), ("cat{} per 1,000", "5")],
)
def test_a_rates_header_gives_its_unit(header, cell):
    assert rates(header, cell)[RATE_COLUMNS].iloc[-1].tolist() == [0.005] * 5


def test_shares_under_a_percent_sign_are_not_guessed():
    with pytest.raises(StudyError, match=r"may mean 0.085% or 8.5%"):
        rates("cat{} (%)", "0.085")
