"""An option's changes as scales, and what it refuses."""

import numpy as np
import pytest
from pytest import approx

import linemix as lm
from optimiser.problem.option import distinct_options

TERMS = lm.Book.from_scenarios(
    np.ones((2, 5)),
    names=["Wind", "Quake", "Fire", "Motor", "Old years"],
    premium={"Wind": 5, "Quake": 5, "Fire": 5, "Motor": 5},
    kind={"Old years": "reserves"},
    group={
        "Wind": "Property/Cat",
        "Quake": "Property/Cat",
        "Fire": "Property",
        "Motor": "Casualty",
        "Old years": "Casualty",
    },
    price_slope={"Motor": 0.5},
).terms


@pytest.mark.parametrize("step", [1, -1])
def test_the_narrowest_name_decides_in_any_order(step):
    change = [("Property", "-10%"), ("Property/Cat", 0.2), ("wind", "−100%"), ("Casualty", "+200 %")]
    assert lm.Option("X", change=dict(change[::step])).scales(TERMS) == approx([0, 1.2, 0.9, 3, 1])


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"change": {"Motr": 0.1}}, "neither a line nor a group. Did you mean 'Motor'"),
        ({"change": {"Motor": 10}}, r'would be \+1000%. Write "\+10%"'),
        ({"change": {"Motor": "1.1"}}, r"would be \+110%"),
        ({"change": {"Motor": -10}}, "cannot shrink by more than 100%"),
        ({"change": {"Motor": "-101%"}}, "cannot shrink by more than 100%"),
        ({"change": {"Motor": "more"}}, "Write a tenth more"),
        ({"change": {"Motor": True}}, "Write a tenth more"),
        ({"change": {"Motor": "+201%"}}, "given up the whole premium at 200%"),
        ({"change": {"Old years": 0.1}}, "reserves never change size"),
        ({"change": {"Motor": 0.1, "motor": 0.2}}, "names motor twice"),
        ({"change": 0.1}, "a figure for each name"),
        ({"covers": ["Cat"]}, "a figure for each name"),
        ({"covers": {"Cat": 80}}, "A share is from 0 to 1"),
        ({"covers": {"Cat": -0.1}}, "A share is from 0 to 1"),
        ({"covers": {"Cat": np.nan}}, "A share is from 0 to 1"),
    ],
)
def test_slips_are_refused_with_the_remedy(terms, said):
    with pytest.raises(lm.InputError, match=f"The option 'X' .*{said}"):
        lm.Option("X", **terms).scales(TERMS)


@pytest.mark.parametrize(
    ("names", "said"),
    [
        *(([name], "cannot be called") for name in ("Today", "gross", "Optimum ")),
        ([" "], "Give it one in words"),
        (["A", "a"], "already called"),
        (list(map(str, range(101))), "the most is 100"),
    ],
)
def test_names_are_the_options_own(names, said):
    with pytest.raises(lm.InputError, match=said):
        distinct_options(map(lm.Option, names))
