from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from allocation.book import Book
from allocation.core.arrays import dense
from allocation.measures import parse_measure
from allocation.reinsurance import programme as programme_module
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.net import net_book
from allocation.reinsurance.programme import Programme
from tests.treaties import by_loop, event_book, insco, random_book, random_programme

seeds = st.integers(0, 2**32)


def random_point(seed):
    rng = np.random.default_rng(seed)
    programme, shares = random_programme(rng, random_book(rng))
    return rng, programme, rng.uniform(0.3, 1.8, 4), shares


def by_line(programme, scale, shares):
    return programme.net_book(scale, shares).net.columns(np.arange(len(scale)))


def linear_totals(programme, model, scale, shares, part=1):
    terms = programme.book.terms
    rate_given_up = ((1 - terms.expense_ratio) * (terms.premium * scale - terms.economics.earned(scale)) * part).sum()
    return model.totals(np.concatenate([scale, shares, [1]])) + rate_given_up


@given(seeds)
def test_net_losses_agree_with_a_plain_loop(seed):
    _, programme, scale, shares = random_point(seed)
    recovered, net = by_loop(programme.book, programme.covers, scale, shares)
    assert by_line(programme, scale, shares) == pytest.approx(net, abs=1e-9)
    for index, name in enumerate(programme.names):
        ours = shares[index] * programme.cession(scale, shares).recovered(index)
        assert ours == pytest.approx(recovered[name].sum(axis=1), abs=1e-9)


@given(seeds)
def test_no_line_recovers_more_than_it_lost(seed):
    _, programme, scale, shares = random_point(seed)
    assert programme.cession(scale, shares).retained.min() >= -1e-12


@given(seeds)
def test_the_linear_model_is_exact_at_its_point_and_has_the_true_slope(seed):
    rng, programme, scale, shares = random_point(seed)
    model = programme.linearised(scale, shares)
    here = by_line(programme, scale, shares).sum(axis=1)
    assert linear_totals(programme, model, scale, shares) == pytest.approx(here, abs=1e-9)
    near = scale + 1e-7 * rng.normal(size=4), shares + 1e-7 * rng.random(len(shares))
    true = (by_line(programme, *near).sum(axis=1) - here) / 1e-7
    assert (linear_totals(programme, model, *near) - here) / 1e-7 == pytest.approx(true, abs=1e-3)

    spend, gradient = programme.spend(scale, shares)
    step = np.concatenate(near) - np.concatenate([scale, shares])
    assert (programme.spend(*near)[0] - spend) / 1e-7 == pytest.approx(gradient @ step / 1e-7, abs=1e-4)
    volumes = programme.net_book(*near).net.volumes.premium.sum(axis=1)
    assert model.volumes.premium @ np.concatenate([*near, [1]]) == pytest.approx(volumes, abs=1e-10)


@given(seeds)
def test_with_the_mix_held_the_model_is_exact_for_shares_that_do_not_inure(seed):
    rng, programme, scale, shares = random_point(seed)
    part = rng.random(4) < 0.6
    moved = np.where(programme.inuring.first.any(axis=0), shares, rng.random(len(shares)))
    for lines in (np.ones(4, dtype=bool), part):
        model = programme.linearised(scale, shares, lines)
        expected = by_line(programme, scale, moved) @ lines
        assert linear_totals(programme, model, scale, moved, lines) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_a_large_book_gives_the_same_answers_with_no_copy(seed, monkeypatch):
    rng, programme, scale, shares = random_point(seed)
    written = programme.net_book(scale, shares).net, programme.linearised(scale, shares)
    monkeypatch.setattr(programme_module, "_SMALL", 0)
    implicit = programme.net_book(scale, shares).net, programme.linearised(scale, shares)
    for ours, plain in zip(implicit, written, strict=True):
        amounts, rows = rng.random((len(plain.mean), 2)), np.array([7, 2, 2, 19])
        assert ours.totals(amounts) == pytest.approx(plain.totals(amounts))
        assert dense(ours.unshifted_rows(rows)) == pytest.approx(dense(plain.unshifted_rows(rows)))
        assert ours.columns(np.array([3, 0])) == pytest.approx(plain.columns(np.array([3, 0])))
        assert ours.covariance == pytest.approx(plain.covariance)
        tvar = parse_measure("tvar 80%")
        assert tvar.gradient(ours, amounts[:, 0]) == pytest.approx(tvar.gradient(plain, amounts[:, 0]))


def test_every_layer_of_a_tower_pays_and_is_reinstated():
    book = event_book([[0]], [[25]] * 3, [0] * 3, premium=0)
    tower = [
        Cover("10 xs 10", "occurrence_xl", attachment=10, limit=10, price=2, reinstatements=[1], share=1),
        Cover("10 xs 20", "occurrence_xl", attachment=20, limit=10, price=1, reinstatements=[1], share=1),
    ]
    cession = Programme(book, tower).cession(np.ones(1), np.ones(2))
    assert [cession.recovered(index)[0] for index in (0, 1)] == [20, 15]
    assert [cession.additional(index).amount[0] for index in (0, 1)] == [2, 1]
    assert net_book(book, tower).net.mean[0] == pytest.approx(40 + (2 + 1) + (2 + 1))


