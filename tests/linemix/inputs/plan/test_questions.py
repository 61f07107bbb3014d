"""A plan's own methods, and plans made in Python."""

import json

import pytest
from pytest import approx

import linemix as lm
from tests.runs import HELD, risk_at_most, two_lines


def by_hand(**settings):
    book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    return lm.Plan(book=book, **settings)


def test_methods_take_the_plans_settings_and_keywords_replace_them(tmp_path):
    plan = lm.load_plan(two_lines(tmp_path, HELD + risk_at_most(22)))
    assert (plan.check().risk, plan.optimise().profit) == approx((16, 5))
    assert plan.check(risk="tvar 50%").risk == approx(12)
    # The two bad years are equal where 36 a = 28 (2 - a).
    assert plan.optimise(goal="min_risk").risk == plan.frontier(points=2).points[0].risk == approx(11.5)
    assert plan.allocate().table()["co-measure"].to_dict() == approx({"A": 26, "B": -10})
    assert (
        plan.price(method="mean", cost_of_capital=0.1)
        .table()
        .equals(lm.price(plan.book, method="mean", cost_of_capital=0.1).table())
    )


def test_a_plan_made_in_python_is_run_reported_and_opened_again(tmp_path):
    limits = iter([lm.Limit("premium", min=20, max=20), lm.Limit("risk", max=22)])
    lm.run(by_hand(risk="tvar 75%", limits=limits), points=3).write(tmp_path)
    document = lm.load_results(tmp_path).to_dict()
    assert document == json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    assert (document["optimum"]["profit"], document["command"], document["plan"]["inputs"]) == (approx(5), None, [])
    assert "made in Python" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        (lambda: by_hand().optimise(), "names no risk measure"),
        (lambda: lm.run(by_hand()), "names no risk measure"),
        (lambda: lm.run(by_hand().book), r"Plan\(book=book"),
        (lambda: by_hand(sampling={"fold": 3}), "Did you mean 'folds'"),
        (lambda: by_hand(risk="sd", limits="risk").optimise(), "must be a Limit"),
    ],
)
def test_mistakes_are_explained(mistake, said):
    with pytest.raises(lm.InputError, match=said):
        mistake()
