"""Surplus and risk loads by covariance. Returns are amounts of money, with profit positive.

Source: Daniel F. Gogol, "Pricing to Optimize an Insurer's Risk-Return Relation". A ``covariance`` here is a square
DataFrame over categories whose returns add up to the year's change in surplus.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from allocation.capital.myers_read.tables import numbers, square
from allocation.capital.splitting.games import game_of
from allocation.capital.splitting.keys import scale_to
from allocation.core.errors import InputError
from allocation.measures.spread import SD
from allocation.scenarios.losses import Losses
from allocation.sources.moments import stated_covariance

Named = Mapping[str, float] | pd.Series


def covariance_from_history(
    january: pd.DataFrame, december: pd.DataFrame, bases: pd.DataFrame | None = None, current: Named | None = None
) -> pd.DataFrame:
    """The covariances of a year's returns, from each past year's as estimated at its start and its end.

    January's estimate counts as the true mean, so surprises are not centred and the divisor is the count.

    Parameters
    ----------
    january, december : pandas.DataFrame
        The two estimates, in money with profit positive: a row a year and a column a category.
    bases : pandas.DataFrame, optional
        The reserves, premium or assets behind each of those returns. With ``current``, they bring the years to today's
        level.
    current : dict or Series, optional
        The same today, by category. Give both or neither.

    Returns
    -------
    pandas.DataFrame
        A row and a column a category, in money squared.
    """
    surprises = december - january
    if (bases is None) != (current is None):
        raise InputError("To bring past years to today's level, give both their bases and the current ones.")
    if bases is not None and current is not None:
        surprises = surprises * (pd.Series(current) / bases)
    cells = numbers("estimates and bases, matched by year and category,", surprises[january.columns])
    return pd.DataFrame(cells.T @ cells / len(cells), index=january.columns, columns=january.columns)


def covariance_from_components(sd: Named, correlation: object) -> pd.DataFrame:
    """The covariances of a year's returns, from each category's standard deviation and their correlations.

    Parameters
    ----------
    sd : dict or Series
        The standard deviation of each category's return, in money.
    correlation : float, DataFrame or array-like
        One number for all pairs, or a square matrix: by name, or in the order of ``sd``.

    Returns
    -------
    pandas.DataFrame
        A row and a column a category, in money squared.
    """
    names = [str(name) for name in pd.Series(sd).index]
    matrix, _ = stated_covariance(names, np.zeros(len(names)), None, correlation, sd, None, repair=False)
    return pd.DataFrame(matrix, index=names, columns=names)


def one_year_sd(long_term_sd: float, years: float) -> float:
    """One year's part of an uncertainty that unfolds evenly, with uncorrelated surprises.

    Parameters
    ----------
    long_term_sd : float
        The standard deviation of the final outcome.
    years : float
        How many years it takes to unfold: 1 or more.

    Returns
    -------
    float
        ``long_term_sd / sqrt(years)``, in the same unit.
    """
    if not years >= 1:
        raise InputError(f"The uncertainty must unfold over a year or more, not {years}.")
    return long_term_sd / math.sqrt(years)


def covariance_with_surplus(covariance: pd.DataFrame) -> pd.Series:
    """Each category's covariance with the change in surplus. They add up to its variance."""
    return _checked(covariance).sum(axis=1)


def allocate_surplus(covariance: pd.DataFrame, surplus: float = 1.0) -> pd.Series:
    """Surplus in proportion to each category's covariance with the change in surplus.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the categories' returns, in money squared, with their names on both axes. The returns add up
        to the year's change in surplus.
    surplus : float, default 1
        The amount to share, in money. The default gives fractions.

    Returns
    -------
    pandas.Series
        Each category's part. A hedge's is negative.

    Examples
    --------
    >>> from allocation import papers
    >>> covariance = papers.covariance_from_components({"Reserves": 3, "Underwriting": 4}, 0)
    >>> papers.allocate_surplus(covariance, 100).round(2).to_dict()
    {'Reserves': 36.0, 'Underwriting': 64.0}
    """
    return required_loads(covariance, surplus, list(covariance.index))


def return_on_surplus(covariance: pd.DataFrame, surplus: float, returns: Named, surplus_yield: float = 0) -> pd.Series:
    """The rate that each category earns on its allocated surplus.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the categories' returns, in money squared, with their names on both axes. The returns add up
        to the year's change in surplus.
    surplus : float
        The whole surplus, in money.
    returns : dict or Series
        Each category's expected return, in money with profit positive.
    surplus_yield : float, default 0
        The rate that surplus itself earns, which is added to each: 0.06 is 6%.

    Returns
    -------
    pandas.Series
        Each category's rate, as a fraction; NaN where it has no surplus, or no return is given.
    """
    allocated = allocate_surplus(covariance, surplus)
    return surplus_yield + pd.Series(returns).reindex(allocated.index) / allocated.where(allocated != 0)


