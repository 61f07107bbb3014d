"""Random programmes with every kind of term: against the plain loop, and their slopes against finite differences."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import linemix as lm
from allocation.reinsurance import programme as programme_module
from allocation.reinsurance.programme import Programme
from tests.treaties import rich_book, rich_programme, rich_tables, rich_terms
from tests.treaty_loop import Loop, claims_by_year

seeds = st.integers(0, 2**32)
fewer = settings(max_examples=settings.default.max_examples // 2)
LINES, STEP = 4, 1e-7


def random_point(seed):
    rng = np.random.default_rng(seed)
    programme, shares = rich_programme(rng, rich_book(rng, years=12), int(rng.integers(2, 7)))
    return rng, programme, rng.uniform(0.3, 1.8, LINES), shares


def by_line(programme, scale, shares):
    return programme.net_book(scale, shares).net.columns(np.arange(LINES))


def check_against_the_loop(programme, scale, shares):
    loop = Loop(programme.book, programme.covers, scale, shares)
    for index, cover in enumerate(programme.covers):
        ours = shares[index] * programme.cession(scale, shares).recovered(index)
        assert ours == pytest.approx(loop.recovered(cover).sum(axis=1), abs=1e-9)
    assert by_line(programme, scale, shares) == pytest.approx(loop.net(), abs=1e-9)
    assert programme.spend(scale, shares)[0] == pytest.approx(loop.spend(), abs=1e-9)
    for year in range(len(loop.years)):
        assert min(left for _, left in loop.kept(year, programme.covers)) >= -1e-9


def rate_given_up(programme, scale):
    """By line. The linear model leaves out the rate that growth costs."""
    terms = programme.book.terms
    return (1 - terms.expense_ratio) * terms.premium * terms.price_slope * scale * (scale - 1)


def check_slopes(programme, scale, shares, sides):
    """Each scale and share is stepped to its own side. One whose side is 0 is left alone."""

    def figures(point):
        scale, shares = point[:LINES], point[LINES:]
        totals = by_line(programme, scale, shares).sum(axis=1) - rate_given_up(programme, scale).sum()
        return np.append(totals, programme.spend(scale, shares)[0])

    point, moved = np.concatenate([scale, shares]), np.flatnonzero(sides)
    here, steps = figures(point), STEP * np.diag(sides)[moved]
    slopes = np.column_stack([(figures(point + step) - here) / step.sum() for step in steps])
    model = programme.linearised(scale, shares)
    assert model.totals(np.append(point, 1)) == pytest.approx(here[:-1], abs=1e-9)
    assert model.columns(moved) == pytest.approx(slopes[:-1], rel=1e-4, abs=1e-4)
    assert programme.spend(scale, shares)[1][moved] == pytest.approx(slopes[-1], rel=1e-4, abs=1e-4)

    lines = moved[moved < LINES]
    given_up = (rate_given_up(programme, scale + STEP) - rate_given_up(programme, scale)) / STEP
    marginal = (slopes[:-1, : len(lines)] + given_up[lines]) * scale[lines]
    assert programme.marginal(scale, shares).columns(lines) == pytest.approx(marginal, rel=1e-4, abs=1e-4)


def test_the_generator_draws_every_term():
    rng, kinds = np.random.default_rng(0), ("quota_share", "surplus", "risk_xl", "occurrence_xl", "aggregate_xl")
    drawn = {term for kind in kinds for _ in range(40) for term in rich_terms(rng, kind, ["A"])}
    others = {"name", "kind", "of", "inuring", "share", "min_share", "max_share", "all_or_nothing"}
    assert drawn | others == {field.name for field in fields(lm.Cover)}


def test_the_loop_reads_the_claims_that_the_table_lists():
    table, attritional = rich_tables(np.random.default_rng(0))
    book = lm.Book.from_events(table, scenarios=attritional, premium=30)
    table = table.assign(risk=table.risk.where(table.risk.notna(), table.index.astype(str)))
    for year, claims in enumerate(claims_by_year(book), 1):
        rows, listed = table[table.year == year].sort_values("time"), [c for c in claims if c.event is not None]
        assert [claim.loss for claim in claims[len(listed) :]] == pytest.approx(attritional.loc[year].tolist())
        assert {("ABCD"[c.line], c.loss, c.peril, str(c.sum_insured)) for c in listed} == {
            (row.line, row.loss, row.peril, str(row.sum_insured)) for row in rows.itertuples()
        }
        events, risks = {}, {}
        for claim in listed:
            events.setdefault(claim.event, set()).add(claim.loss)
            risks.setdefault(claim.risk, set()).add(claim.loss)
        assert list(events.values()) == [set(each) for _, each in rows.groupby("time").loss]
        assert sorted(map(sorted, risks.values())) == sorted(sorted(x) for _, x in rows.groupby(["time", "risk"]).loss)


@given(seeds)
def test_net_losses_agree_with_the_loop(seed):
    _, programme, scale, shares = random_point(seed)
    check_against_the_loop(programme, scale, shares)


@given(seeds)
def test_slopes_agree_with_finite_differences(seed):
    rng, programme, scale, shares = random_point(seed)
    sides = np.concatenate([rng.choice([-1, 1], LINES), np.where(shares > 0, rng.choice([-1, 1], len(shares)), 1)])
    check_slopes(programme, scale, 0.99 * shares, sides)


@fewer
@given(seeds)
@example(19)
@example(117)
def test_slopes_at_whole_shares_are_those_from_below(seed):
    rng, programme, scale, _ = random_point(seed)
    shares = np.zeros(len(programme.covers))
    for index in rng.permutation(len(shares)):
        shares[index] = 1
        shares[index] = all(overlap.taken(shares) <= 1 + 1e-12 for overlap in programme.overlaps)
    check_slopes(programme, scale, shares, np.concatenate([np.ones(LINES), -shares]))


@fewer
@given(seeds)
def test_a_line_that_is_not_written_has_the_slopes_of_writing_a_little(seed):
    rng, programme, scale, shares = random_point(seed)
    scale[rng.integers(LINES)] = 0
    check_against_the_loop(programme, scale, shares)
    check_slopes(programme, scale, 0.99 * shares, np.ones(LINES + len(shares)))


SLIDE = [[0.5, 0.4], [0.7, 0.2]]
ONE_EVENT = lm.Book.from_events(
    pd.DataFrame({"year": 1, "event": [1], "line": "A", "loss": 80.0}), years=1, premium=100
)
ON_NO_PREMIUM = {
    "slide": {"kind": "quota_share", "sliding_scale": SLIDE},
    "profit commission": {"kind": "quota_share", "profit_commission": 0.2},
    "corridor": {"kind": "quota_share", "corridor": [0.6, 0.7]},
    "loss ratio cap": {"kind": "quota_share", "loss_ratio_cap": 0.7},
    "stop loss": {"kind": "stop_loss", "attachment": "60%", "limit": "10%", "rate": 0.05},
}


def check_one_slope(book, covers, scale, shares, column, side):
    def total(point):
        return Loop(book, covers, point[: len(scale)], point[len(scale) :]).net().sum(axis=1)

    point = np.array([*scale, *shares], dtype=float)
    true = (total(point + side * STEP * np.eye(len(point))[column]) - total(point)) / (side * STEP)
    model = Programme(book, covers).linearised(point[: len(scale)], point[len(scale) :])
    assert model.columns(np.array([column]))[:, 0] == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize("name", ON_NO_PREMIUM)
def test_terms_in_loss_ratios_apply_to_the_first_business_written(name):
    check_one_slope(ONE_EVENT, [lm.Cover("Treaty", **ON_NO_PREMIUM[name])], [0], [1], column=0, side=1)


@pytest.mark.parametrize("name", ON_NO_PREMIUM)
def test_terms_in_loss_ratios_apply_to_the_first_business_that_a_whole_quota_share_gives_back(name):
    covers = [lm.Cover("First", "quota_share"), lm.Cover("Treaty", **ON_NO_PREMIUM[name], inuring="First")]
    check_one_slope(ONE_EVENT, covers, [1], [1, 1], column=1, side=-1)


def test_a_catastrophe_aggregate_counts_the_events_of_a_line_that_starts_to_be_written():
    events = pd.DataFrame({"year": 1, "event": [1, 2], "line": ["A", "B"], "loss": [8.0, 6.0]})
    cover = lm.Cover("Aggregate", "aggregate_xl", attachment=5, limit=20, event_cap=10, price=1)
    check_one_slope(lm.Book.from_events(events, years=1, premium=10), [cover], [1, 0], [1], column=1, side=1)


def test_a_fixed_price_leaves_a_net_quota_share_none_of_the_first_premium_written():
    layer = lm.Cover("Layer", "occurrence_xl", attachment=50, limit=10, price=5)
    quota = lm.Cover("Quota", "quota_share", subject_premium="net", inuring="Layer")
    check_one_slope(ONE_EVENT, [layer, quota], [0], [1, 0.5], column=0, side=1)


@given(seeds)
@example(12)
def test_the_slopes_of_some_lines_follow_their_part_of_each_covers_costs(seed):
    rng, programme, scale, shares = random_point(seed)
    part, point = rng.random(LINES) < 0.5, np.concatenate([scale, 0.99 * shares])

    def net(at):
        return by_line(programme, at[:LINES], at[LINES:]) @ part - rate_given_up(programme, at[:LINES]) @ part

    slopes = np.column_stack([(net(point + step) - net(point)) / STEP for step in STEP * np.eye(len(point))])
    model = programme.linearised(scale, point[LINES:], part)
    assert model.columns(np.arange(len(point))) == pytest.approx(slopes, rel=1e-4, abs=1e-4)


@fewer
@given(seeds)
def test_the_linear_model_of_some_lines_is_exact_at_its_point_and_for_shares_that_do_not_inure(seed):
    rng, programme, scale, shares = random_point(seed)
    inures = [any(name in cover.inuring for cover in programme.covers) for name in programme.names]
    for part in (rng.random(LINES) < 0.5, np.ones(LINES, dtype=bool)):
        model = programme.linearised(scale, shares, part)
        for at in (shares, np.where(inures, shares, rng.random(len(shares)))):
            ours = model.totals(np.concatenate([scale, at, [1]])) + rate_given_up(programme, scale) @ part
            assert ours == pytest.approx(by_line(programme, scale, at) @ part, abs=1e-9)


@fewer
@given(seeds)
def test_covers_on_each_risk_respond_to_a_stressed_book(seed):
    rng, programme, scale, shares = random_point(seed)
    stress = lm.Stress("Worse", of=["A", "C"], loss_ratio=rng.uniform(-0.1, 0.3), volatility=rng.uniform(0.5, 2))
    stressed = Programme(stress.applied_to(programme.book), programme.covers)
    check_against_the_loop(stressed, scale, shares)
    check_slopes(stressed, scale, 0.99 * shares, np.ones(LINES + len(shares)))


def test_a_stress_makes_each_claim_larger_and_leaves_its_sum_insured():
    rng = np.random.default_rng(0)
    claims, _ = rich_tables(rng)
    book = lm.Book.from_events(claims, years=20, premium=50)
    growth = 1 + 0.2 * 50 / book.lines.expected_loss["A"]
    larger = claims.assign(loss=claims.loss * np.where(claims.line == "A", growth, 1))
    covers = [
        lm.Cover("Surplus", "surplus", retention=10, surplus_lines=3, profile=[(30, 1)], share=1),
        lm.Cover("Risk", "risk_xl", attachment=2, limit=5, event_limit=8, rate=0.1, inuring="Surplus", share=1),
    ]
    stress = lm.Stress("Inflation", of="A", loss_ratio=0.2)
    found = lm.reinsure(book, covers=covers, risk="tvar 80%", stresses=[stress]).optimum.stresses
    by_hand = Loop(lm.Book.from_events(larger, years=20, premium=50), covers, np.ones(LINES), [1, 1]).net().sum(axis=1)
    assert found.current_profit["Inflation"] == pytest.approx(-by_hand.mean())
    assert found.current_risk["Inflation"] == pytest.approx(np.sort(by_hand)[-4:].mean())


@pytest.mark.parametrize("seed", range(6))
def test_a_large_book_gives_the_same_answers_with_no_copy(seed, monkeypatch):
    monkeypatch.setattr(programme_module, "_SMALL", 0)
    _, programme, scale, shares = random_point(seed)
    check_against_the_loop(programme, scale, shares)
    check_slopes(programme, scale, 0.99 * shares, np.ones(LINES + len(shares)))


@fewer
@given(seeds)
def test_a_table_with_no_risks_or_perils_agrees_with_the_loop(seed):
    rng, programme, scale, shares = random_point(seed)
    claims, attritional = rich_tables(rng, years=12)
    claims = claims.drop(columns=["risk", "peril"])
    if all(cover.kind != "surplus" for cover in programme.covers):
        claims = claims.drop(columns="sum_insured")
    book = lm.Book.from_events(claims, scenarios=attritional, premium=30)
    try:
        plain = Programme(book, [replace(cover, perils=None) for cover in programme.covers])
    except lm.InputError as error:
        assert "cannot recover before" in str(error)
        return
    check_against_the_loop(plain, scale, shares / len(shares))
