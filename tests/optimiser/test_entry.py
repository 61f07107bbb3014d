"""New lines, against books that lack them or already write them, and against cases that can be done by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import linemix as lm
from tests.histories import history
from tests.plans import assert_says

RISK = "tvar 90%"
QUOTA = lm.Cover("Quota", "quota_share", of=["A", "New"], commission=0.3, share=0.2)
STOP = lm.Cover("Stop", "aggregate_xl", attachment=150, limit=60, price=4, share=1)
QUARTER = lm.Limit("change", min=-0.25, max=0.25)


def book(seed=0, *, lines=3, new=True, **terms):
    """Two lines that are written, and a third of which the losses were modelled at a premium of 40."""
    rng, premium = np.random.default_rng(seed), np.array([100, 80, 40])
    losses = premium * rng.uniform(0.5, 0.66, 3) * rng.lognormal(0, [0.25, 0.4, 0.5], (100, 3))
    terms = {"premium": premium, "expense_ratio": [0.2] * 3, "segment": [1, 4, 9], "new": [False, False, new]} | terms
    terms = {term: values[:lines] for term, values in terms.items()}
    return lm.Book.from_scenarios(losses[:, :lines], names=["A", "B", "New"][:lines], **terms)


def by_hand(loss=30, **terms):
    """Every loss is certain. Old earns 10% on premium, and New 25% at a loss of 30."""
    terms = {"premium": [100, 40], "new": {"New": True}} | terms
    return lm.Book.from_scenarios([[90, loss], [90, loss]], names=["Old", "New"], **terms)


def best_by_hand(lines, *limits):
    return lm.optimise(lines, risk=RISK, goal="max_profit", limits=[QUARTER, *limits])


def without_new(covers):
    return [replace(cover, of="A") if cover is QUOTA else cover for cover in covers]


@pytest.mark.parametrize("risk", [RISK, "sd", "solvency2"])
@pytest.mark.parametrize("covers", [[], [QUOTA], [STOP]])
def test_today_is_the_book_without_the_new_line(risk, covers):
    fixed = {"fixed_expenses": [3, 2, 5]}
    today = lm.check(book(**fixed), risk=risk, covers=covers)
    lacking = lm.check(book(lines=2, **fixed), risk=risk, covers=without_new(covers))
    pd.testing.assert_frame_equal(today.lines.drop("New"), lacking.lines, check_dtype=False, atol=1e-8)
    assert today.lines.loc["New", ["scale", "premium", "profit", "risk"]].tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("covers", [[], [STOP]])
def test_capital_and_prices_are_those_of_the_book_without_it(covers):
    def tables(lines):
        shares = lm.allocate(lines, risk=RISK, method="all", covers=covers)
        prices = lm.price(lines, cost_of_capital=0.1, method="all", covers=covers, pricing=lm.Pricing(var_level=0.9))
        return shares.table(), prices.table()

    (shares, prices), lacking = tables(book(fixed_expenses=[3, 2, 5])), tables(book(lines=2, fixed_expenses=[3, 2]))
    pd.testing.assert_frame_equal(shares.drop("New"), lacking[0], atol=1e-8)
    assert shares.loc["New"].abs().max() < 1e-8
    pd.testing.assert_frame_equal(prices, lacking[1], atol=1e-8)


def test_covers_are_valued_and_chosen_on_the_book_without_it():
    sweep = lm.Sweep("Sweep", "aggregate_xl", attachments=[210, 230], limits=[30], multiple=1.5)
    asked = {"risk": RISK, "goal": "max_eva", "cost_of_capital": 0.15, "covers": [STOP], "sweeps": [sweep]}
    found, lacking = (
        lm.reinsure(book(fixed_expenses=[3, 2, 5]), **asked),
        lm.reinsure(book(lines=2, fixed_expenses=[3, 2]), **asked),
    )
    assert found.optimum.scale["New"] == 0
    assert found.optimum.entries.empty
    assert (found.optimum.profit, found.optimum.risk) == pytest.approx((lacking.optimum.profit, lacking.optimum.risk))
    assert found.covers["Stop"].break_even_price == pytest.approx(lacking.covers["Stop"].break_even_price)
    pd.testing.assert_frame_equal(found.sweeps["Sweep"].layers, lacking.sweeps["Sweep"].layers)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("risk", "goal", "covers"),
    [
        (RISK, "max_profit", []),
        ("xtvar 90%", "max_return", []),
        ("sd", "max_profit", []),
        (RISK, "max_eva", [QUOTA]),
        (RISK, "max_profit", [STOP]),
    ],
)
def test_entry_is_the_better_of_staying_out_and_paying_the_fixed_expenses(seed, risk, goal, covers):
    if risk == "sd":
        pytest.importorskip("pyscipopt")
    fixed = {"fixed_expenses": [3, 2, 2 + 3 * seed]}
    cap = lm.Limit("risk", max=8 + lm.check(book(seed, **fixed), risk=risk, covers=covers).risk)

    def best(lines, covers):
        found = lm.optimise(lines, risk=risk, goal=goal, cost_of_capital=0.1, covers=covers, limits=[QUARTER, cap])
        scores = {"max_profit": found.profit, "max_eva": found.profit - 0.1 * found.risk}
        return scores.get(goal, found.profit / found.risk)

    written = book(seed, new=False, min_change=[None, None, -1], max_change=[None, None, 0], **fixed)
    either = best(written, covers), best(book(seed, lines=2, **fixed), without_new(covers))
    assert best(book(seed, **fixed), covers) == pytest.approx(max(either), rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "limits", "scale", "break_even"),
    [
        ({}, [], 1, 1),
        ({"max_change": {"New": 0.5}}, [], 1.5, 1),
        ({"expense_ratio": [0, 0.3]}, [], 0, 0.7),
        # Fixed expenses of 4 take ten points of a premium of 40.
        ({"fixed_expenses": [0, 4]}, [], 1, 0.9),
        ({"fixed_expenses": [0, 12]}, [], 0, 0.7),
        # It must beat the 10% of the business that it displaces, of which only 25 can go.
        ({}, [lm.Limit("premium", max="current")], 0.625, 0.9),
        ({"fixed_expenses": [0, 2]}, [lm.Limit("premium", max="current")], 0.625, 0.82),
        ({}, [lm.Limit("turnover", max=0.1)], 0.25, 0.9),
    ],
)
def test_the_size_and_the_break_even_by_hand(terms, limits, scale, break_even):
    entry = best_by_hand(by_hand(**terms), *limits).entries.loc["New"]
    assert (entry["enter"], entry["scale"], entry["premium"]) == pytest.approx((scale > 0, scale, 40 * scale))
    assert entry["loss_ratio"] == pytest.approx(0.75)
    assert entry["break_even_loss_ratio"] == pytest.approx(break_even, abs=1e-3)


def test_a_line_that_cannot_reach_its_viable_size_has_no_break_even():
    entry = best_by_hand(by_hand(min_viable=[0, 30]), lm.Limit("premium", max="current")).entries.loc["New"]
    assert not entry["enter"]
    assert np.isnan(entry["break_even_loss_ratio"])
    assert "even with no expected loss" in entry["note"]


def test_a_min_change_forces_entry_and_says_so():
    best = best_by_hand(by_hand(loss=50, min_change={"New": -0.5}))
    assert best.scale["New"] == pytest.approx(0.5)
    assert_says(best.warnings, "min_change of New forces entry")
    assert "own bounds" in best.entries.loc["New", "note"]


def test_a_change_limit_passes_a_new_line_by_and_says_so_if_it_has_no_other():
    best = best_by_hand(by_hand(), lm.Limit("change", of="New", max=-0.5, name="Pilot"))
    assert best.scale["New"] == 1
    assert_says(best.warnings, "'Pilot' does nothing")


def test_each_frontier_point_is_the_best_at_its_risk():
    lines = book(fixed_expenses=[3, 2, 2])
    points = lm.frontier(lines, risk="xtvar 90%", limits=[QUARTER], points=4).points
    assert points[-1].scale["New"] == 1
    for point in points:
        best = lm.optimise(lines, risk="xtvar 90%", limits=[QUARTER, lm.Limit("risk", max=point.risk * (1 + 1e-9))])
        assert point.profit == pytest.approx(best.profit, rel=1e-6)


def test_an_option_enters_a_new_line_in_so_many_words():
    lines = by_hand(fixed_expenses=[0, 2], group="All")
    changes = {"Whole": {"New": "enter"}, "Part": {"New": "enter 50%"}, "Group": {"All": "+10%"}}
    options = [lm.Option(name, change=change) for name, change in changes.items()]
    found = lm.compare(lines, risk=RISK, options=options, limits=[QUARTER]).options
    assert [found[name].profit for name in ["Today", *changes]] == pytest.approx([10, 18, 13, 11])
    for change, remedy in (({"New": "+10%"}, "nothing to grow from"), ({"Old": "enter"}, "written already")):
        with pytest.raises(lm.InputError, match=remedy):
            lm.compare(lines, risk=RISK, options=[lm.Option("Slip", change=change)], limits=[QUARTER])


def test_a_backtest_measures_the_gain_from_a_book_without_it():
    ratios = np.random.default_rng(1).normal([0.7, 0.5], 0.03, (7, 2))
    past = history(ratios)
    old, new = map(str, past["line"].unique())
    lines = lm.Book.from_history(past, premium=100, expense_ratio=0.2, new={new: True}, fixed_expenses={new: 4})
    held = lm.Limit("change", min=0, max=0)
    found = lm.backtest(lm.Plan(book=lines, risk="sd", limits=[held]), min_years=5)
    assert found.scales[[old, new]].to_numpy() == pytest.approx(1)
    assert found.years["realised"].tolist() == pytest.approx(100 * (0.8 - ratios[5:, 1]) - 4)


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        ({"new": ["no", "perhaps"]}, "Write yes"),
        ({"new": "New"}, 'new={"New": True}'),
        ({"kind": ["underwriting", "reserves"], "premium": [100, 0]}, "cannot be new"),
    ],
)
def test_slips_are_refused(terms, remedy):
    with pytest.raises(lm.InputError) as caught:
        by_hand(**terms)
    assert remedy in str(caught.value)
