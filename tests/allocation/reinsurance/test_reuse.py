"""What a programme keeps, or shares with its resamples, changes no figure."""

from dataclasses import replace

import numpy as np
import pytest

from allocation.reinsurance.programme import Programme
from tests.treaties import rich_book, rich_programme

LINES = 4


def random_point(seed):
    rng = np.random.default_rng(seed)
    programme, shares = rich_programme(rng, rich_book(rng, years=12), int(rng.integers(2, 7)))
    return rng, programme, rng.uniform(0.3, 1.8, LINES), shares


def figures(programme, scale, shares):
    tables = [programme.net_book(scale, shares).net, programme.marginal(scale, shares)]
    tables.append(programme.linearised(scale, shares))
    if not programme.linear_at(shares):
        tables.append(programme.total(scale, shares))
    return np.hstack([np.vstack([each.columns(np.arange(len(each.mean))), each.mean]) for each in tables])


def resampled(book, rng):
    return replace(book, losses=book.losses.reweighted(book.losses.bootstrap(rng)))


@pytest.mark.parametrize("seed", range(20))
def test_the_total_is_the_sum_of_the_lines(seed):
    _, programme, scale, shares = random_point(seed)
    if not programme.linear_at(shares):
        by_line = programme.net_book(scale, shares).net.totals(np.ones(LINES))
        assert programme.total(scale, shares).totals(np.ones(1)) == pytest.approx(by_line, abs=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_each_resample_has_the_figures_that_it_would_have_alone(seed):
    rng, programme, scale, shares = random_point(seed)
    points = [(scale, shares), (np.ones(LINES), shares), (scale, shares / 2)]
    for _ in range(3):
        book = resampled(programme.book, rng)
        shared = programme.on(book)
        for place in rng.permutation(3):
            alone = Programme(book, programme.covers)
            assert np.array_equal(figures(shared, *points[place]), figures(alone, *points[place]))


@pytest.mark.parametrize("seed", range(12))
def test_moving_one_share_gives_what_starting_afresh_does(seed):
    _, programme, scale, shares = random_point(seed)
    for index in range(len(shares)):
        figures(programme, scale, shares)
        shares = np.where(np.arange(len(shares)) == index, shares / 2, shares)
        afresh = Programme(programme.book, programme.covers)
        assert np.array_equal(figures(programme, scale, shares), figures(afresh, scale, shares))


def test_a_book_with_other_losses_shares_nothing():
    rng, programme, scale, shares = random_point(0)
    figures(programme.on(resampled(programme.book, rng)), scale, shares)
    book = replace(programme.book, losses=programme.book.losses.adjusted(shift=5.0))
    assert np.array_equal(
        figures(programme.on(book), scale, shares), figures(Programme(book, programme.covers), scale, shares)
    )