def test_danish_fire_claims_agree_with_the_loop(public_data):
    claims = pd.read_csv(public_data / "danish_fire" / "danishmulti.csv", parse_dates=["Date"])
    parts = claims[["Building", "Contents", "Profits"]].to_numpy()
    book = event_book(np.zeros((11, 3)), parts, claims.Date.dt.year - 1980, premium=300, loss_discount=[1, 0.98, 0.9])
    per_risk = {"kind": "occurrence_xl", "inuring": ["Profits"]}
    covers = [
        Cover("Profits", "quota_share", of="C", commission=0.2, share=0.5),
        Cover("Working", **per_risk, attachment=2, limit=8, price=150, aggregate_deductible=40, share=0.8),
        Cover("Second", **per_risk, attachment=10, limit=20, price=30, reinstatements=[1, 0.5, 0], share=1),
        Cover("Top", **per_risk, attachment=30, limit=100, price=25, reinstatements=[], share=1),
        Cover(
            "Stop", "aggregate_xl", attachment=450, limit=100, price=20, inuring=["Working", "Second", "Top"], share=1
        ),
    ]
    recovered, net = by_loop(book, covers, np.ones(3), [cover.share for cover in covers])
    assert all(amounts.sum() > 0 for amounts in recovered.values())
    assert net_book(book, covers).net.columns(np.arange(3)) == pytest.approx(net, abs=1e-9)


def test_a_book_with_nothing_placed_is_left_as_it_is():
    book = insco()
    assert net_book(book, []) is book
    assert net_book(book, [Cover("Quote", "aggregate_xl", attachment=65, limit=35, price=6.5)]) is book


def test_quota_shares_work_on_moments_alone():
    book = Book.from_moments([60, 70], np.array([[100.0, 30], [30, 400]]), names=["A", "B"], premium=100)
    programme = Programme(book, [Cover("Half of B", "quota_share", of="B", commission=0.2)])
    scale, shares, sd = np.array([1.0, 2.0]), np.array([0.5]), parse_measure("sd")
    net = programme.net_book(scale, shares).net
    assert -net.mean == pytest.approx([40, 200 - 70 - 80])
    assert sd.value(net, np.ones(2)) == pytest.approx(560**0.5)
    assert sd.value(programme.linearised(scale, np.zeros(1)), np.array([1, 2, 0.5, 1])) == pytest.approx(560**0.5)


def test_beside_a_layer_the_gross_book_is_measured_on_its_scenarios_too():
    book = insco()
    stated = replace(book, losses=replace(book.losses, stated_covariance=np.eye(3)))
    programme = Programme(stated, [Cover("Quote", "aggregate_xl", attachment=65, limit=35, price=6.5)])
    gross = programme.net_book(np.ones(3), np.zeros(1)).net
    assert gross.covariance == pytest.approx(book.net.covariance)


def test_solvency2_premium_is_net_of_quota_shares_and_of_layers_prices():
    book = Book.from_scenarios([[50.0], [150.0]], premium=100, segment=3)
    covers = [
        Cover("Quota", "quota_share", commission=0.3, share=0.25),
        Cover("Stop", "aggregate_xl", attachment=60, limit=20, price=9, share=1, inuring=["Quota"]),
    ]
    assert parse_measure("solvency2").value(net_book(book, covers).net, np.ones(1)) == pytest.approx(3 * 0.15 * 66)


def test_a_layer_that_never_pays_is_charged_by_premium():
    book = insco()
    net = net_book(book, [Cover("Remote", "aggregate_xl", attachment=500, limit=10, price=5.22, share=1)])
    assert net.net.mean - book.net.mean == pytest.approx([1.39, 1.87, 1.96])


def test_covers_respond_to_a_stressed_book():
    rng = np.random.default_rng(5)
    book = random_book(rng).stressed(np.array([True, False, True, False]), 0.05, 1.5)
    for _ in range(5):
        programme, shares = random_programme(rng, book)
        net = by_loop(book, programme.covers, np.ones(4), shares)[1]
        assert by_line(programme, np.ones(4), shares) == pytest.approx(net, abs=1e-9)
    plain = event_book([[0], [0]], [[20]], [0], premium=15)
    layer = Cover("Cat", "occurrence_xl", attachment=10, limit=100, price=1)
    doubled = Programme(plain.stressed(np.array([True]), 10 / 15, 1), [layer])
    assert doubled.cession(np.ones(1), np.ones(1)).recovered(0) == pytest.approx([30, 0])
