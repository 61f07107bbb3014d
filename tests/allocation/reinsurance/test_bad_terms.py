"""What a buyer might mistype is refused, with the cover's name and the cause."""

import math

import numpy as np
import pandas as pd
import pytest

import linemix as lm
from tests.treaties import insco, rich_tables

CLAIMS, ATTRITIONAL = rich_tables(np.random.default_rng(0))
SLIDE = [[0.55, 0.35], [0.70, 0.20]]


def profile(**columns):
    return pd.DataFrame({"sum_insured": [5, 30], "premium": [40, 80]} | columns)


def book_of(claims):
    return lm.Book.from_events(claims, scenarios=ATTRITIONAL, premium=30)


BOOK = book_of(CLAIMS)
SOUND = {
    "quota_share": {},
    "surplus": {"retention": 8, "surplus_lines": 4, "profile": profile()},
    "risk_xl": {"attachment": 3, "limit": 6, "price": 3},
    "occurrence_xl": {"attachment": 15, "limit": 10, "price": 5},
    "aggregate_xl": {"attachment": 80, "limit": 20, "price": 5},
}


def cover(kind, name="Treaty", **terms):
    return lm.Cover(name, kind, **SOUND[kind] | {"share": 1} | terms)


def check(book, *covers):
    return lm.check(book, covers=covers, risk="tvar 80%")


def refusal(book, kind, terms):
    with pytest.raises(lm.InputError, match="'Treaty'") as caught:
        check(book, cover(kind, **terms))
    return str(caught.value)


@pytest.mark.parametrize("kind", SOUND)
def test_the_terms_that_these_tests_spoil_are_sound(kind):
    assert check(BOOK, cover(kind)).covers == {"Treaty": 1}


@pytest.mark.parametrize("kind", ["quota_share", "surplus"])
@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"sliding_scale": SLIDE[::-1]}, "out of order: 20% at a loss ratio of 70% is followed by 35% at 55%"),
        ({"sliding_scale": [[0.55, 0.20], [0.70, 0.35]]}, "out of order"),
        ({"sliding_scale": [[0.55, 0.35], [0.55, 0.20]]}, "out of order"),
        ({"sliding_scale": [point[::-1] for point in SLIDE]}, "out of order"),
        ({"sliding_scale": SLIDE[:1]}, "two or more points"),
        ({"sliding_scale": SLIDE[0]}, "two figures are needed"),
        ({"sliding_scale": [[55, 35], [70, 20]]}, "such as [[0.55, 0.35]"),
        ({"sliding_scale": [[math.nan, 0.35], [0.70, 0.20]]}, "not a number"),
        ({"sliding_scale": SLIDE, "commission": 0.3}, "takes the place of its commission"),
        ({"corridor": [0.7, 0.6]}, "lower end first"),
        ({"corridor": [60, 70]}, "such as [0.6, 0.7]"),
        ({"corridor": 0.6}, "two figures are needed"),
        ({"corridor_share": 0.5}, "corridor of 'Treaty' is missing"),
        ({"corridor": [0.6, 0.7], "corridor_share": 50}, "write 25% as 0.25"),
        ({"loss_ratio_cap": 150}, "write 120% as 1.2"),
        ({"loss_ratio_cap": 0}, "above 0"),
        ({"commission": 30}, "write 25% as 0.25"),
        ({"profit_commission": 20}, "write 25% as 0.25"),
        ({"profit_commission": 0.2, "reinsurer_margin": 5}, "write 25% as 0.25"),
        ({"reinsurer_margin": 0.05}, "Give profit_commission too"),
        ({"subject_premium": "nett"}, "Did you mean 'net'"),
        ({"subject_premium": 100}, "gross or net"),
        ({"event_cap": 0}, "above 0"),
        ({"rate": 0.1}, "does not apply"),
    ],
)
def test_proportional_terms(kind, terms, cause):
    assert cause in refusal(BOOK, kind, terms)


@pytest.mark.parametrize("kind", ["risk_xl", "occurrence_xl", "aggregate_xl"])
@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"rate": 0.1}, "second price: it has price and rate."),
        ({"rate_on_line": 0.1}, "second price: it has price and rate_on_line"),
        ({"price": None, "rate": 0.1, "rate_on_line": 0.1}, "second price"),
        ({"price": None}, "is missing"),
        ({"price": None, "rate": 4}, "write 25% as 0.25"),
        ({"price": None, "rate_on_line": 15}, "write 25% as 0.25"),
        ({"price": None, "rate_on_line": 0.1, "limit": math.inf}, "no limit"),
        ({"price": None, "rate": 0.1, "minimum_premium": -1}, "0 or more"),
        ({"minimum_premium": 1}, "applies only to a rate on premium"),
        ({"profit_commission": 0.2}, "only to quota_share and surplus"),
    ],
)
def test_prices(kind, terms, cause):
    assert cause in refusal(BOOK, kind, terms)


@pytest.mark.parametrize(
    ("kind", "term"),
    [
        *((kind, term) for kind in ("risk_xl", "occurrence_xl") for term in ("attachment", "limit", "price")),
        *(("risk_xl", term) for term in ("event_limit", "aggregate_limit", "aggregate_deductible", "minimum_premium")),
        *(("aggregate_xl", term) for term in ("price", "franchise", "event_deductible", "event_cap")),
        ("occurrence_xl", "franchise"),
        ("quota_share", "event_cap"),
        ("surplus", "retention"),
    ],
)
def test_a_percentage_in_a_money_term(kind, term):
    assert f"{term} of 'Treaty' is '15%': a percentage, where" in refusal(BOOK, kind, {term: "15%"})


