"""Lines from 1 to 1e9, in any money unit, with every measure and with a user's own constraints.

The textbook model cannot solve such books itself. So each is made from an ordinary one in a way that keeps its answer.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, example, given, reject
from hypothesis import strategies as st

import linemix as lm
from tests.textbook import Case, random_case, random_limits

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
SEEDS = st.integers(0, 10**9)
MEASURES = st.sampled_from(
    ["tvar 0.75", "xtvar 0.9", "sd", "variance", "semisd", "wang 0.6", "ph 0.6", "dual 2.5", "solvency2"]
)
GOALS = st.sampled_from(["max_profit", "min_risk", "max_eva", "max_return"])
UNITS = st.sampled_from([1e-6, 1.0, 1e3, 1e9])
RATE = 0.2


def ordinary_case(rng, risk, lines=None):
    distorted = risk.split()[0] in ("wang", "ph", "dual")
    case = random_case(rng, lines=lines, scenarios=int(rng.choice([5, 12, 25])), weighted=not distorted)
    return replace(case, segmented=True, fixed=[], premium=case.premium + 1) if risk == "solvency2" else case


def basis(risk):
    return "sd" if risk == "variance" else risk


def sizes_of(rng, case):
    """A factor for each line, as much as a billion apart."""
    return np.where(case.free, 10.0 ** -rng.choice([0, 0, 2, 4, 6, 7.5, 9], len(case.premium)), 1.0)


def in_money(limit, risk, unit):
    """The limit in another unit of money, on a plan whose measure is ``risk``."""
    power = 2 if limit.on == "risk" and (limit.measure or risk) == "variance" else 1
    levels = {side: getattr(limit, side) for side in ("min", "max") if getattr(limit, side) is not None}
    if limit.on in ("risk", "profit", "premium"):
        levels = {side: level * unit * abs(level * unit) ** (power - 1) for side, level in levels.items()}
    return lm.Limit(**{**vars(limit), **levels})


def entered_smaller(case, limits, sizes):
    """The same business, with each line's plan cut by its factor. Every limit allows the same money as before."""
    moved = [limit for limit in limits if limit.on != "change"]
    for limit in limits:
        for line in np.flatnonzero(case.free) if limit.on == "change" else ():
            low, high = ((1 + level) / sizes[line] - 1 for level in (limit.min, limit.max))
            moved.append(lm.Limit("change", of=case.names[line], min=low, max=high, name=f"change {line}"))
    return replace(case, losses=case.losses * sizes, premium=case.premium * sizes), moved


def own_constraint(rng, case):
    """A convex constraint on premiums by line. It takes them, and the unit of money, and is near today's figure."""
    today, count = case.premium + ~case.free, len(case.premium)
    weights, room = rng.uniform(0.5, 1.5, count), rng.uniform(0.9, 1.3)
    root = rng.normal(size=(count, count))
    covariance = root @ root.T + 0.1 * np.eye(count)

    def with_a_variable(premiums, unit):
        largest = cp.Variable()
        return [premiums <= largest, largest + cp.sum(premiums) <= room * (today.max() + today.sum()) * unit]

    forms = [
        lambda p, unit: [weights @ p <= room * (weights @ today) * unit],
        lambda p, unit: [cp.sum_squares(p) <= room * (today @ today) * unit**2],
        lambda p, unit: [cp.square(p - today * unit) <= (0.5 * today * unit) ** 2],
        lambda p, unit: [cp.quad_form(p, covariance) <= room * (today @ covariance @ today) * unit**2],
        lambda p, unit: [cp.norm(p - today * unit) <= 0.4 * np.linalg.norm(today) * unit],
        lambda p, unit: [cp.norm1(p - today * unit) <= 0.4 * today.sum() * unit],
        lambda p, unit: [cp.norm(p, 3) <= room * np.linalg.norm(today, 3) * unit],
        lambda p, unit: [cp.sum(cp.power(p, 1.5)) <= room * (today**1.5).sum() * unit**1.5],
        lambda p, unit: [cp.sum_largest(p, 2) <= room * np.sort(today)[-2:].sum() * unit],
        lambda p, unit: [cp.geo_mean(p) >= np.exp(np.log(today).mean()) / room * unit],
        lambda p, unit: [cp.sum(cp.log(p)) >= np.log(today * unit / room).sum()],
        lambda p, unit: [cp.sum(cp.inv_pos(p)) <= room * (1 / today).sum() / unit],
        lambda p, unit: [cp.log_sum_exp(p / (today.mean() * unit)) <= room * np.logaddexp.reduce(today / today.mean())],
        lambda p, unit: [
            cp.sum(cp.huber(p - today * unit, 0.1 * today.mean() * unit)) <= 0.1 * today @ today * unit**2
        ],
        with_a_variable,
    ]
    return forms[rng.integers(len(forms))], today


