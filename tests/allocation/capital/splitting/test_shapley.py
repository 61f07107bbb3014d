import numpy as np
import pytest
from pytest import approx

from allocation.book import Book
from allocation.capital.allocate import allocate
from allocation.capital.settings import Pricing
from allocation.capital.splitting.games import game_of
from allocation.core.errors import InputError
from allocation.measures import parse_measure
from tests.published import skewed


def sampled(losses, risk="tvar 90%", **settings):
    return allocate(Book.from_scenarios(losses), risk=risk, method="shapley", pricing=Pricing(**settings))


@pytest.mark.parametrize("risk", ["var 97%", "tvar 96.5%", "xtvar 98%"])
@pytest.mark.parametrize("kind", ["plain", "weighted", "rare", "hedged"])
def test_screened_rotations_are_exact(risk, kind):
    rng, size = np.random.default_rng(3), 43
    cells = skewed(400, size).to_numpy()
    if kind == "rare":
        cells = np.round(cells) * (rng.random(cells.shape) < 0.02)
    if kind == "hedged":
        cells = cells * rng.choice([-1, 1], size)
    losses = Book.from_scenarios(cells, weights=rng.integers(2, 6, 400) if kind == "weighted" else None).losses
    measure, order = parse_measure(risk), rng.permutation(size)
    game = game_of(losses, measure)
    assert game.rotation_effort < game.effort
    running = [np.cumsum(cells[:, np.roll(order, -start)], axis=1).T for start in range(size)]
    plain = [[measure.of(totals, losses.probability) for totals in each] for each in running]
    np.testing.assert_allclose(game.passes(order, np.arange(size)), plain, atol=1e-9)


@pytest.mark.parametrize("risk", ["tvar 90%", "sd"])
def test_sampled_values_are_within_their_standard_error(risk):
    losses = skewed(300, 7)
    exact, found = sampled(losses, risk).methods["shapley"], sampled(losses, risk, orderings=100).methods["shapley"]
    assert exact.standard_error is None
    assert found.total == approx(exact.total)
    assert 0.2 < ((found.lines - exact.lines) / found.standard_error).abs().max() < 3.5


def test_the_standard_error_is_the_spread_between_seeds():
    runs = [sampled(skewed(100, 6), "sd", orderings=10, seed=seed).methods["shapley"] for seed in range(60)]
    spread = np.std([run.lines for run in runs], axis=0)
    assert np.mean([run.standard_error for run in runs], axis=0) == approx(spread, rel=0.3)


def test_a_large_book_is_sampled_by_its_seed_in_any_column_order():
    losses = skewed(100, 20)
    found = sampled(losses, orderings=4)
    assert found.methods["shapley"].parameters == {"orderings": 4, "passes": 80, "seed": 1}
    assert any("sampled from 4 orderings" in warning for warning in found.warnings)
    assert sampled(losses.iloc[:, ::-1], orderings=4).table()[::-1].to_numpy() == approx(found.table().to_numpy())
    assert sampled(losses, orderings=4, seed=2).table().to_numpy() != approx(found.table().to_numpy())


def test_a_slow_measure_takes_fewer_rotations(monkeypatch):
    monkeypatch.setattr("allocation.capital.splitting.shapley._BUDGET", 3e7)
    found = sampled(skewed(100, 20), "wang 0.3")
    assert found.methods["shapley"].parameters["passes"] == 30
    assert found.methods["shapley"].total == approx(found.risk)


def test_too_many_orderings_are_refused_at_once():
    with pytest.raises(InputError, match="too long"):
        sampled(skewed(1000, 100), "wang 0.3", orderings=100_000)
