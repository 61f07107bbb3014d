"""The Shapley value: what a player adds, averaged over the orders in which all may join."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from allocation.capital.splitting.games import Game
from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.core.progress import steps
from allocation.core.wording import percent

ALWAYS_EXACT, MOST_EXACT = 8, 16
#: In the units of ``Game.effort``: what is spent unasked, and the most that may be asked for.
_BUDGET, _MOST_EFFORT = 3e9, 1e12
_FEWEST, _USUAL, _MOST = 3, 10, 400


@dataclass(frozen=True, eq=False)
class Shapley:
    """``standard_error`` is None where the values are exact. It is taken across orderings, not their rotations."""

    values: Floats
    standard_error: Floats | None = None
    orderings: int = 0
    rotations: int = 0
    seed: int = 0

    @property
    def parameters(self) -> dict[str, float]:
        if self.standard_error is None:
            return {}
        return {"orderings": self.orderings, "passes": self.orderings * self.rotations, "seed": self.seed}

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.standard_error is None:
            return ()
        size = float(np.abs(self.values).mean())
        error = percent(float(self.standard_error.mean()) / size if size else 0, 2)
        return (
            f"The Shapley values are sampled from {self.orderings:,} orderings, and their standard error averages "
            f"{error} of the mean value. For steadier ones, raise 'orderings' under [pricing].",
        )


def shapley(game: Game, names: Sequence[str], orderings: int | None = None, seed: int = 1) -> Shapley:
    """Exact for a small game. Otherwise, or when ``orderings`` is given, from random orderings and their rotations."""
    small = game.size <= ALWAYS_EXACT or (game.size <= MOST_EXACT and 2**game.size * game.effort <= 2 * _BUDGET)
    if orderings is None and small:
        return Shapley(_exact(game))
    orderings, rotations = _sample_size(game, orderings)
    # Drawing from the names' own order makes the answer the same whatever the order of the columns.
    by_name, random = np.argsort(np.array(names)), np.random.default_rng(seed)
    starts = np.arange(rotations) * game.size // rotations
    draws = np.array(
        [_credits(game, random.permutation(by_name), starts) for _ in steps("Sampling orderings", range(orderings))]
    )
    return Shapley(draws.mean(axis=0), draws.std(axis=0, ddof=1) / math.sqrt(orderings), orderings, rotations, seed)


def _exact(game: Game) -> Floats:
    size, coalitions = game.size, np.arange(2**game.size)
    members = (coalitions[:, None] >> np.arange(size) & 1).astype(bool)
    values = np.concatenate([[0.0], game.values(members[1:])])
    weight = np.array([1 / (size * math.comb(size - 1, others)) for others in range(size)])
    counts = members.sum(axis=1)
    lacking = [coalitions[~members[:, player]] for player in range(size)]
    return np.array(
        [
            weight[counts[others]] @ (values[others | 1 << player] - values[others])
            for player, others in enumerate(lacking)
        ]
    )


def _sample_size(game: Game, orderings: int | None) -> tuple[int, int]:
    """How many orderings, and how many rotations of each: all of them, unless that is too slow to do unasked."""
    each = game.size**2 * game.rotation_effort + 200_000
    if orderings is not None:
        if orderings * each > _MOST_EFFORT:
            raise InputError(
                f"{orderings:,} orderings of {game.size:,} lines, each with all its rotations, would take too long. "
                "Ask for fewer, or leave 'orderings' out and a number that fits will be chosen."
            )
        return orderings, game.size
    if _BUDGET / each >= _FEWEST:
        return min(_MOST, int(_BUDGET / each)), game.size
    return _USUAL, max(1, min(game.size, int(_BUDGET / (_USUAL * game.size * game.effort))))


def _credits(game: Game, order: Indices, starts: Indices) -> Floats:
    """Each player's mean credit over the rotations of one ordering."""
    rises = np.diff(game.passes(order, starts), axis=1, prepend=0.0)
    players = order[(starts[:, None] + np.arange(game.size)) % game.size]
    return np.asarray(np.bincount(players.ravel(), rises.ravel(), game.size) / len(starts))