def required_loads(covariance: pd.DataFrame, total_load: float, underwriting: Sequence[str]) -> pd.Series:
    """The underwriting categories' parts of their total load, at which all earn the same on allocated surplus.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the categories' returns, in money squared, with their names on both axes. The returns add up
        to the year's change in surplus.
    total_load : float
        The risk load that they must earn together, in money.
    underwriting : sequence of str
        The names of the categories that share it.

    Returns
    -------
    pandas.Series
        Each one's load in money, in proportion to its covariance with surplus.
    """
    keys = _among(covariance_with_surplus(covariance), underwriting)
    return keys * scale_to(total_load, keys.to_numpy(), "covariances with surplus")


def target_combined_ratio(load_ratio: float, expense_ratio: float, loss_discount: float) -> float:
    """The undiscounted combined ratio that leaves a given part of the premium as load.

    Parameters
    ----------
    load_ratio : float
        The risk load over the premium: 0.05 is 5%.
    expense_ratio : float
        Expenses over premium.
    loss_discount : float
        The losses' present-value factor.

    Returns
    -------
    float
        ``expense_ratio + (1 - expense_ratio - load_ratio) / loss_discount``, where 1 is 100%.
    """
    return expense_ratio + (1 - expense_ratio - load_ratio) / loss_discount


def sliced_increments(covariance: pd.DataFrame, rounds: int) -> pd.Series:
    """Theorem 1: each category's rises in the standard deviation, when all join a slice at a time, in turn.

    One round depends on the order. As rounds grow, the shares tend to those of ``allocate_surplus``.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the categories' returns, in money squared, with their names on both axes. The returns add up
        to the year's change in surplus.
    rounds : int
        How many equal slices each category is cut into, from 1 to 1,000,000. They join in the matrix's order.

    Returns
    -------
    pandas.Series
        Each category's rises added up, in money. Together they make the standard deviation of surplus.
    """
    if not 1 <= rounds <= 1_000_000:
        raise InputError(f"The number of rounds is {rounds}. It must be from 1 to 1,000,000.")
    matrix = _checked(covariance).to_numpy()
    # With k whole rounds in, and the first j categories of the next, the variance is a quadratic in k.
    done = np.arange(rounds)[:, None]
    linear = np.concatenate([[0], np.cumsum(matrix.sum(axis=1))])
    constant = np.concatenate([[0], np.diag(matrix.cumsum(axis=0).cumsum(axis=1))])
    sd = np.sqrt(np.maximum(done**2 * matrix.sum() + 2 * done * linear + constant, 0)) / rounds
    return pd.Series(np.diff(sd, axis=1).sum(axis=0), index=covariance.index)


@dataclass(frozen=True)
class Shift:
    """Theorem 2: growing one category by ``growth`` and cutting others by ``cut`` leaves the variance as it was."""

    growth: float
    cut: float

    def gain(self, grown_return: float, cut_return: float) -> float:
        """The change in expected return, given today's returns of the category grown and of those cut."""
        return self.growth * grown_return - self.cut * cut_return


def offsetting_shift(covariance: pd.DataFrame, grow: str, cut: Sequence[str], growth: float) -> Shift:
    """Theorem 2: the exact cut in some categories that lets another grow, and leaves the variance as it was.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the categories' returns, in money squared, with their names on both axes. The returns add up
        to the year's change in surplus.
    grow : str
        The category that grows.
    cut : sequence of str
        The categories that are cut, all by the same part.
    growth : float
        The part by which it grows: 0.01 is 1%.

    Returns
    -------
    Shift
        The ``growth``, and the ``cut`` as a part too: negative to offset a hedge. ``gain(grown_return, cut_return)``
        gives the change in expected return.

    Raises
    ------
    InputError
        If no cut offsets that much growth.
    """
    matrix = _checked(covariance)
    with_surplus, with_cut = matrix.sum(axis=1), matrix[_among(matrix.sum(axis=1), cut).index].sum(axis=1)
    if grow in cut:
        raise InputError(f"{grow} cannot both grow and be cut.")
    rise = 2 * growth * _among(with_surplus, [grow]).sum() + growth**2 * matrix[grow][grow]
    relief = with_surplus[list(cut)].sum() + growth * with_cut[grow]
    discriminant = relief**2 - with_cut[list(cut)].sum() * rise
    if discriminant < 0 or relief == 0 or (part := rise / (relief + math.copysign(discriminant**0.5, relief))) > 1:
        raise InputError(f"No cut in the other categories offsets that much growth in {grow}. Try a smaller step.")
    return Shift(growth, float(part))


