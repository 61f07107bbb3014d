"""Stresses on lines that have events or lie under a layer, where no loss may fall below zero."""

import pickle
import tracemalloc
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import brentq

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.core.wording import figure
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from frontiers.uncertainty import assess
from optimiser import Limit, Stress, optimise
from tests.matrix_checks import assert_same_answers
from tests.treaties import by_loop, event_book, random_book, random_programme

FIXED = Limit("change", min=0, max=0)
LINES = 3
EVERY = np.ones(LINES, dtype=bool)

seeds = st.integers(0, 2**32 - 1)
#: Every line's loss ratio is 65%, so the lowest shift leaves no loss at all.
loss_ratios = st.sampled_from([0.0, -0.65]) | st.floats(-0.6, 1)
volatilities = st.sampled_from([1.0, 0.0, 50.0]) | st.floats(0, 3)


@dataclass(frozen=True)
class Tables:
    attritional: np.ndarray
    events: np.ndarray
    year: np.ndarray
    weights: np.ndarray
    discount: np.ndarray
    sparse: bool

    @classmethod
    def drawn(cls, seed, kinds=("events", "yearly", "both"), recoveries=False):
        """Whole amounts make ties, and weights of zero stand for the years that a fold leaves out."""
        rng = np.random.default_rng(seed)
        years, kind = int(rng.integers(2, 25)), rng.choice(kinds, LINES)
        year = np.sort(np.append(np.repeat(np.arange(years), rng.poisson(rng.uniform(0.1, 2), years)), 0))
        events = (0.5 + rng.pareto(1.5, (len(year), LINES))) * 8 * (rng.random((len(year), LINES)) < 0.7)
        events[0] += 5
        attritional = rng.gamma(rng.uniform(0.3, 6), 3, (years, LINES)) * (rng.random((years, LINES)) < 0.9)
        attritional[0] += 1
        if recoveries:
            attritional[1:] -= 2 * rng.random((years - 1, LINES))
            events[1:] *= np.where(rng.random(events[1:].shape) < 0.1, -0.1, 1)
        if rng.random() < 0.3:
            events, attritional = np.round(events), np.round(attritional)
        weights = [np.ones(years), rng.uniform(0.01, 1, years), rng.poisson(1, years) * 1.0][rng.integers(3)]
        weights[0] = max(weights[0], 1.0)
        discount, sparse = rng.uniform(0.8, 1, LINES), rng.random() < 0.4
        return cls(attritional * (kind != "events"), events * (kind != "yearly"), year, weights, discount, sparse)

    def book(self):
        book = event_book(self.attritional, self.events, self.year, self.sparse, loss_discount=self.discount, premium=1)
        book = book.reweighted(self.weights / self.weights.sum())
        assume((book.losses.mean > 0).all())
        return replace(book, terms=replace(book.terms, premium=book.losses.mean / 0.65))


def stress_all(book, loss_ratio, volatility):
    return book.stressed(EVERY, loss_ratio, volatility, layered=EVERY)


def years_of(book):
    return book.losses.columns(np.arange(len(book.terms)))


def events_by_year(book):
    totals = np.zeros((book.losses.count, len(book.terms)))
    for year, event in zip(book.events.year, book.events.losses.toarray(), strict=True):
        totals[year] += event
    return totals


def sds(book):
    years, chances = years_of(book), book.losses.probabilities()
    return np.sqrt(chances @ (years - chances @ years) ** 2)


def size_of(book):
    return np.abs(years_of(book)).max()


@given(seeds, loss_ratios, volatilities, st.booleans())
def test_the_mean_is_exact_and_no_loss_falls_below_zero_or_below_its_events(seed, loss_ratio, volatility, recoveries):
    book = Tables.drawn(seed, recoveries=recoveries).book()
    stressed, slack = stress_all(book, loss_ratio, volatility), 1e-9 * size_of(book)
    before, after = years_of(book), years_of(stressed)
    mean = book.losses.mean + loss_ratio * book.terms.premium
    assert stressed.losses.mean == pytest.approx(mean, abs=slack)
    assert book.losses.probabilities() @ after == pytest.approx(mean, abs=slack)
    assert (after >= np.minimum(before, 0) - slack).all()
    assert (stressed.events.losses.toarray() >= np.minimum(book.events.losses.toarray(), 0)).all()
    assert (events_by_year(stressed) <= after + slack)[events_by_year(book) <= before].all()


