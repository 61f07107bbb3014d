from dataclasses import fields

import pytest

from allocation.reinsurance.cover import Cover
from allocation.reinsurance.slip import in_words
from tests import programmes

COVERS = {cover.name: cover for cover in programmes.covers()}
SAID = {
    "Motor QS": [
        *("Quota share of Motor", "at most 77", "capped at 120%", "from 35% at a loss ratio of 55% to 22% at 70%"),
        *("takes back 50% of the loss between loss ratios of 80% and 90%", "after the cost", "from 0% to 50%"),
    ],
    "Surplus": [
        *("4 lines over a retention of 5, a capacity of 20", "profile of 3 bands", "Commission of 32%"),
        *("Profit commission of 20%, after a reinsurer's margin of 7.5%", "fixed at 50%"),
    ],
    "Risk 8 xs 4": ["8 xs 4 each risk", "fire losses only", "Net of 'Surplus'", "Event limit of 16", "limit of 40"],
    "Cat 1": ["30 xs 20 each event", "1 reinstatement, at 100%", "3% of subject premium", "Minimum premium of 4.5"],
    "Back-up": ["aggregate deductible of 60", "No reinstatement"],
    "Cat 2": ["2 reinstatements, at 100%, then free", "Rate on line of 5%"],
    "Cat top": ["unlimited xs 150", "Fixed premium of 3", "100% or nothing"],
    "Cat agg": ["Catastrophe aggregate", "20 xs 25 in the year", "Franchise of 3", "Deductible of 1", "at most 19"],
    "Stop loss": ["Stop loss on Motor: 25% xs 80% (percentages of subject premium)"],
}


@pytest.mark.parametrize("name", COVERS)
def test_each_term_is_said_with_its_figure(name):
    assert [words for words in SAID[name] if words not in in_words(COVERS[name])] == []


def test_those_covers_use_every_term():
    unused = [
        term.name for term in fields(Cover) if all(getattr(each, term.name) == term.default for each in COVERS.values())
    ]
    assert unused == []


def test_figures_are_as_typed_and_defaults_are_spelt_out():
    layer = Cover("Free", "occurrence_xl", attachment=12_345_678, limit=2.5e7, price=0)
    assert in_words(layer) == (
        "Catastrophe excess of loss on all underwriting: 25,000,000 xs 12,345,678 each event. Free and unlimited "
        "reinstatements. Fixed premium of 0."
    )
