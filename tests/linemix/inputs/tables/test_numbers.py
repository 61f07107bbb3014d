import numpy as np
import pyarrow as pa
import pytest

from linemix.inputs.tables.numbers import read_number, read_numbers

TYPED = {
    "25%": 0.25,
    "12,5 %": 0.125,
    "12,500%": 0.125,
    "(5%)": -0.05,
    "(5)%": -0.05,
    "$1,200": 1200,
    "£1,200,300.50": 1200300.5,
    "-$1,200": -1200,
    "$-1,200": -1200,
    "($1,200)": -1200,
    "$ (1,200)": -1200,
    "(1.200,50 €)": -1200.5,
    "1.200,50 EUR": 1200.5,
    "CHF 1'200.50": 1200.5,
    "1 200,50": 1200.5,
    "1\u00a0200,50": 1200.5,
    "1\u202f200": 1200,
    "12,34,567": 1234567,
    "(300)": -300,
    "300-": -300,
    "−300": -300,
    "+300": 300,
    "-": 0,
    "–": 0,
    " $ -   ": 0,
    "- €": 0,
    "1.5E+03": 1500,
    "1,5E-03": 0.0015,
    ".5": 0.5,
    "5.": 5,
    "１２００．５": 1200.5,
    "0,125": 0.125,
    "'007": 7,
    '="12"': 12,
}


@pytest.mark.parametrize(("text", "value"), TYPED.items())
def test_typed_numbers(text, value):
    assert read_number(text) == pytest.approx(value, rel=1e-15)


def test_a_cell_reads_the_same_alone_and_among_others():
    readings = read_numbers(pa.array(list(TYPED)))
    assert np.where(np.isnan(readings.point), readings.comma, readings.point) == pytest.approx(list(TYPED.values()))


@pytest.mark.parametrize(
    "text",
    [
        *("", "abc", "1,2,3", "1.2.3", "12 34", "1,20.5", "1.2m", "nan", "inf", "1e999", "0x10", "1_000", "--5"),
        *(
            "(-5)",
            "(5",
            "5)",
            "$",
            "%",
            "()",
            "5%%",
            "$5%",
            "2024-01-02",
            "1/2",
            "TRUE",
            "=1+1",
            "5-3",
            "-5-",
            "1$2",
            "12²",
        ),
    ],
)
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match="not a number"):
        read_number(text)


def test_a_number_that_reads_two_ways():
    with pytest.raises(ValueError, match=r"1200 or 1\.2"):
        read_number("1,200")
