"""Options compared, against figures by hand and a grid."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import linemix as lm

HELD = lm.Limit("premium", min="current", max="current")
LOSSES = [[0, 0], [0, 0], [0, 28], [36, 0]]


def two_lines(**terms):
    """At scales (a, b), profit is a + 3 b, and tvar 75% is max(36 a, 28 b) - 10 (a + b)."""
    return lm.Book.from_scenarios(LOSSES, premium={"A": 10, "B": 10}, **terms)


def at(name, a, b):
    return lm.Option(name, change={"A": f"{100 * (a - 1)}%", "B": f"{100 * (b - 1)}%"})


def rivals(*options, **settings):
    """Losses are 45 a year, and one year in ten has an event of 110 too."""
    events = pd.DataFrame({"year": [10], "event": [1], "line": ["Home"], "loss": [110.0]})
    yearly = pd.DataFrame({"Home": [45.0] * 10}, index=range(1, 11))
    book = lm.Book.from_events(events, years=10, scenarios=yearly, premium=100, expense_ratio=0.3)
    covers = [
        lm.Cover(name, "occurrence_xl", attachment=attachment, limit=50, price=price, all_or_nothing=True)
        for name, attachment, price in (("A1", 10, 6), ("A2", 60, 9), ("B1", 10, 9), ("B2", 60, 6.5))
    ]
    options = options or [lm.Option(name, covers={f"{name}1": 1, f"{name}2": "100%"}) for name in "BA"]
    return lm.compare(book, options=options, covers=covers, risk="tvar 90%", cost_of_capital=0.1, **settings)


def said(comparison):
    return " ".join(comparison.warnings)


def test_rival_programmes_are_compared_though_the_plan_has_no_optimum():
    found = rivals()
    assert found.table()["eva"].to_dict() == approx({"Today": 5.5, "Gross": 5.5, "A": 9, "B": 8.45})
    assert found.table()["spend"].to_dict() == {"Today": 0, "Gross": 0, "A": 15, "B": 15.5}
    assert (found.best_option, found.optimum) == ("A", None)
    assert "There is no optimum" in said(found)
    # With A1 and B2, profit is 14 s - 2.5 and risk is 85 s - 87.5.
    assert found.options["A"].profit_forgone == approx(14 * 87.5 / 85 - 2.5 - 9, abs=1e-4)


def test_the_optimum_is_said_to_be_a_mixture():
    found = rivals(goal="max_eva", limits=[HELD])
    assert found.options["Optimum"].covers == approx({"A1": 1, "A2": 0, "B1": 0, "B2": 1})
    assert found.options["Optimum"].eva == approx(11.75)
    assert found.table()["rank"].to_dict() == {"Optimum": 1, "A": 2, "B": 3, "Today": 4, "Gross": 4}
    assert "a mixture that nobody offered" in said(found)
    offered = rivals(lm.Option("C", covers={"A1": 1, "B2": 1}), goal="max_eva", limits=[HELD])
    assert "nobody offered" not in said(offered)
    assert offered.options["C"].rank == offered.options["Optimum"].rank == 1


def test_covers_may_not_overlap_within_an_option():
    with pytest.raises(lm.InputError, match="'Both' has 'A1' and 'B1', which would recover 150% of the same"):
        rivals(lm.Option("Both", covers={"A1": 1, "B1": 0.5}))


def test_a_profit_at_no_risk_is_the_best_return():
    found = rivals(goal="max_return", limits=[HELD])
    assert (found.best_option, found.options["A"].score, found.options["B"].score) == ("A", None, approx(17))


def test_of_two_losses_the_smaller_is_the_better_return():
    # Profits are -4 a - 2 b. By the bare ratio, the larger loss at the larger risk would come first.
    book = lm.Book.from_scenarios(LOSSES, premium={"A": 5, "B": 5})
    found = lm.compare(book, options=[at("Large", 2, 0), at("Small", 1, 1.2)], risk="tvar 75%", goal="max_return")
    assert found.options["Large"].profit / found.options["Large"].risk > -6.4 / 25
    assert found.best_option == "Small"


@pytest.mark.parametrize(
    ("goal", "best", "score"),
    [("max_profit", "Bold", 8), ("min_risk", "Tiny", 1.6), ("max_return", "Even", 4.3 / 12.2), ("max_eva", "Big", 3)],
)
def test_each_goal_has_its_own_best(goal, best, score):
    options = [at("Bold", 0.5, 2.5), at("Tiny", 0.1, 0.1), at("Even", 0.85, 1.15), at("Big", 1.4, 2)]
    found = lm.compare(two_lines(), options=options, risk="tvar 75%", goal=goal, cost_of_capital=0.2)
    assert (found.best_option, found.options[best].score) == (best, approx(score))


def test_a_robust_choice_goes_by_the_worst_stress():
    # Twenty-five points on B leave it 0.5.
    settings = {"risk": "tvar 75%", "limits": [HELD], "stresses": [lm.Stress("B worse", of="B", loss_ratio=0.25)]}
    options = [at("More B", 0.5, 1.5), at("More A", 1.5, 0.5)]
    assert lm.compare(two_lines(), options=options, **settings).best_option == "More B"
    robust = lm.compare(two_lines(), options=options, robust=True, **settings)
    assert (robust.best_option, robust.options["More A"].score, robust.options["More A"].profit) == (
        "More A",
        approx(1.75),
        approx(3),
    )


def test_a_tie_goes_to_less_risk_and_is_otherwise_said():
    options = [at("Risky", 4, 0), at("Safe", 0.7, 1.1), at("Same", 0.7, 1.1)]
    found = lm.compare(two_lines(), options=options, risk="tvar 75%")
    assert found.best_option == "Safe"
    assert "'Safe' ties with 'Same'" in said(found)


def test_distances_are_solved_for_at_the_options_own_level():
    # On the frontier, profit is 2 + 2 b and risk is 28 b - 20, from b = 1.125 to 2.
    options = [at("On it", 0.6, 1.4), at("Inside", 1.2, 0.8), at("Larger", 1, 1.4), at("Small", 0.5, 0.5)]
    options.append(at("Huge", 1, 2))
    found = lm.compare(two_lines(), options=options, risk="tvar 75%", limits=[HELD, lm.Limit("risk", max=20)])
    table = found.table().loc[[option.name for option in options]]
    forgone = [0, 2 + 43.2 / 14 - 3.6, 2 + 35.2 / 14 - 5.2, np.nan, 2 + 46 / 14 - 7]
    assert table["profit_forgone"].tolist() == approx(forgone, nan_ok=True)
    assert table["risk_to_shed"].tolist() == approx([0, 23.2 - 11.5, 15.2 - 24.8, 8 - 11.5, np.nan], nan_ok=True)
    assert table["beyond_frontier"].tolist() == [False, False, True, True, True]
    assert table["breaks"].tolist() == [[], ["risk"], ["premium"], ["premium"], ["premium", "risk"]]
    assert (found.best_option, found.distance_status) == ("On it", "optimal")
    assert found.limits["Larger"].to_dict() == approx({"premium": 24, "risk": 15.2})


@pytest.mark.parametrize("risk", ["sd", "variance", "xtvar 90%"])
def test_distances_and_eva_match_a_grid(risk):
    losses = np.random.default_rng(2).lognormal([2, 1.7], [0.15, 0.6], (200, 2))
    scales = np.column_stack([2 - (b := np.linspace(0, 2, 20_001)), b])
    totals = scales @ losses.T - 20
    profits, variances = -totals.mean(axis=1), totals.var(axis=1)
    tails = np.sort(totals)[:, -20:].mean(axis=1) + profits
    risks = {"sd": variances**0.5, "variance": variances, "xtvar 90%": tails}[risk]
    book = lm.Book.from_scenarios(losses, names=["A", "B"], premium=10)
    settings = {"risk": risk, "limits": [HELD], "cost_of_capital": 0.1, "capital": 30}
    mix = lm.compare(book, options=[at("All A", 2, 0)], **settings).options["All A"]
    assert mix.profit_forgone == approx(profits[risks <= risks[0]].max() - profits[0], rel=2e-3)
    assert mix.risk_to_shed == approx(risks[0] - risks[profits >= profits[0]].min(), rel=2e-3)
    assert mix.profit_forgone > 0.01
    capital = tails[0] if risk == "xtvar 90%" else 30 * (variances[0] / variances[10_000]) ** 0.5
    assert mix.eva == approx(profits[0] - 0.1 * capital)


def test_a_measure_that_cannot_be_optimised_is_still_compared():
    found = lm.compare(
        two_lines(), options=[at("More A", 1.25, 0.75), at("More B", 0.5, 1.5)], risk="epd 0", goal="min_risk"
    )
    # The deficits are 22 in one year of four with more of B, and 25 and 1 with more of A.
    assert (found.best_option, found.options["More B"].risk) == ("More B", approx(5.5))
    assert (found.optimum, found.distance_status, found.options["More A"].eva) == (None, None, None)


def test_eva_for_a_distortion_and_for_a_spread_without_capital():
    today = lm.compare(two_lines(), risk="wang 0.3", limits=[HELD], cost_of_capital=0.1).options["Today"]
    assert today.eva == -today.risk
    found = lm.compare(two_lines(), risk="sd", limits=[HELD], cost_of_capital=0.1)
    assert found.options["Today"].eva is None
    assert "needs capital" in said(found)


def test_limits_that_clash_leave_no_best_option():
    found = lm.compare(
        two_lines(), options=[at("X", 1, 1.1)], risk="tvar 75%", limits=[HELD, lm.Limit("premium", max=5)]
    )
    assert (found.best_option, found.distance_status, list(found.options)) == (None, None, ["Today", "X"])
    assert "There are no distances" in said(found)


def test_the_terms_of_lines_and_covers_are_limits_too():
    book = two_lines(min_change={"A": -0.5}, max_change={"B": 0.1}, min_viable={"A": 4})
    covers = [
        lm.Cover("Least", "quota_share", of="A", commission=0, share=0.2, min_share=0.1),
        lm.Cover("Most", "quota_share", of="B", commission=0, max_share=0.3),
        lm.Cover("Whole", "quota_share", of="B", commission=0, max_share=0.4, all_or_nothing=True),
    ]
    options = [
        at("Lines", 0.3, 1.2),
        at("Exit", 0, 1),
        lm.Option("Covers", covers={"Most": 0.5, "Whole": 0.2}),
        lm.Option("Fine", covers={"Least": 0.1, "Whole": 0.4}),
    ]
    found = lm.compare(book, options=options, covers=covers, risk="tvar 75%", limits=[lm.Limit("premium", max=20)])
    assert {name: mix.breaks for name, mix in found.options.items()} == {
        "Today": [],
        "Gross": ["min_share of Least"],
        "Lines": ["min_change of A", "min_viable of A", "max_change of B"],
        "Exit": ["min_change of A"],
        "Covers": ["min_share of Least", "max_share of Most", "all_or_nothing of Whole"],
        "Fine": [],
        "Optimum": [],
    }
    assert found.options["Lines"].covers == {"Least": 0.2, "Most": 0, "Whole": 0}


def test_your_own_constraints_are_checked():
    settings = {"risk": "tvar 75%", "limits": [HELD], "constraints": lambda scale: [scale[1] <= 1.2]}
    found = lm.compare(two_lines(), options=[at("X", 0.5, 1.5)], **settings)
    assert (found.options["X"].breaks, found.options["X"].profit_forgone) == (["constraints[0]"], approx(4.4 - 5))


def test_with_no_time_the_options_are_still_ranked():
    found = lm.compare(two_lines(), options=[at("X", 0.5, 1.5)], risk="tvar 75%", limits=[HELD], time_limit=1e-9)
    assert (found.best_option, found.options["X"].profit_forgone, found.distance_status) == ("X", None, "time_limit")


def test_an_option_may_exit_everything_and_a_comparison_can_be_pickled():
    found = lm.compare(two_lines(), options=[at("None", 0, 0)], risk="tvar 75%", limits=[HELD])
    document = pickle.loads(pickle.dumps(found)).to_dict()
    assert document == found.to_dict()
    assert [document["options"]["None"][key] for key in ("premium", "profit", "risk")] == [0, 0, 0]
