"""Verdicts against a real small step, and target premiums fed back in, on books that a plain loop values."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, event, example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import linemix as lm
from optimiser.problem import cautions
from tests.margins import CONVEX, MEASURES, co_measure, random_insurer

seeds = st.integers(0, 10**9)
#: The least change in the book, as a part of it, that the plain loop can value to five figures.
RESOLUTION = 1e5 * float(np.finfo(np.longdouble).eps)


def some_scale(insurer, seed):
    """Today's plan, or a mix away from it."""
    rng, underwriting = np.random.default_rng(seed), insurer.book.terms.underwriting
    return np.where(underwriting & (rng.random() < 0.4), rng.uniform(0.7, 1.3, len(underwriting)), 1.0)


def valued(seed, risk):
    insurer = random_insurer(seed, risk)
    scale = some_scale(insurer, seed)
    assume(np.isfinite(insurer.split(scale)[1]).all())
    return insurer, scale, insurer.mix(scale)


def small_steps(insurer):
    """Each underwriting line, with its size and the least step of it that the plain loop can value."""
    for line in np.flatnonzero(insurer.book.terms.underwriting):
        size = insurer.sizes[line]
        if (step := max(1e-7, RESOLUTION * insurer.sizes.sum() / size)) <= 1e-4:
            yield line, size, step


@given(seeds, st.sampled_from(MEASURES))
@example(3291801, "solvency2")
def test_a_verdict_is_the_sign_of_a_real_small_step(seed, risk):
    insurer, scale, mix = valued(seed, risk)
    assume(mix.marginal_hurdle is not None)
    for line, size, step in small_steps(insurer):
        found = insurer.step(scale, line, step)
        # The step must pay by more than the curvature inside it.
        if found is not None and abs(found) > 1e-3 * step * size:
            event("a verdict is checked")
            assert mix.lines.verdict.iloc[line] == ("grow" if found > 0 else "shrink")


@given(seeds, st.sampled_from(MEASURES))
def test_marginal_figures_are_the_slopes_of_profit_and_risk(seed, risk):
    insurer, scale, mix = valued(seed, risk)
    for line, size, step in small_steps(insurer):
        change = np.longdouble(step) * (np.arange(len(scale)) == line)
        up, down = (np.array(insurer.split(scale * (1 + sign * change))) for sign in (1, -1))
        profit, at_risk = (up - down).sum(axis=1).astype(float) / (2 * step)
        assert [mix.margin.profits[line], mix.margin.risks[line]] == pytest.approx([profit, at_risk], abs=1e-3 * size)
        rate, row = mix.study.stated_rate, mix.lines.iloc[line]
        if mix.marginal_hurdle is None and rate is not None and abs(profit - rate * at_risk) > 1e-2 * size:
            assert row.verdict == ("grow" if profit > rate * at_risk else "shrink")
            assert not row.gain * (profit - rate * at_risk) < 0


@given(seeds, st.sampled_from(CONVEX))
@example(176790, "tvar 0.8")
@example(731, "xtvar 0.7")
def test_a_gain_is_a_real_step_however_small_the_line(seed, risk):
    insurer, scale, mix = valued(seed, risk)
    for line, gain in enumerate(mix.lines.gain):
        size = insurer.sizes[line]
        if np.isnan(gain) or RESOLUTION * insurer.sizes.sum() > 0.01 * size:
            continue
        if (found := insurer.step(scale, line, 0.01)) is not None:
            event("a gain is checked")
            assert gain == pytest.approx(found, rel=1e-3, abs=1e-6 * size)


def assert_targets_earn_the_rate(insurer, mix, split):
    """A line with no target stays as planned, and a warning names it."""
    assume(mix.rate is not None or mix.study.measure.sort == "price")
    terms, targets = insurer.book.terms, mix.lines.target_premium.to_numpy()
    for name in np.array(terms.names)[terms.underwriting & np.isnan(targets)]:
        (reason,) = [
            each.split(": ")[1]
            for each in cautions.warnings(mix, mix.target_premiums)
            if re.search(rf"for [\w ,]*\b{name}\b", each)
        ]
        event(f"no target: {reason}")
    priced = ~np.isnan(targets) & (mix.scales > 0)
    per_planned = np.where(priced, mix.scales * (1 - terms.price_slope * (mix.scales - 1)), 1)
    profits, risks = split(insurer.charging(np.where(priced, targets / per_planned, terms.premium)))
    owed = risks + profits if mix.rate is None else mix.rate * risks
    assert ((profits - owed) / insurer.sizes)[priced] == pytest.approx(0, abs=1e-7 * (1 + (mix.rate or 0)))


@given(seeds, st.sampled_from(MEASURES))
def test_target_premiums_fed_back_in_earn_the_rate(seed, risk):
    insurer, scale, mix = valued(seed, risk)
    assert_targets_earn_the_rate(insurer, mix, lambda repriced: repriced.split(scale))


@settings(max_examples=settings().max_examples // 4)
@given(seeds, st.sampled_from(["tvar 0.8", "xtvar 0.7", "sd", "wang 0.4", "solvency2"]))
def test_an_optimums_target_premiums_earn_the_rate(seed, risk):
    insurer = random_insurer(seed, risk, widest=1)
    placed = [replace(cover, min_share=cover.share, max_share=cover.share) for cover in insurer.covers]
    limits = [lm.Limit("risk", max="current"), lm.Limit("change", min=-0.3, max=0.3)]
    best = lm.optimise(insurer.book, limits=limits, **insurer.asked | {"covers": placed})

    def split(repriced):
        """An optimum sits on ties, and a new price leaves them tied, so its own weights still split the risk."""
        profits, risks = repriced.split(best.scales)
        if (weights := best.solver_weights) is None:
            return profits, risks
        net = repriced.net(best.scales)[slice(None) if weights.rows is None else weights.rows]
        # The solver's weights give the risk only to within its tolerance.
        slack = best.contributions - best.net.under(weights)
        return profits, weights.weights @ net - weights.on_mean * profits + slack

    assert_targets_earn_the_rate(insurer, best, split)


@given(seeds, st.sampled_from(["tvar 0.7", "xtvar 0.7", "dual 2"]))
def test_with_tied_years_a_line_grows_just_when_a_step_up_pays(seed, risk):
    rng = np.random.default_rng(seed)
    losses = rng.integers(0, 4, (int(rng.integers(5, 40)), 3)).astype(float)
    profits = rng.uniform(0.01, 0.2, 3)
    net = losses - losses.mean(axis=0) - profits
    mix = lm.check(lm.Book.from_scenarios(losses, premium=losses.mean(axis=0) + profits), risk=risk)
    assume(mix.marginal_hurdle is not None)

    def risk_at(scale):
        return co_measure(risk, net @ scale, np.full(len(net), 1 / len(net))) @ net @ scale

    for line, own in enumerate(np.eye(3)):

        def stepped(cut, own=own):
            return 1 + 1e-6 * own - cut * (1 - own)

        if risk_at(stepped(1e-4)) < mix.risk < risk_at(stepped(-1e-4)) and not np.isnan(mix.lines.gain.iloc[line]):
            cut = brentq(lambda cut: risk_at(stepped(cut)) - mix.risk, -1e-4, 1e-4, xtol=1e-15)
            if abs(found := profits @ (stepped(cut) - 1)) > 1e-10:
                event("a verdict is checked")
                assert (mix.lines.verdict.iloc[line] == "grow") == (found > 0)
