import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["", ".", "nan", "inf", "1e999", "1_000", "100-250", "1,2,3", "1 2", "0x10", "5k", "--1"]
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