def agree(case, risk, goal, limits, sizes, unit, own=None):
    """Solve the book with its lines entered at other sizes, and compare with the textbook on the ordinary one."""
    measure, priced = basis(risk), risk.split()[0] in ("wang", "ph", "dual")
    small, moved = entered_smaller(case, limits, sizes)
    book, capital = small.book(unit), None
    if goal == "max_eva" and "sd" in measure:
        capital = lm.check(book, risk=measure).risk
        assume(capital > 1e-6 * book.lines["premium"].sum())
    objective = {"min_risk": (0, 1), "max_eva": (0, 1) if priced else (1, RATE)}.get(goal, (1, 0))
    plain = own and (lambda w: own[0](cp.multiply(own[1], w), 1.0))

    def textbook(on_profit, on_risk):
        try:
            return case.best(measure, limits, on_profit, on_risk, plain)
        except cp.SolverError:
            reject()

    expected = textbook(*objective)
    try:
        best = lm.optimise(
            book,
            risk=risk,
            goal=goal,
            limits=[in_money(limit, risk, unit) for limit in moved],
            cost_of_capital=RATE,
            capital=capital,
            constraints=own and (lambda w: own[0](cp.multiply(own[1] * sizes * unit, w), unit)),
        )
    except lm.InfeasibleError:
        assert expected == -np.inf
        return
    except (lm.InputError, lm.UnboundedError):
        # Every plan here has a cap on premium, so only a ratio can lack a meaning.
        assert goal == "max_return"
        assert expected < 1e-6 or textbook(1e-4, 1) > 0
        return
    assert (best.status, best.gap <= 1e-6) == ("optimal", True)
    scale = best.scale.to_numpy() * sizes
    profit, measured = float(cp.sum(case.profit(cp.Constant(scale))).value), case.measured(measure, scale)
    if goal == "max_return":
        ratio = best.profit / lm.check(best.net_book, risk=measure).risk
        assert textbook(1, ratio * (1 + 2e-6)) < 1e-6 * max(1, ratio)
    else:
        assert objective[0] * profit - objective[1] * measured == pytest.approx(expected, rel=3e-6, abs=3e-6)


def bounded_limits(rng, case, risk):
    limits = [limit for limit in random_limits(rng, case, basis(risk)) if limit.on != "turnover"]
    return [*limits, lm.Limit("premium", max=3 * case.premium.sum(), name="cap")]


@given(SEEDS, MEASURES, GOALS, UNITS)
@example(795, "solvency2", "max_return", 1.0)
def test_the_size_at_which_a_line_is_entered_changes_nothing(seed, risk, goal, unit):
    rng = np.random.default_rng(seed)
    case = ordinary_case(rng, risk)
    sizes = sizes_of(rng, case)
    sizes[0] = 1
    agree(case, risk, goal, bounded_limits(rng, case, risk), sizes, unit)


@given(SEEDS, MEASURES, GOALS, UNITS, st.booleans())
def test_own_constraints_in_any_unit(seed, risk, goal, unit, tiny):
    rng = np.random.default_rng(seed)
    case = ordinary_case(rng, risk)
    sizes = sizes_of(rng, case) ** tiny
    sizes[0] = 1
    agree(case, risk, goal, bounded_limits(rng, case, risk)[-3:], sizes, unit, own_constraint(rng, case))


@given(SEEDS, MEASURES, GOALS, UNITS)
def test_whole_number_choices_at_any_size(seed, risk, goal, unit):
    pytest.importorskip("pyscipopt")
    rng = np.random.default_rng(seed)
    case = ordinary_case(rng, risk, lines=4)
    limits = [*bounded_limits(rng, case, risk), lm.Limit("lines", max=int(rng.integers(2, 4)), name="few")]
    case.min_viable = case.premium * rng.choice([0, 0, 0.8, 1.2], 4)
    sizes = sizes_of(rng, case)
    sizes[0] = 1
    agree(case, risk, goal, limits, sizes, unit)


