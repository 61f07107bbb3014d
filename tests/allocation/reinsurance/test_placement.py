"""A programme's account, towers and event retention, against figures worked out apart."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import linemix as lm
from allocation.reinsurance.exceedance import Exceedance
from allocation.reinsurance.placement import Placement
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.towers import towers
from tests import programmes

LAYER = lm.Cover("First", "occurrence_xl", attachment=10, limit=20, price=1, share=1)


def placed(book, covers, scale=None):
    programme = Programme(book, covers)
    scale = np.ones(len(book.terms)) if scale is None else np.array(scale)
    return Placement.of(programme, scale, programme.placed, towers(programme))


def one_event_a_year(sizes):
    events = pd.DataFrame({"year": range(len(sizes)), "event": 1, "line": "Home", "loss": sizes})
    return lm.Book.from_events(events, premium=100, expense_ratio=0.3, loss_discount=0.9)


def test_the_account_by_hand():
    quota = lm.Cover("Quota", "quota_share", commission=0.25, share=0.5)
    layer = replace(LAYER, price=None, rate=0.1, reinstatements=[1.0], inuring=["Quota"], share=0.8)
    found = placed(one_event_a_year([20.0, 40.0]), [quota, layer])
    # The layer costs 10% of 50. It sees 10 and 20, so it pays 10 one year in two, and reinstates half its limit.
    assert found.by_cover.loc["First"].tolist() == pytest.approx([-4, -1, 0, 0, 4, -0.4, -1.4])
    assert found.by_cover.loc["Quota"].tolist() == pytest.approx([-50, 0, 12.5, 0, 15, -1.5, -24])
    assert found.account.loc["gross"].tolist() == pytest.approx([100, 0, 0, -30, -30, 3, 43])
    assert found.account.loc["net"].tolist() == pytest.approx([46, -1, 12.5, -30, -11, 1.1, 17.6])


def test_covers_are_sorted_into_towers_and_loss_ratios_into_money():
    book, covers = programmes.book(), programmes.covers()
    found = towers(Programme(book, covers))
    assert {name: tower.covers for name, tower in found.items()} == {
        "Quota share: Motor": ("Motor QS",),
        "Surplus: Commercial": ("Surplus",),
        "Per risk: Commercial": ("Risk 8 xs 4",),
        "Catastrophe: Property": ("Cat 1", "Back-up", "Cat 2", "Cat top"),
        "Catastrophe aggregate: Property": ("Cat agg",),
        "Stop loss: Motor": ("Stop loss",),
    }
    assert [name for tower in found.values() for name in tower.back_ups] == ["Back-up"]
    grown = placed(book, covers, [1.2 if name == "Motor" else 1 for name in book.terms.names])
    subject = 150 * 1.2 * 0.7
    assert grown.covers.loc["Stop loss"].tolist() == pytest.approx(subject * np.array([0, 1, 0.008, 0.8, 0.25]))


def test_a_layer_net_of_another_is_in_a_tower_of_its_own():
    found = towers(Programme(one_event_a_year([5.0, 50.0]), [LAYER, replace(LAYER, name="Next", inuring=["First"])]))
    assert [(name, tower.net_of) for name, tower in found.items()] == [
        ("Catastrophe: all underwriting", ()),
        ("Catastrophe: all underwriting (2)", ("First",)),
    ]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ([{}, {"attachment": 40, "limit": 60, "share": 0.5}], [10, 100, 50, 50]),
        ([{"aggregate_deductible": 5}], [15, 30, 15, 15]),
        ([{"aggregate_limit": 12}], [10, 22, 12, 10]),
        ([{"franchise": 18}], [18, 30, 20, 10]),
        ([{"reinstatements": []}, {"aggregate_deductible": 20}, {"attachment": 30, "share": 0}], [10, 30, 20, 10]),
    ],
)
@pytest.mark.parametrize("ceded", [0, 0.75])
def test_the_event_retention_is_what_the_layers_do_to_such_events(terms, expected, ceded):
    covers = [replace(LAYER, name=f"Layer {at}", inuring=["Quota"], **each) for at, each in enumerate(terms)]
    covers.append(lm.Cover("Quota", "quota_share", share=ceded))
    ((*figures, first, last),) = placed(one_event_a_year([1.0, 2.0]), covers).event_retention.to_numpy()
    assert figures == pytest.approx(expected)
    sizes = np.array([0.999 * first, 1.001 * first, 0.999 * last, last, 2 * last])
    programme = Programme(one_event_a_year(sizes), covers)
    paid = sizes * (1 - ceded) - Exceedance.of(programme, np.ones(1), programme.placed).largest
    assert paid[[0, 3, 4]] == pytest.approx([0, expected[2], expected[2]], abs=1e-9)
    assert 1e-6 < paid[1] < paid[2] < paid[3] - 1e-6


def test_no_figure_is_given_where_there_is_none():
    book = one_event_a_year([5.0, 50.0])
    assert placed(book, [replace(LAYER, share=0)]).event_retention.isna().all(axis=None)
    unlimited = placed(book, [replace(LAYER, limit=np.inf)]).event_retention.iloc[0]
    assert unlimited.tolist() == pytest.approx([10, np.inf, np.nan, np.nan, 10, np.inf], nan_ok=True)
    per_risk = replace(LAYER, name="Risk", kind="risk_xl")
    after = placed(book, [per_risk, replace(LAYER, inuring=["Risk"])]).event_retention.iloc[0]
    assert after.tolist() == pytest.approx([10, 30, 20, 10, np.nan, np.nan], nan_ok=True)