@pytest.mark.parametrize(
    ("kind", "terms", "cause"),
    [
        *((kind, {"perils": "wnd"}, "which no event has. Did you mean 'wind'?") for kind in SOUND),
        ("occurrence_xl", {"perils": ["wind", "quake"]}, "'quake', which no event has"),
        ("occurrence_xl", {"perils": []}, "nothing would reach it"),
        ("occurrence_xl", {"perils": "attritional"}, "never reach it"),
        ("risk_xl", {"perils": ["fire", "attritional"]}, "never reach it"),
        ("aggregate_xl", {"perils": ["wind", "attritional"], "franchise": 3}, "cannot meet a franchise"),
        ("occurrence_xl", {"event_limit": 20}, "only to risk_xl"),
        ("occurrence_xl", {"event_deductible": 2}, "only to aggregate_xl"),
        ("risk_xl", {"franchise": 2}, "only to occurrence_xl and aggregate_xl"),
        ("risk_xl", {"event_limit": 0}, "above 0"),
        ("risk_xl", {"aggregate_limit": 0}, "above 0"),
        ("aggregate_xl", {"aggregate_limit": 5}, "only to risk_xl and occurrence_xl"),
        ("aggregate_xl", {"attachment": "eighty%"}, 'as "80%"'),
        ("aggregate_xl", {"attachment": "-5%"}, 'as "80%"'),
        ("aggregate_xl", {"limit": "0%"}, "above 0"),
        ("quota_share", {"retention": 3}, "only to surplus"),
        ("surplus", {"retention": None}, "retention of 'Treaty' is missing"),
        ("surplus", {"retention": 0}, "above 0"),
        ("surplus", {"surplus_lines": None}, "how many times the retention"),
        ("surplus", {"surplus_lines": 0}, "how many times the retention"),
        ("surplus", {"profile": None}, "table of premium by band"),
        ("surplus", {"profile": profile().drop(columns="premium")}, "with the columns sum_insured"),
        ("surplus", {"profile": profile(premium=[0, 0])}, "has no premium"),
        ("surplus", {"profile": profile(premium=[1, -3])}, "Band 2 needs"),
        ("surplus", {"profile": profile(sum_insured=["0-5", "5-30"])}, "'0-5', not a number"),
        ("surplus", {"profile": profile(line=["A", "B"])}, "no premium for C"),
    ],
)
def test_the_terms_of_one_kind(kind, terms, cause):
    assert cause in refusal(BOOK, kind, terms)


MOMENTS = lm.Book.from_moments([60.0], np.eye(1), premium=100)
RESERVES = lm.Book.from_scenarios([[1, 2], [3, 4]], names=["A", "R"], premium=[5, 0], kind={"R": "reserves"})


@pytest.mark.parametrize(
    ("book", "kind", "terms", "cause"),
    [
        (book_of(CLAIMS.drop(columns="sum_insured")), "surplus", {}, "a column headed sum_insured"),
        (book_of(CLAIMS.assign(sum_insured=np.nan)), "surplus", {}, "no loss of its lines has one"),
        (book_of(CLAIMS.assign(sum_insured=50.0 + CLAIMS.index)), "surplus", {}, "one risk has two"),
        (insco(), "surplus", {}, "a column headed sum_insured"),
        (insco(), "risk_xl", {}, "no event loss table"),
        (insco(), "quota_share", {"event_cap": 3}, "no event loss table"),
        (insco(), "aggregate_xl", {"franchise": 3}, "no event loss table"),
        (insco(), "aggregate_xl", {"perils": "wind"}, "a column headed peril"),
        (MOMENTS, "quota_share", {"sliding_scale": SLIDE}, "needs scenarios"),
        (MOMENTS, "quota_share", {"corridor": [0.5, 0.6]}, "needs scenarios"),
        (RESERVES, "aggregate_xl", {"of": "R", "price": None, "rate": 0.1}, "no premium to rate it on"),
        (RESERVES, "aggregate_xl", {"of": "R", "attachment": "80%"}, "no premium"),
    ],
)
def test_a_book_that_lacks_what_the_terms_need(book, kind, terms, cause):
    assert cause in refusal(book, kind, terms)


@pytest.mark.parametrize(
    ("covers", "cause"),
    [
        ([cover("surplus", "First"), cover("surplus", retention=40, inuring="First")], "second surplus stacks"),
        ([cover("surplus", "First"), cover("surplus", retention=30)], "200% of the same part"),
        ([cover("aggregate_xl", "Stop"), cover("risk_xl", inuring="Stop")], "cannot recover before"),
        ([cover("aggregate_xl", "Stop"), cover("quota_share", event_cap=9, inuring="Stop")], "cannot recover before"),
        ([cover("risk_xl", "Risk"), cover("occurrence_xl")], "200% of the same part"),
        ([cover("quota_share", "Wind", perils="wind"), cover("quota_share", perils="fire")], "200% of the same part"),
        ([cover("aggregate_xl", "Money"), cover("aggregate_xl", attachment="150%")], "200% of the same part"),
    ],
)
def test_covers_that_do_not_fit_together(covers, cause):
    with pytest.raises(lm.InputError, match=cause):
        check(BOOK, *covers)