@given(SEEDS, MEASURES, UNITS, st.sampled_from([1e-3, 1e-5, 1e-7, 1e-9]), st.booleans())
def test_a_small_group_is_solved_and_priced_as_if_it_stood_alone(seed, risk, unit, size, sloped):
    """Profit adds up, so with a limit on each group's own risk the two have nothing to do with each other."""
    rng = np.random.default_rng(seed)
    both = ordinary_case(rng, risk, lines=6)
    both = replace(both, fixed=[], premium=both.premium + 1, price_slope=sloped * rng.choice([0, 0.1], 6))
    groups, most = [both.names[:3], both.names[3:]], rng.uniform(1.2, 3)
    levels = [both.measured(basis(risk), np.ones(6), group) for group in groups]
    assume(min(levels) > 0.1)
    change = lm.Limit("change", min=-1, max=most - 1, name="change")
    limits = [lm.Limit("risk", of=of, max=level, name=of[0]) for of, level in zip(groups, levels, strict=True)]
    sizes = np.repeat([1, size], 3)
    book = replace(both, losses=both.losses * sizes, premium=both.premium * sizes).book(unit)
    stated = [change, in_money(limits[0], risk, unit), in_money(limits[1], risk, unit * size)]
    best = lm.optimise(book, risk=risk, limits=stated)

    def earned_alone(level):
        others_out = lm.Limit("premium", of=groups[0], max=0)
        return both.best(basis(risk), [change, others_out, lm.Limit("risk", of=groups[1], max=level)], 1, 0)

    scale, level, earned = best.scale.to_numpy(), levels[1], earned_alone(levels[1])
    assert both.measured(basis(risk), scale, groups[1]) <= level * (1 + 2e-7) + 2e-7
    assert float(cp.sum(both.profit(cp.Constant(scale), groups[1])).value) == pytest.approx(earned, rel=1e-5, abs=1e-5)
    price = best.limits.shadow_price[groups[1][0]] * (2 * level * unit * size if risk == "variance" else 1)
    step = 1e-2 * level
    above, below = (earned_alone(level + step) - earned) / step, (earned - earned_alone(level - step)) / step
    assert above * (1 - 1e-2) - 1e-4 <= price <= below * (1 + 1e-2) + 1e-4


@given(SEEDS, MEASURES, GOALS, UNITS)
def test_small_lines_that_stay_small_meet_their_own_limits(seed, risk, goal, unit):
    rng = np.random.default_rng(seed)
    case = ordinary_case(rng, risk)
    sizes = sizes_of(rng, case)
    sizes[0] = 1
    slopes = rng.choice([0, 0.1], len(sizes)) * rng.integers(2)
    small = replace(case, losses=case.losses * sizes, premium=case.premium * sizes, price_slope=slopes)
    line = int(sizes.argmin())
    limits = [
        lm.Limit("change", min=-0.5, max=1),
        lm.Limit("premium", min="current", max="current"),
        lm.Limit("risk", of=case.names[line], measure="xtvar 0.5", max="current", name="own risk"),
        lm.Limit("share", of=case.names[line], min="90% of current", name="own share"),
    ]
    own = lambda w: [cp.sum_squares(w - 1) <= 0.3]  # noqa: E731
    goal = "max_profit" if goal == "max_return" or (goal == "max_eva" and "sd" in basis(risk)) else goal
    best = lm.optimise(small.book(unit), risk=risk, goal=goal, limits=limits, cost_of_capital=RATE, constraints=own)
    scale = best.scale.to_numpy()
    assert best.status == "optimal"
    assert ((scale - 1) ** 2).sum() <= 0.3 * (1 + 1e-6)
    assert small.premium.sum() == pytest.approx(small.premium @ scale, rel=1e-7)
    assert scale[line] >= 0.9 * (1 - 3e-7)
    assert scale[line] <= 1 + 1e-6 or np.ptp(case.losses[case.p > 0, line]) < 1e-9
    # Without its two limits the small line can only do better, and by no more than its own size.
    if sizes[line] <= 1e-7:
        objective = {"max_profit": (1, 0), "max_eva": (1, RATE) if risk[0] in "txs" else (0, 1)}.get(goal, (0, 1))
        total = small.premium.sum()
        plain = [limits[0], lm.Limit("premium", min=total, max=total)]
        expected = small.best(basis(risk), plain, *objective, lambda w: [*own(w), w[line] == scale[line]])
        reached = objective[0] * best.profit / unit - objective[1] * small.measured(basis(risk), scale)
        assert reached >= expected - 3e-6 * max(1, abs(expected))


