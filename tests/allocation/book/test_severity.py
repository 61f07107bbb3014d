"""A severity stress gives the book that would have been read from larger losses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linemix as lm
from tests.plans import assert_says, cells
from tests.treaties import event_book

CLAIMS = pd.DataFrame(
    {"year": [1, 1, 2], "event": [1, 2, 3], "line": "Fire", "risk": [1, 2, 3], "loss": [40, 60, 90], "sum_insured": 100}
)
COVERS = [
    lm.Cover("Cat", "occurrence_xl", attachment=15, limit=20, price=3, reinstatements=[1.0], share=1),
    lm.Cover("Stop", "aggregate_xl", attachment=60, limit=30, price=2, share=0.5, inuring=["Cat"]),
]


def stressed(book, **terms):
    return lm.Stress("Inflation", **terms).applied_to(book, np.zeros(len(book.terms), dtype=bool))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(0.6, 2), st.booleans())
def test_the_covers_see_every_event_and_year_multiplied(seed, severity, sparse):
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(30), rng.poisson(2, 30))
    attritional, events = rng.gamma(4, 2, (30, 3)), rng.pareto(2, (len(year), 3)) * 6
    factor = np.array([severity, 1, severity])

    def net(book):
        return lm.allocate(book, risk="tvar 80%", method="co-measure", covers=COVERS).table()["co-measure"].tolist()

    book = stressed(event_book(attritional, events, year, sparse, premium=30), of=["A", "C"], severity=severity)
    assert net(book) == pytest.approx(net(event_book(attritional * factor, events * factor, year, premium=30)))


def test_single_risks_grow_against_a_retention_that_does_not():
    claims = lm.Book.from_events(CLAIMS, years=2, premium=200)
    cover = lm.Cover("Risk", "risk_xl", attachment=50, limit=100, price=0, share=1)
    worse = stressed(claims, severity=1.5)
    # Claims of 40, 60 and 90 become 60, 90 and 135, and 50 of each is kept.
    assert lm.check(worse, risk="sd", covers=[cover]).profit == pytest.approx(200 - 150 / 2)
    assert_says(worse.warnings, "takes 1 of the losses of Fire past their sums insured")


def test_it_applies_before_the_loss_ratio_and_the_volatility():
    book = lm.Book.from_scenarios([[40.0], [60.0]], premium=100)
    assert cells(stressed(book, severity=1.2, loss_ratio=0.05, volatility=2)).ravel() == pytest.approx([41, 89])


def test_stated_moments_are_multiplied():
    book = stressed(
        lm.Book.from_moments([50, 70], covariance=np.diag([9, 16]), names=["A", "B"], premium=100), of="B", severity=2
    )
    today = lm.check(book, risk="sd")
    assert (today.profit, today.risk) == pytest.approx((10, np.hypot(3, 8)))


def test_a_robust_optimum_allows_for_it():
    book = lm.Book.from_scenarios([[80, 90], [80, 90]], names=["A", "B"], premium=100)
    asked = {"risk": "sd", "goal": "max_profit", "limits": [lm.Limit("premium", max="current")]}
    stresses = [lm.Stress("Inflation", of="A", severity=1.2)]
    assert lm.optimise(book, **asked, stresses=stresses).stresses.loc["Inflation", "optimum_profit"] == pytest.approx(8)
    assert lm.optimise(book, **asked, stresses=stresses, robust=True).scales == pytest.approx([0, 2], abs=1e-6)


def test_slips_are_caught():
    with pytest.raises(lm.InputError, match=r"a tenth more as 1\.1"):
        lm.Stress("Inflation", severity=0)
    assert_says(stressed(lm.Book.from_scenarios([[40.0], [60.0]], premium=100), severity=0.1).warnings, "write 1.1")