@given(seeds, loss_ratios)
def test_events_take_their_share_of_the_loss_ratio(seed, loss_ratio):
    book = Tables.drawn(seed).book()
    stressed, counted = stress_all(book, loss_ratio, 1), book.losses.probabilities()[book.events.year] > 0
    expected = book.events.losses.toarray() * (0.65 + loss_ratio) / 0.65
    assert stressed.events.losses.toarray()[counted] == pytest.approx(expected[counted], abs=1e-9 * size_of(book))


def nearest_spread(years, chances, mean, asked, events_only):
    """The standard deviation nearest to ``asked`` among losses of zero or more, in the same order, with this mean."""
    worst = years[chances > 0].max()
    most = mean * np.sqrt(max(0.0, 1 / chances[np.isclose(years, worst, rtol=1e-12)].sum() - 1))
    least = mean * np.sqrt(max(0.0, 1 / chances[years > 0].sum() - 1)) if events_only else 0.0
    return min(max(asked, least), most)


def cut_evenly(years, chances, mean):
    """The same amount off every year, stopping at zero, so as to leave this mean."""
    cut = brentq(lambda cut: chances @ np.maximum(years - cut, 0) - mean, -1, years.max() + 1, xtol=1e-12)
    return np.maximum(years - cut, 0)


@given(seeds, st.floats(-0.6, 0))
def test_a_saving_makes_no_year_worse(seed, loss_ratio):
    book = Tables.drawn(seed).book()
    assert (years_of(stress_all(book, loss_ratio, 1)) <= years_of(book) + 1e-9 * size_of(book)).all()


@given(seeds, loss_ratios, volatilities)
def test_the_spread_goes_as_far_as_it_can_and_any_other_multiple_is_told(seed, loss_ratio, volatility):
    tables = Tables.drawn(seed)
    book, chances = tables.book(), tables.weights / tables.weights.sum()
    stressed = stress_all(book, loss_ratio, volatility)
    said = " ".join(stressed.warnings)
    for line, name in enumerate(book.terms.names):
        start = stress_all(book, loss_ratio, 1) if tables.events[:, line].any() else book
        events_only = not tables.attritional[chances > 0, line].any()
        mean, asked = max(0.0, stressed.losses.mean[line]), volatility * sds(start)[line]
        reached, slack = sds(stressed)[line], 1e-6 * size_of(book)
        if loss_ratio < 0 and not tables.events[chances[tables.year] > 0, line].any():
            spread_out = years_of(stress_all(book, 0, volatility))[:, line]
            assert years_of(stressed)[chances > 0, line] == pytest.approx(
                cut_evenly(spread_out, chances, mean)[chances > 0], abs=slack
            )
        elif mean > slack:
            nearest = nearest_spread(years_of(start)[:, line], chances, mean, asked, events_only)
            assert reached == pytest.approx(nearest, abs=slack)
        if sds(book)[line] > slack and reached > slack:
            multiple = reached / sds(book)[line]
            told = [float(part.split()[0].strip(",").replace(",", "")) for part in said.split(f"{name} by ")[1:]]
            assert (told or [volatility]) == pytest.approx([multiple], rel=1.1e-3, abs=2e-6)


@given(seeds, st.floats(-0.6, 1), volatilities)
def test_years_that_stay_above_zero_follow_the_plain_rule(seed, loss_ratio, volatility):
    book = Tables.drawn(seed, kinds=["yearly"]).book()
    mean = book.losses.mean
    plain = mean + volatility * (years_of(book) - mean) + loss_ratio * book.terms.premium
    clear, slack = (plain >= 0).all(axis=0), 1e-9 * size_of(book)
    counted = book.losses.probabilities() > 0
    bounded = years_of(stress_all(book, loss_ratio, volatility))
    assert bounded[counted][:, clear] == pytest.approx(plain[counted][:, clear], abs=slack)
    assert years_of(book.stressed(EVERY, loss_ratio, volatility)) == pytest.approx(plain, abs=slack)


@given(seeds, st.floats(1, 5))
def test_volatility_makes_the_worst_years_events_larger(seed, volatility):
    book = Tables.drawn(seed, kinds=["events"]).book()
    stressed, counted = stress_all(book, 0, volatility), book.losses.probabilities() > 0
    for line in range(LINES):
        worst = book.events.year == np.argmax(years_of(book)[:, line] * counted)
        before, after = (each.events.losses.toarray()[worst, line] for each in (book, stressed))
        assert (after >= before * (1 - 1e-9)).all()
        if sds(stressed)[line] > sds(book)[line] * 1.001 + 1e-9:
            assert (after > before)[before > 0].all()