@given(SEEDS, MEASURES, UNITS)
def test_tiny_lines_with_a_price_slope_and_no_cap_are_proven(seed, risk, unit):
    rng = np.random.default_rng(seed)
    case = ordinary_case(rng, risk, lines=5)
    sizes = np.where(case.free, [1, 1, 1e-9, 1e-8, 1e-9], 1)
    small = replace(case, losses=case.losses * sizes, premium=case.premium * sizes, price_slope=np.full(5, 0.06))
    limits = [
        lm.Limit("premium", max="current"),
        lm.Limit("risk", max="current"),
        lm.Limit("profit", of=case.names[2], min="current"),
    ]
    best = lm.optimise(small.book(unit), risk=risk, limits=limits)
    # The tiny lines can add next to nothing, so the two large ones alone must earn the same.
    large = replace(small, losses=case.losses * (sizes == 1), premium=case.premium * (sizes == 1))
    stated = [
        lm.Limit("premium", max=large.premium.sum()),
        lm.Limit("risk", max=large.measured(basis(risk), np.ones(5))),
    ]
    assert best.status == "optimal"
    assert best.profit / unit == pytest.approx(large.best(basis(risk), stated, 1, 0), rel=1e-3, abs=1e-3)


def huber(moves, unit):
    return cp.sum(cp.huber(moves, 5 * unit))


def two_squares(moves, unit):
    part = cp.Variable(4)
    return cp.sum_squares(part) + cp.sum_squares(moves - part)


@pytest.mark.parametrize("cost", [huber, two_squares])
@pytest.mark.parametrize("unit", [1e-6, 1e3, 1e6, 1e9])
def test_a_free_variable_inside_a_square_is_given_its_true_size(cost, unit):
    premium = np.array([100, 60, 20, 5.0])
    losses = np.random.default_rng(1).gamma(8, 1 / 8, (200, 4)) * premium * [0.62, 0.66, 0.55, 0.6]

    def budget(w, unit):
        return [cost(cp.multiply(premium * unit, w - 1), unit) <= 100 * unit**2]

    case = Case(losses, premium, expense_ratio=0.3)
    best = lm.optimise(case.book(unit), risk="tvar 0.9", constraints=lambda w: budget(w, unit))
    assert best.profit / unit == pytest.approx(case.best("tvar 0.9", [], 1, 0, lambda w: budget(w, 1)), rel=1e-6)


@pytest.mark.parametrize("size", [1e-5, 1e-9])
def test_a_quadratic_form_keeps_its_small_lines(size):
    losses = np.random.default_rng(0).gamma(8, 1 / 8, (400, 3)) * [62, 40, 55 * size]
    book = lm.Book.from_scenarios(losses, premium=[70, 42, 70 * size])
    covariance, held = np.cov(losses.T, bias=True), lm.Limit("premium", max="current")
    own = lm.optimise(
        book, risk="sd", limits=[held], constraints=lambda w: [cp.quad_form(w, covariance) <= covariance.sum()]
    )
    ours = lm.optimise(book, risk="sd", limits=[held, lm.Limit("risk", max="current")])
    assert own.profit == pytest.approx(ours.profit, rel=1e-6)


def test_no_line_grows_until_its_premium_is_below_zero():
    book = lm.Book.from_scenarios([[0, 1], [100, 0]], premium={"A": 60, "Hedge": 1}, price_slope={"Hedge": 0.1})
    best = lm.optimise(book, risk="sd", goal="min_risk", limits=[lm.Limit("change", of="A", min=0)])
    assert best.scale.tolist() == pytest.approx([1, 11])
    assert any("grows Hedge until" in warning for warning in best.warnings)


def test_the_standard_formula_in_the_textbook_is_ours():
    case = Case(np.ones((2, 4)), np.array([100.0, 50, 80, 20]), segmented=True)
    assert lm.check(case.book(), risk="solvency2").risk == pytest.approx(case.measured("solvency2", np.ones(4)))