@dataclass(frozen=True)
class CatastropheCover:
    """A cover that pays ``loss`` with some ``probability``, priced as if the cedant kept the risk.

    Underwriting's return and standard deviation include that risk, and are independent of all else.

    Parameters
    ----------
    probability : float
        The chance that it pays in the year, from 0 to 1.
    loss : float
        What it then pays, in money.
    covariance_with_net : float
        The covariance of that payment with the losses that the cedant keeps, in money squared.
    underwriting_sd : float
        The standard deviation of underwriting's return, in money.
    underwriting_return : float
        Underwriting's expected return, in money with profit positive.

    Attributes
    ----------
    expected_loss, load : float
        The mean payment, and underwriting's return on the cover's part of its variance, in money.
    variance, covariance_with_surplus : float
        The payment's variance, and that plus ``covariance_with_net``, in money squared.
    value : float
        The expected loss plus the load: the most that the cover is worth to the cedant, before expenses.
    """

    probability: float
    loss: float
    covariance_with_net: float
    underwriting_sd: float
    underwriting_return: float

    def __post_init__(self) -> None:
        if not (0 <= self.probability <= 1 and self.underwriting_sd > 0):
            raise InputError("A cover needs a probability from 0 to 1, and an underwriting_sd above 0.")

    @property
    def expected_loss(self) -> float:
        return self.probability * self.loss

    @property
    def variance(self) -> float:
        return self.probability * (1 - self.probability) * self.loss**2

    @property
    def covariance_with_surplus(self) -> float:
        return self.variance + self.covariance_with_net

    @property
    def load(self) -> float:
        return self.underwriting_return * self.covariance_with_surplus / self.underwriting_sd**2

    @property
    def value(self) -> float:
        """The most that the cover is worth to the cedant, before expenses."""
        return self.expected_loss + self.load


def compare_keys(covariance: pd.DataFrame) -> pd.DataFrame:
    """What four rules share a load by, for layers or any other categories. Only covariance survives regrouping.

    Kreps's key is the fall in the standard deviation of surplus without the category; those do not add up.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the categories' returns, in money squared, with their names on both axes. The returns add up
        to the year's change in surplus.

    Returns
    -------
    pandas.DataFrame
        A row a category: its ``covariance`` with surplus and its own ``variance``, in money squared, and its ``sd`` and
        ``kreps`` key, in money.
    """
    matrix = _checked(covariance).to_numpy()
    keys = {
        "covariance": matrix.sum(axis=1),
        "variance": np.diag(matrix),
        "sd": np.sqrt(np.diag(matrix)),
        "kreps": game_of(Losses.of_moments(np.zeros(len(matrix)), matrix), SD()).last_in(),
    }
    return pd.DataFrame(keys, index=covariance.index)


def capm_return(risk_free: float, market_return: float, covariance: float, market_variance: float) -> float:
    """The rate of return that the CAPM asks of an investment.

    Parameters
    ----------
    risk_free : float
        The yearly risk-free rate: 0.06 is 6%.
    market_return : float
        The market's expected rate of return.
    covariance : float
        The covariance of the investment's rate of return with the market's.
    market_variance : float
        The variance of the market's rate, above 0.

    Returns
    -------
    float
        ``risk_free + (market_return - risk_free) * covariance / market_variance``.
    """
    if not market_variance > 0:
        raise InputError("The market's rate of return needs a variance above 0.")
    return risk_free + (market_return - risk_free) * covariance / market_variance


def feldblum_returns(covariance: pd.DataFrame, mix: Named, risk_free: float, portfolio_return: float) -> pd.Series:
    """The CAPM with an insurance portfolio as the market.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariances of the lines' rates of return, not of amounts, with their names on both axes.
    mix : dict or Series
        Each line's size in the portfolio. Only the proportions matter.
    risk_free : float
        The yearly risk-free rate: 0.06 is 6%.
    portfolio_return : float
        The portfolio's expected rate of return.

    Returns
    -------
    pandas.Series
        The rate asked of each line, as a fraction.
    """
    weights = numbers("mix", pd.Series(mix).reindex(covariance.index), least=0)
    weights = weights * scale_to(1.0, weights, "parts of the mix")
    with_portfolio = pd.Series(_checked(covariance).to_numpy() @ weights, index=covariance.index)
    variance = float(with_portfolio.to_numpy() @ weights)
    return with_portfolio.map(lambda own: capm_return(risk_free, portfolio_return, own, variance))


def _checked(covariance: pd.DataFrame) -> pd.DataFrame:
    names = [str(name) for name in covariance.index]
    return pd.DataFrame(square("covariances", covariance, names), index=covariance.index, columns=covariance.index)


def _among(figures: pd.Series, names: Sequence[str]) -> pd.Series:
    for name in names:
        if name not in figures.index:
            raise InputError(f"'{name}' is not one of the categories.")
    return figures[list(names)]