@given(seeds, loss_ratios, volatilities, st.sampled_from(["occurrence_xl", "aggregate_xl"]))
def test_a_layer_that_takes_every_loss_leaves_the_same_profit(seed, loss_ratio, volatility, kind):
    book = Tables.drawn(seed, kinds=["events"] if kind == "occurrence_xl" else ["events", "yearly", "both"]).book()
    layer = Cover("All", kind, attachment=0, limit=np.inf, price=7, share=1, min_share=1)
    stress = Stress("Any", loss_ratio=loss_ratio, volatility=volatility)
    best = optimise(book, risk="tvar 80%", limits=[FIXED], covers=[layer], stresses=[stress])
    kept = book.terms.premium.sum() - 7
    assert best.stresses.loc["Any"].tolist() == pytest.approx([kept, -kept] * 2, abs=1e-8 * size_of(book))


@given(seeds, loss_ratios, volatilities)
def test_recoveries_match_a_plain_loop_and_never_pass_the_losses(seed, loss_ratio, volatility):
    rng, book = np.random.default_rng(seed), Tables.drawn(seed).book()
    programme, shares = random_programme(rng, book, count=3)
    stressed, scale = stress_all(book, loss_ratio, volatility), rng.uniform(0.5, 1.5, LINES)
    recovered, net = by_loop(stressed, programme.covers, scale, shares)
    slack = 1e-8 * size_of(book)
    assert (sum(recovered.values()) <= years_of(stressed) * scale + slack).all()
    found = Programme(stressed, programme.covers).net_book(scale, shares).net.totals(np.ones(LINES))
    assert found == pytest.approx(net.sum(axis=1), abs=slack)


@given(seeds, st.floats(-1, 1), st.floats(-1, 1), st.booleans())
def test_no_stress_changes_nothing_and_a_small_one_changes_little(seed, on_mean, on_spread, recoveries):
    book = Tables.drawn(seed, recoveries=recoveries).book()
    same = stress_all(book, 0, 1)
    assert (years_of(same) == years_of(book)).all()
    assert (same.events.losses != book.events.losses).nnz == 0
    near, counted = stress_all(book, 1e-9 * on_mean, 1 + 1e-9 * on_spread), book.losses.probabilities() > 0
    slack = 1e-4 * size_of(book)
    assert years_of(near)[counted] == pytest.approx(years_of(book)[counted], abs=slack)
    rows = counted[book.events.year]
    assert near.events.losses.toarray()[rows] == pytest.approx(book.events.losses.toarray()[rows], abs=slack)
    assert not near.warnings


@given(seeds, loss_ratios, volatilities, st.sampled_from([1e-6, 0.1, 3e9]))
def test_row_order_the_money_unit_and_years_left_out_do_not_matter(seed, loss_ratio, volatility, unit):
    tables, rng = Tables.drawn(seed), np.random.default_rng(seed)
    book = tables.book()
    kept = rng.permutation(np.flatnonzero(tables.weights))
    rows = np.concatenate([rng.permutation(np.flatnonzero(tables.year == year)) for year in kept])
    year = np.array([kept.tolist().index(each) for each in tables.year[rows]])
    attritional, events = tables.attritional[kept] * unit, tables.events[rows] * unit
    other = Tables(attritional, events, year, tables.weights[kept], tables.discount, not tables.sparse).book()
    first, second = (stress_all(each, loss_ratio, volatility) for each in (book, other))
    slack = 1e-6 * size_of(book)
    assert years_of(second) / unit == pytest.approx(years_of(first)[kept], abs=slack)
    assert second.events.losses.toarray() / unit == pytest.approx(first.events.losses.toarray()[rows], abs=slack)


def tvar(totals, chances, level):
    return min(cut + chances @ np.maximum(totals - cut, 0) / (1 - level) for cut in totals)


