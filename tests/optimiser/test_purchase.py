import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from allocation.book import Book
from allocation.core.errors import InfeasibleError, InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep
from optimiser.problem.limits.limit import Limit
from optimiser.purchase import reinsure
from tests.treaties import by_loop, insco, random_book

STOP = Cover("35 xs 65", "aggregate_xl", attachment=65, limit=35, price=6.5)
TVAR = {"risk": "tvar 99%", "cost_of_capital": 0.15}


def quotes(rng):
    def layer(name, attachment, limit, price, **terms):
        price *= rng.uniform(0.6, 1.4)
        return Cover(name, "occurrence_xl", of=["A", "B"], attachment=attachment, limit=limit, price=price, **terms)

    return [
        layer("Low", 10, 15, 6, reinstatements=[1]),
        layer("High", 25, 60, 5, reinstatements=[1], all_or_nothing=True, max_share=0.8),
        layer("Wide", 15, 50, 9),
        Cover("Quota", "quota_share", of="C", commission=rng.uniform(0.1, 0.4), min_share=0.1, max_share=0.7),
        Cover("Stop", "aggregate_xl", of="D", attachment=25, limit=50, price=rng.uniform(2, 6), all_or_nothing=True),
    ]


def textbook(book, covers, level, rate, budget):
    """Rockafellar and Uryasev's programme, with each cover's effect taken from the plain loop."""
    ones, count, chance = np.ones(4), len(covers), book.losses.probabilities()
    gross = by_loop(book, covers, ones, np.zeros(count))[1].sum(axis=1)
    unit = np.array([cover.max_share if cover.all_or_nothing else 1 for cover in covers])
    effect = np.array([by_loop(book, covers, ones, shares)[1].sum(axis=1) - gross for shares in np.diag(unit)]).T
    years = len(gross)
    cost = [cover.price or (1 - cover.commission) * book.terms.premium[2] for cover in covers]
    limits = np.array([cost, [1, 0, 1, 0, 0], [0, 1, 1, 0, 0]]) * unit
    found = milp(
        np.r_[chance @ effect, rate, rate * chance / (1 - level)],
        constraints=[
            LinearConstraint(np.c_[effect, -np.ones(years), -np.eye(years)], ub=-gross),
            LinearConstraint(np.pad(limits, ((0, 0), (0, years + 1))), ub=[budget, 1, 1]),
        ],
        integrality=np.r_[[cover.all_or_nothing for cover in covers], np.zeros(years + 1)],
        bounds=(
            np.r_[[cover.min_share for cover in covers], -np.inf, np.zeros(years)],
            np.r_[[cover.max_share for cover in covers] / unit, np.full(years + 1, np.inf)],
        ),
        options={"mip_rel_gap": 0},
    )
    return -chance @ gross - found.fun


@pytest.mark.parametrize("seed", range(8))
def test_the_best_programme_is_the_textbook_one(seed):
    rng = np.random.default_rng(seed)
    book, covers, budget = random_book(rng, years=60), quotes(rng), rng.uniform(6, 25)
    result = reinsure(book, covers=covers, risk="tvar 90%", cost_of_capital=0.2, limits=[Limit("spend", max=budget)])
    best = result.optimum
    assert (result.status, result.gap <= 1e-6) == ("optimal", True)
    assert best.profit - 0.2 * best.risk == pytest.approx(textbook(book, covers, 0.9, 0.2, budget), rel=1e-6)
    assert best.covers["High"] in (0, 0.8)
    assert best.scale.tolist() == [1, 1, 1, 1]


def test_insco_buys_its_cover_at_a_constant_cost_of_capital_and_not_under_wang():
    result = reinsure(insco(), covers=[STOP], **TVAR)
    assert (result.optimum.covers, result.optimum.goal) == ({STOP.name: 1}, "max_eva")
    assert (result.optimum.profit, result.optimum.risk) == pytest.approx((2.6, 19.3))
    assert reinsure(insco(), covers=[STOP], risk="wang 0.342731").optimum.covers == {STOP.name: 0}


def test_without_a_cost_of_capital_risk_is_charged_at_the_hurdle():
    result = reinsure(insco(), covers=[STOP], risk="tvar 99%")
    hurdle = 5.6 / 47.8
    assert result.covers[STOP.name].break_even_price == pytest.approx((3.5 + 35 * hurdle) / (1 + hurdle))
    assert result.optimum.covers == {STOP.name: 1}


def test_variance_values_covers_as_sd_does():
    by_sd, by_variance = (
        reinsure(insco(), covers=[STOP], risk=risk, cost_of_capital=0.1, capital=80) for risk in ("sd", "variance")
    )
    assert by_variance.covers == by_sd.covers
    value, today = by_sd.covers[STOP.name], by_sd.current
    assert value.break_even_price == pytest.approx(3.5 + 0.1 * 80 * value.risk_relief / today.risk)


def test_a_cap_on_spend_binds_at_its_shadow_price():
    best = reinsure(insco(), covers=[STOP], limits=[Limit("spend", max=2.6)], **TVAR).optimum
    assert best.covers[STOP.name] == pytest.approx(0.4)
    assert best.limits.loc["spend", "shadow_price"] == pytest.approx((0.15 * 28.5 - 3) / 6.5)
    whole = replace(STOP, all_or_nothing=True)
    assert reinsure(insco(), covers=[whole], limits=[Limit("spend", max=2.6)], **TVAR).optimum.shares == [0]


