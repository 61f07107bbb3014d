from pathlib import Path

from linemix.inputs.plan import load_plan
from optimiser.purchase import reinsure


def test_the_example_says_what_its_notes_say():
    plan = load_plan(Path(__file__).parents[2] / "examples" / "reinsurance" / "plan.toml")
    terms = {"covers": plan.covers, "sweeps": plan.sweeps, "limits": plan.limits}
    result = reinsure(plan.book, risk=plan.risk, cost_of_capital=plan.cost_of_capital, **terms)
    assert "synthetic" in plan.name
    assert result.status == "optimal"
    assert (result.covers["Cat 40 xs 40"].verdict, result.optimum.covers["Cat 40 xs 40"]) == ("decline", 0)
    assert result.optimum.covers["Cat 150 xs 300"] == 1
    assert "edge" not in result.sweeps["Cat layer"].advice
    assert not any("too good" in warning or "too cheap" in warning for warning in result.warnings)
    assert all(cover.rate or cover.kind == "quota_share" for cover in plan.covers)

    def worth(option):
        mix = result.current.study.mix(option.scales(plan.book.terms), option.shares(result.current.study.programme))
        return mix.profit - plan.cost_of_capital * mix.risk

    higher_tower, more_frequency = map(worth, plan.options)
    assert higher_tower > more_frequency
