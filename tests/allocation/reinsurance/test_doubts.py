"""Covers that were probably entered as something other than what was meant."""

import pandas as pd
import pytest

import linemix as lm

EVENTS = pd.DataFrame(
    {"year": [1, 2], "event": [1, 2], "line": "A", "peril": ["fire", "wind"], "sum_insured": [5, None], "loss": [4, 16]}
)
BOOK = lm.Book.from_events(EVENTS, years=4, premium=100)
LAYER = {"kind": "occurrence_xl", "attachment": 5, "limit": 10, "price": 9}
SURPLUS = {"kind": "surplus", "retention": 1, "surplus_lines": 4}


def warnings(terms):
    return [each for each in lm.check(BOOK, covers=[lm.Cover("C", **terms)], risk="sd").warnings if "'C'" in each]


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        (LAYER | {"price": 2}, "expects to recover 2.5 for a cost of 2"),
        (LAYER | {"price": 11}, "costs 11, which is more than its limit of 10"),
        (LAYER | {"price": None, "rate": 0.5, "limit": 90}, "50% of its lines' premium"),
        (LAYER | {"attachment": 5000}, "pays nothing in any scenario"),
        (LAYER | {"limit": 1e7}, "far beyond its lines' size"),
        (LAYER | {"reinstatements": [2]}, "one reinstatement, at 200%"),
        ({"kind": "quota_share", "commission": 0.96}, "expects to recover 5 for a cost of 4"),
        (LAYER | {"reinstatements": [1], "aggregate_limit": 10}, "restore nothing"),
        (LAYER | {"reinstatements": [], "aggregate_limit": 30}, "allows for 2 reinstatements, and it lists 0"),
        ({"kind": "stop_loss", "attachment": "10%", "limit": 0.4, "price": 1}, 'write "40%"'),
        ({"kind": "quota_share", "perils": "wind"}, "cedes the premium for all perils"),
        (SURPLUS | {"profile": [(1, 50), (5, 50)]}, "80% of the expected loss has no sum insured"),
        (SURPLUS | {"profile": [(5, 10)]}, "has a premium of 10 for A, and the plan has 100"),
    ],
)
def test_a_doubt_is_told(terms, said):
    assert any(said in warning for warning in warnings(terms))


@pytest.mark.parametrize(
    "terms",
    [
        LAYER | {"price": 2.5},
        LAYER | {"price": 2.1, "reinstatements": [1]},
        LAYER | {"reinstatements": [1], "aggregate_limit": 15},
    ],
)
def test_a_fair_cover_earns_none(terms):
    assert warnings(terms) == []