def test_rival_quotes_share_one_layer_and_the_bound_is_named():
    cheap = replace(STOP, name="Cheap", price=4, max_share=0.3)
    result = reinsure(insco(), covers=[STOP, cheap], **TVAR)
    assert result.optimum.shares == pytest.approx([0.7, 0.3])
    assert any("held to 100% between them: '35 xs 65' and 'Cheap'" in warning for warning in result.warnings)


def test_limits_on_the_mix_are_left_aside_and_a_risk_limit_is_not():
    limits = [Limit("premium", min=60, name="Grow"), Limit("risk", max=33.55)]
    result = reinsure(insco(), covers=[STOP], risk="tvar 99%", goal="max_profit", limits=limits)
    assert result.optimum.shares == pytest.approx([0.5])
    assert any("breaks 'Grow'" in warning for warning in result.warnings)
    with pytest.raises(InfeasibleError, match=r"19\.3") as error:
        reinsure(insco(), covers=[STOP], limits=[Limit("risk", max=10)], **TVAR)
    assert error.value.conflict == ["risk"]


def test_a_limit_on_some_lines_risk_is_net_of_their_recoveries():
    limits = [Limit("risk", of="C", max=35)]
    best = reinsure(insco(), covers=[STOP], risk="tvar 99%", goal="max_profit", limits=limits).optimum
    assert best.shares == pytest.approx([(44.4 - 35) / (0.64 * 28.5)])


@pytest.mark.parametrize("goal", ["max_eva", "min_risk"])
def test_free_shares_that_inure_are_local_and_match_a_grid(goal):
    book = random_book(np.random.default_rng(2), years=20, lines=2)
    covers = [
        Cover("Quota", "quota_share", commission=0.15, max_share=0.6),
        Cover("Stop", "aggregate_xl", attachment=40, limit=40, price=9, inuring=["Quota"]),
    ]
    result = reinsure(book, covers=covers, risk="tvar 90%", goal=goal, cost_of_capital=0.2)
    best, grid = result.optimum, product(np.linspace(0, 0.6, 25), np.linspace(0, 1, 6))
    score = best.problem.criterion.score
    assert (result.status, result.gap) == ("local", None)
    assert score([best]) >= max(score([best.study.mix(np.ones(2), np.array(shares))]) for shares in grid) - 1e-6
    fixed = [replace(covers[0], min_share=0.3, max_share=0.3), covers[1]]
    assert reinsure(book, covers=fixed, risk="tvar 90%", goal=goal, cost_of_capital=0.2).status == "optimal"


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_money_unit_changes_nothing(unit):
    book = Book.from_scenarios(insco().losses.columns(np.arange(3)) * unit, premium=insco().terms.premium * unit)
    cover = replace(STOP, attachment=65 * unit, limit=35 * unit, price=6.5 * unit)
    result = reinsure(book, covers=[cover], limits=[Limit("spend", max=2.6 * unit)], **TVAR)
    assert result.optimum.shares == pytest.approx([0.4])
    assert result.covers[STOP.name].chance_of_attaching == pytest.approx(0.1)


def test_the_result_as_json_and_in_a_notebook():
    sweep = Sweep("Where", "aggregate_xl", attachments=[55, 65], limits=[35, np.inf], multiple=1.5)
    result = reinsure(insco(), covers=[replace(STOP, name="<b>")], sweeps=[sweep], **TVAR)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["covers"]["<b>"]["risk_relief"] == pytest.approx(28.5)
    assert data["optimum"]["covers"] == {"<b>": 1}
    assert len(data["sweeps"]["Where"]["layers"]) == 4
    worst = {name: curve[-1]["aep_tvar"] for name, curve in data["return_periods"].items()}
    assert worst == pytest.approx({"gross": 100, "current": 100, "optimum": 65})
    assert result.return_periods().loc[10, ("optimum", "aep_tvar")] == pytest.approx(65)
    assert "&lt;b&gt;" in result._repr_html_()
    assert repr(result) == "<Purchase: 100% of <b>>"


def test_a_buyer_is_told_what_cannot_be_judged():
    with pytest.raises(InputError, match="no cover to value"):
        reinsure(insco(), covers=[], **TVAR)
    with pytest.raises(InputError, match="name of a cover"):
        reinsure(insco(), covers=STOP, sweeps=Sweep(STOP.name, STOP.kind, attachments=1, limits=1, multiple=1), **TVAR)
    remote = reinsure(insco(), covers=[replace(STOP, attachment=65e6)], **TVAR)
    assert any("same unit" in warning for warning in remote.warnings)


def test_a_book_that_loses_money_still_has_its_covers_valued():
    book = Book.from_scenarios(insco().losses.columns(np.arange(3)), premium=10)
    with pytest.raises(InputError, match="cost_of_capital"):
        reinsure(book, covers=[STOP], risk="tvar 99%", goal="max_eva")
    result = reinsure(book, covers=[STOP], risk="tvar 99%")
    assert any("programme of least risk" in warning for warning in result.warnings)
    assert (result.covers[STOP.name].verdict, result.optimum.shares) == (None, [1])
    assert any("no verdicts or break-even" in warning for warning in result.warnings)