@given(seeds, st.floats(-0.6, 1), volatilities, st.sampled_from(["max_profit", "min_risk", "max_eva"]))
def test_the_robust_programme_has_the_best_worst_case_by_a_plain_loop(seed, loss_ratio, volatility, goal):
    rng, book = np.random.default_rng(seed), Tables.drawn(seed).book()
    terms = {"attachment": rng.uniform(0, 20), "limit": rng.uniform(5, 60)}
    covers = [
        Cover("Cat", "occurrence_xl", of=["A", "B"], price=rng.uniform(0, 8), reinstatements=[1.0], **terms),
        Cover("Stop", "aggregate_xl", of="C", price=rng.uniform(0, 8), **terms),
    ]
    question = {"risk": "tvar 80%", "goal": goal, "cost_of_capital": 0.1, "limits": [FIXED], "covers": covers}
    best = optimise(
        book, stresses=[Stress("Any", loss_ratio=loss_ratio, volatility=volatility)], robust=True, **question
    )
    chances, views = book.losses.probabilities(), [book, stress_all(book, loss_ratio, volatility)]

    def totals(view, shares):
        return by_loop(view, covers, np.ones(LINES), np.array(shares))[1].sum(axis=1)

    # The two layers are apart, so each view's net loss is linear in their shares.
    corners = [np.array([totals(view, shares) for shares in ([0, 0], [1, 0], [0, 1])]) for view in views]

    def worst(first, second):
        nets = [np.array([1 - first - second, first, second]) @ each for each in corners]
        on_profit, on_risk = {"max_profit": (1, 0), "min_risk": (0, 1), "max_eva": (1, 0.1)}[goal]
        return min(-on_profit * (chances @ net) - on_risk * tvar(net, chances, 0.8) for net in nets)

    steps, slack = np.linspace(0, 1, 5), 1e-5 * size_of(book)
    assert worst(*best.shares) >= max(worst(first, second) for first in steps for second in steps) - slack
    net = totals(views[1], best.shares)
    shown = best.stresses.loc["Any", ["optimum_profit", "optimum_risk"]].tolist()
    assert shown == pytest.approx([-chances @ net, tvar(net, chances, 0.8)], abs=slack)


def two_events():
    events = pd.DataFrame({"year": [1, 2], "event": [1, 2], "line": "Cat", "loss": [100.0, 200]})
    return Book.from_events(events, years=10, premium=50)


@pytest.mark.parametrize(
    ("terms", "events", "multiple", "cause"),
    [
        ({"volatility": 1.5}, [0, 300], np.sqrt(8100 / 4100), "no loss may fall below zero"),
        ({"volatility": 0.5}, [150, 150], np.sqrt(3600 / 4100), "no event is added"),
        ({"loss_ratio": 0.3}, [150, 300], 1.5, "Events move with the loss ratio"),
    ],
)
def test_the_result_says_how_far_the_spread_really_moved(terms, events, multiple, cause):
    best = optimise(two_events(), risk="sd", limits=[FIXED], stresses=[Stress("Storms", **terms)])
    assert best.stressed["Storms"][0].study.book.events.losses.toarray()[:, 0] == pytest.approx(events)
    assert best.stresses.loc["Storms", "current_risk"] == pytest.approx(multiple * best.current.risk)
    (warning,) = (each for each in pickle.loads(pickle.dumps(best)).warnings if "Storms" in each)
    assert f"multiplies the spread of Cat by {figure(multiple)}," in warning
    assert cause in warning


def test_events_and_attritional_losses_each_spread_about_their_own_mean():
    book = event_book([[90], [110], [100], [100]], [[10], [30]], [0, 1], premium=150)
    stressed = book.stressed(np.array([True]), 0, 1.5)
    assert years_of(stressed)[:, 0] == pytest.approx(110 + 1.5 * (years_of(book)[:, 0] - 110))
    assert stressed.events.losses.toarray()[:, 0] == pytest.approx([10, 40])
    assert not stressed.warnings


def test_a_low_aggregate_layer_recovers_no_more_than_the_line_loses():
    book = Book.from_scenarios([[2], [4], [6], [28]], premium=15)
    layer = Cover("Ground up", "aggregate_xl", attachment=0, limit=np.inf, price=11, share=1, min_share=1)
    stresses = [Stress("Wild", volatility=1.5), Stress("Calm", loss_ratio=-0.2)]
    best = optimise(book, risk="sd", limits=[FIXED], covers=[layer], stresses=stresses)
    assert best.stresses["current_profit"].tolist() == pytest.approx([4, 4])
    gross = [today.study.book for today, _ in best.stressed.values()]
    assert sds(gross[0]) == pytest.approx(1.5 * sds(book))
    assert years_of(gross[1])[:, 0] == pytest.approx([0, 2 / 3, 8 / 3, 74 / 3])


