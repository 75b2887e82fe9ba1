import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snpop_core.files.cells import as_numbers
from snpop_core.files.numbers import number_text, parse_number, readings


@pytest.mark.parametrize(
    ("text", "value"),
    {
        ".07": 0.07, "0,25": 0.25, "23,4": 23.4, "0,125": 0.125, "1,200": 1200, "1.200": 1.2, "$60,000.00": 60000,
        "1 200": 1200, "1\u202f200,5": 1200.5, "1'200": 1200, "1.234.567": 1234567, "1.234,5 €": 1234.5, "3.2%": 0.032,
        "7 %": 0.07, "−88.5": -88.5, "-$5": -5, "(5)": -5, "1E+05": 1e5, "1,5e3": 1500, "１２": 12,
        "12,34,567": 1234567,
    }.items(),
)  # fmt: skip
def test_read_as_meant(text, value):
    assert parse_number(text, "share" if "%" in text else "money") == value


@pytest.mark.parametrize(
    ("text", "kind", "current", "value"),
    [
        ("$12M", "money", None, 12e6), ("12m", "money", 5, 12e6), ("$1.5 bn", "money", None, 1.5e9),
        ("1.2 million", "count", None, 1.2e6), ("12k", "count", None, 12000), ("1,850", "count", 7, 1850),
        ("1.1M", "count", None, 1.1e6), ("+20%", "count", 553543, 664252), ("−10 %", "money", 250, 225),
        ("+20%", "share", 0.15, 0.18), ("20%", "share", 0.15, 0.2), ("7%", "percent", 3, 7), ("7", "percent", 3, 7),
        ("+50%", "percent", 10, 15), ("+20%", "measure", 30, 36),
    ],
)  # fmt: skip
def test_each_kind_of_box(text, kind, current, value):
    assert parse_number(text, kind, current=current) == value


@pytest.mark.parametrize(
    ("text", "kind", "current"),
    [
        ("20%", "count", 900), ("20%", "money", None), ("+20%", "money", None), ("+20%", "count", float("nan")),
        ("$12M", "count", None), ("12m", "count", None), ("12k", "measure", None), ("5k", "share", None),
        ("5%k", "count", 900),
    ],
)  # fmt: skip
def test_a_refusal_says_what_to_enter(text, kind, current):
    with pytest.raises(ValueError, match=r"Enter .*such as"):
        parse_number(text, kind, current=current)


def test_a_column_of_counts_holds_no_meters_or_percentages():
    values, unread = as_numbers(pd.Series(["12M", "12m", "20%", "+20%", "12k", "1.2 million"]), ".")
    assert unread.index.tolist() == [0, 1, 2, 3]
    assert values.dropna().tolist() == [12000, 1.2e6]


@pytest.mark.parametrize(
    "text", ["", ".", "nan", "inf", "1e999", "1_000", "100-250", "1,2,3", "1 2", "0x10", "5kg", "--1"]
)
def test_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
@pytest.mark.slow
def test_written_numbers_read_back(value):
    assert parse_number(number_text(value)) == value


@settings(derandomize=True, deadline=None)
@given(st.text("0123456789.,' -+e%$()"))
def test_any_text_has_finite_readings_or_none(text):
    assert all(abs(value) < float("inf") for value in readings(text).values())
