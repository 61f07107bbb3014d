"""Allocations by the risk that a line has alone, or adds to others."""

import numpy as np

from allocation.capital import insurer
from allocation.capital.co_measures import co_measure
from allocation.capital.sharing import Shares, Sharing
from allocation.capital.splitting.games import Game, game_of
from allocation.capital.splitting.shapley import shapley
from allocation.core.errors import InputError
from allocation.measures.cutoff import EPD
from allocation.scenarios.losses import Losses


def first_in(sharing: Sharing) -> Shares:
    """Each line's risk alone. These do not add up to the book's."""
    return Shares(sharing.game.first_in(), whole=sharing.risk)


def last_in(sharing: Sharing) -> Shares:
    """The fall in risk without each line. These do not add up to the book's."""
    return Shares(sharing.game.last_in(), whole=sharing.risk)


def proportional(sharing: Sharing) -> Shares:
    """In proportion to each line's risk alone."""
    return sharing.scaled(first_in(sharing), "stand-alone risks")


def incremental(sharing: Sharing) -> Shares:
    """In proportion to the mean of first-in and last-in."""
    return sharing.scaled(Shares(sharing.game.first_in() + sharing.game.last_in()), "incremental risks")


def shapley_value(sharing: Sharing) -> Shares:
    """The mean over all orders of joining. Under the variance that is the covariance, at any size of book."""
    if sharing.measure.is_square:
        return co_measure(sharing)
    return _shapley_shares(sharing, sharing.game)


def _shapley_shares(sharing: Sharing, game: Game) -> Shares:
    found = shapley(game, sharing.book.terms.names, sharing.settings.orderings, sharing.settings.seed)
    return Shares(found.values, found.parameters, standard_error=found.standard_error, warnings=found.warnings)


def default_option(losses: Losses) -> Game:
    """The expected loss beyond the mean: the default option of a firm that holds only its expected losses."""
    return game_of(losses.adjusted(shift=-losses.mean), EPD(0.0))


def merton_perold(sharing: Sharing) -> Shares:
    """What each line adds to the default option. It is a measure of its own, and the parts do not add up to it."""
    option = default_option(sharing.net)
    return Shares(option.last_in(), {"option_value": option.whole}, whole=option.whole)


def _surplus(sharing: Sharing) -> float:
    """The capital at which default is valued. A spread or a price is not capital, so the capital held comes first."""
    if sharing.total is not None:
        return sharing.total
    if not sharing.measure.is_capital and sharing.capital is not None:
        return sharing.capital
    return sharing.measure.to_basis(sharing.risk)


def myers_read(sharing: Sharing) -> Shares:
    """Every line adds the same to the default value, per unit of its liabilities. Asset lines take no capital."""
    book, capital = sharing.book, _surplus(sharing)
    model, surplus = insurer.insurer_of(book, capital, sharing.settings), capital / insurer.liabilities_of(book).sum()
    amounts = np.zeros(len(book.terms))
    amounts[~insurer.asset_lines(book)] = model.allocate(surplus)["capital"] * insurer.liabilities_of(book).sum()
    shares = Shares(amounts, insurer.default_parameters(model, surplus), warnings=insurer.volume_warnings(book))
    return (
        shares if sharing.total is not None or capital == sharing.risk else shares.scaled_to(sharing.risk, "capitals")
    )


def myers_read_shapley(sharing: Sharing) -> Shares:
    """Vrieze and Brehm's Shapley value of the capital for one default value, with asset lines as players too."""
    if sharing.settings.asset_volatility is not None:
        raise InputError(
            "Its players are the book's lines: give assets as lines of kind 'assets', not by asset_volatility."
        )
    book, capital = sharing.book, _surplus(sharing)
    surplus = capital / float(insurer.liabilities_of(book).sum())
    shares = _shapley_shares(sharing, insurer.insurer_of(book, capital, sharing.settings).coalitions(surplus))
    return shares.scaled_to(sharing.risk if sharing.total is None else sharing.total, "Shapley values")