def test_a_loss_ratio_that_leaves_less_than_no_loss_is_refused_only_where_it_matters():
    question = {"risk": "sd", "limits": [FIXED], "stresses": [Stress("Too kind", loss_ratio=-0.7)]}
    yearly = Book.from_scenarios([[10], [50]], premium=50, names=["Cat"])
    layer = Cover("Stop", "aggregate_xl", attachment=40, limit=10, price=1)
    for book, covers in [(two_events(), []), (yearly, [layer])]:
        with pytest.raises(InputError, match=r"'Too kind' would take the expected loss of Cat from 30 to -5\..* 60%"):
            optimise(book, covers=covers, **question)
    assert optimise(yearly, **question).stresses["current_profit"].tolist() == pytest.approx([55])


@pytest.mark.parametrize("kind", ["reserves", "assets"])
def test_reserves_and_assets_that_can_gain_keep_the_plain_rule_under_a_layer(kind):
    moves = np.array([-6.0, -2, 0, 12])
    book = Book.from_scenarios(np.column_stack([[5.0] * 4, moves]), premium=[9, 0], kind=["underwriting", kind])
    name = book.terms.names[1]
    layer = Cover("Adverse", "aggregate_xl", of=name, attachment=10, limit=50, price=1, share=1, min_share=1)
    best = optimise(book, risk="sd", limits=[FIXED], covers=[layer], stresses=[Stress("Wild", of=name, volatility=2)])
    kept = np.minimum(1 + 2 * (moves - 1), 10)
    assert best.stresses.loc["Wild"].tolist()[:2] == pytest.approx([9 - 5 - 1 - kept.mean(), kept.std()])


def test_a_simulated_book_under_a_layer_keeps_its_mean_and_stays_above_zero():
    book = Book.from_moments([60, 30, 10], correlation=0.2, cv=[0.1, 0.8, 1], premium=100).simulate(2_000)
    stressed = stress_all(book, 0.05, 2)
    assert years_of(stressed).mean(axis=0) == pytest.approx([65, 35, 15])
    assert years_of(stressed).min() > -1e-9
    assert np.sqrt(np.diag(stressed.losses.covariance)) == pytest.approx(2 * sds(book))


def test_a_robust_answer_is_assessed_on_folds_and_resamples():
    rng = np.random.default_rng(0)
    year = np.repeat(np.arange(60), rng.poisson(1, 60))
    book = event_book(np.zeros((60, 2)), rng.pareto(2, (len(year), 2)) * 10, year, premium=20)
    layer = Cover("Cat", "occurrence_xl", attachment=20, limit=60, price=5)
    question = {"risk": "tvar 80%", "goal": "min_risk", "limits": [FIXED], "covers": [layer]}
    best = optimise(book, stresses=[Stress("Wild", loss_ratio=0.1, volatility=1.3)], robust=True, **question)
    sure = assess(best, folds=3, resamples=3)
    assert (sure.holdout.failed, sure.bands.failed) == (0, 0)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_stressed_matrix_answers_as_its_cells_do(sparse):
    book = random_book(np.random.default_rng(3), years=60, lines=LINES, sparse=sparse)
    losses = stress_all(book, 0.1, 1.7).losses
    assert_same_answers(losses.scenarios, losses.scenarios.columns(np.arange(LINES)))


@pytest.mark.parametrize("volatility", [0.8, 1.3])
@pytest.mark.parametrize("sparse", [False, True])
def test_a_big_matrix_is_not_copied(monkeypatch, sparse, volatility):
    monkeypatch.setattr("allocation.book.stress._BATCH_CELLS", 20_000)
    rng, shape = np.random.default_rng(0), (10_000, 150)
    cells = sp.random_array(shape, density=0.01, rng=rng) if sparse else rng.gamma(2, size=shape)
    book, every = Book.from_scenarios(cells, premium=3), np.ones(shape[1], dtype=bool)
    tracemalloc.start()
    stressed = book.stressed(every, 0, volatility, layered=every)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * shape[0] * shape[1] / 2
    assert np.sqrt(np.diag(stressed.losses.covariance)) == pytest.approx(volatility * sds(book))
