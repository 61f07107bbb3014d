"""Plans written for format 1 must always open, and mean what they meant."""

from pathlib import Path

import pytest
from pytest import approx

import linemix as lm

FORMAT_1 = Path(__file__).parents[3] / "fixtures" / "format1"


@pytest.mark.parametrize("name", ["plan.toml", "plan.xlsx"])
def test_a_plan_of_format_1_opens_and_means_the_same(name):
    plan = lm.load_plan(FORMAT_1 / name)
    assert (plan.name, plan.unit, plan.goal, plan.robust) == ("Format 1", "USD m", "max_eva", False)
    assert (plan.cost_of_capital, plan.capital, plan.time_limit) == (0.1, 40, 600)
    assert plan.sampling == {"folds": 2, "resamples": 0, "seed": 7}
    assert (plan.pricing.var_level, plan.pricing.risk_free) == (0.99, 0.02)
    assert [(each.name, list(each.attachments), each.multiple) for each in plan.sweeps] == [("Top", [20, 30], 1.5)]
    assert [(each.name, each.loss_ratio, each.volatility) for each in plan.stresses] == [("Inflation", 0.05, 1.2)]
    assert [(each.name, each.share, each.max_share) for each in plan.covers] == [
        ("10 xs 20", 0.5, 1),
        ("Quota", 0, 0.4),
    ]

    # By hand: premium after expenses is 21, and expected losses are 16. Half the layer costs 1.5, and in the fourth
    # year recovers 5 and costs 1.5 to reinstate. That year is the worst: 36 - 5 + 3 - 21.
    today = plan.check()
    assert (today.profit, today.risk) == approx((21 - 16 - 1.5 + 3.5 / 4, 13))
    limits = plan.optimise().limits
    assert list(limits["max"]) == approx([14.3, 0.25, 0.25])
    assert list(limits["min"][1:]) == [-0.25, -0.25]
