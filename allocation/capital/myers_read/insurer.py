"""Capital that makes every line add the same to the default value, per unit of its liabilities.

Source: Kyle J. Vrieze and Paul J. Brehm, review of Myers and Read's "Capital Allocation for Insurance Companies".
Surplus and capital are per unit of the whole insurer's liabilities.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from allocation.capital.myers_read.default_value import MODELS, DefaultOption
from allocation.capital.myers_read.tables import check_correlation, numbers, square, table
from allocation.capital.splitting.games import Game
from allocation.capital.splitting.keys import by_name, scale_to
from allocation.capital.splitting.shapley import shapley
from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.lines import line_names
from allocation.measures.ranks import TIE
from allocation.sources.estimation.correlations import correlation_of

#: Each line's or asset class's size and volatility, by name. Only the sizes' proportions matter.
Holdings = Mapping[str, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Insurer:
    """The lines and asset classes of the Myers-Read model. Make one with ``Insurer.of``.

    Its methods take ``surplus``, and give capital, per unit of the whole insurer's liabilities.

    Parameters
    ----------
    names : tuple of str
        The lines and the asset classes.
    is_line : numpy.ndarray of bool
        For each name, True for a line and False for an asset class.
    weights : numpy.ndarray
        Each one's part of the liabilities or of the assets. They add up to 1 over the lines, and again over the assets.
    covariance : numpy.ndarray
        The covariances of weight times return, in the order of ``names``.
    model : {"lognormal", "normal"}, default "lognormal"
        The distribution under which default is valued.
    """

    names: tuple[str, ...]
    is_line: Mask
    weights: Floats
    covariance: Floats
    model: str = "lognormal"

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"'{self.model}' is not a model of default. {suggestion(self.model, MODELS)}")

    @classmethod
    def of(
        cls,
        lines: Holdings,
        correlation: Any,
        assets: Holdings | None = None,
        asset_correlation: Any = None,
        cross_correlation: Any = None,
        *,
        model: str = "lognormal",
        check: bool = True,
    ) -> "Insurer":
        """An insurer from its lines' and assets' sizes, volatilities and correlations.

        A DataFrame is matched by name, and any other matrix is taken in the order of the names.

        Parameters
        ----------
        lines : dict of str to pair
            Each line's size and volatility, by name. Only the sizes' proportions matter. The review takes a coefficient
            of variation as the volatility.
        correlation : DataFrame or array-like
            The correlations of the lines' liabilities.
        assets : dict of str to pair, optional
            Each asset class's size and volatility. By default the assets carry no risk.
        asset_correlation : DataFrame or array-like, optional
            The correlations of the asset classes. By default 0.
        cross_correlation : DataFrame or array-like, optional
            A row an asset class and a column a line's liabilities: below 0 adds risk. By default 0.
        model : {"lognormal", "normal"}, default "lognormal"
            The distribution under which default is valued.
        check : bool, default True
            Whether to refuse correlations that are impossible together.

        Returns
        -------
        Insurer
            Its ``allocate(surplus)`` gives each line's capital.
        """
        assets = assets or {}
        names, count = line_names([*lines, *assets]), len(lines)
        held = table("sizes and volatilities", [*lines.values(), *assets.values()], names, ["size", "volatility"])
        size, volatility = numbers("sizes and volatilities", held, least=0).T
        joint, is_line = np.eye(len(names)), np.arange(len(names)) < count
        joint[:count, :count] = square("lines' correlations", correlation, names[:count])
        if asset_correlation is not None:
            joint[count:, count:] = square("assets' correlations", asset_correlation, names[count:])
        if cross_correlation is not None:
            joint[count:, :count] = table("cross correlations", cross_correlation, names[count:], names[:count])
            joint[:count, count:] = joint[count:, :count].T
        if check:
            check_correlation(joint, names)
        weights = np.concatenate([part * scale_to(1.0, part, "sizes") for part in np.split(size, [count]) if len(part)])
        return cls(names, is_line, weights, joint * np.outer(weights * volatility, weights * volatility), model)

    def place(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"'{name}' is neither a line nor an asset class. {suggestion(name, self.names)}")
        return self.names.index(name)

    @property
    def option(self) -> DefaultOption:
        """The whole insurer's option to default: its value, delta, vega, and the surplus for a target value."""
        return self._option(np.ones(len(self.names)))

    def _option(self, scale: Floats) -> DefaultOption:
        lines, assets = scale * self.is_line, scale * ~self.is_line
        with_lines = self.covariance @ lines
        moments = lines @ with_lines, assets @ self.covariance @ assets, assets @ with_lines
        # Lines that offset each other exactly leave rounding, whose root would pass for a volatility.
        noise = TIE * float(scale**2 @ np.diag(self.covariance))
        return MODELS[self.model](*(float(moment) if abs(moment) > noise else 0.0 for moment in moments))

    @property
    def correlation(self) -> pd.DataFrame:
        return pd.DataFrame(correlation_of(self.covariance)[1], index=self.names, columns=self.names)

    def allocate(self, surplus: float) -> pd.DataFrame:
        """A row a line: its moments, its ``surplus_ratio`` to its own liabilities, and its ``capital``."""
        option, lines = self.option, self.is_line
        weight, own = self.weights[lines], np.sqrt(np.diag(self.covariance))[lines]
        with_lines, with_assets = self.covariance[lines] @ lines, self.covariance[lines] @ ~lines
        capital = np.array(option.marginal_terms(surplus)) @ [weight, with_lines, with_assets]
        per_unit = 1 / np.where(weight > 0, weight, np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            columns = {
                "weight": weight,
                "volatility": own * per_unit,
                "covariance_with_liabilities": with_lines * per_unit,
                "covariance_with_assets": with_assets * per_unit,
                "correlation_with_liabilities": with_lines / (own * np.sqrt(option.liability_variance)),
                "correlation_with_assets": with_assets / (own * np.sqrt(option.asset_variance)),
                "surplus_ratio": capital * per_unit,
                "capital": capital,
            }
        return pd.DataFrame(columns, index=pd.Index(np.array(self.names)[lines], name="line"))

    def with_risks(self, members: Collection[str]) -> "Insurer":
        """The same insurer with only these lines and asset classes at risk. The others keep their weights."""
        risky = np.isin(np.arange(len(self.names)), [self.place(name) for name in members])
        return replace(self, covariance=self.covariance * np.outer(risky, risky))

    def coalition_capital(self, members: Collection[str], surplus: float) -> float:
        """The surplus at which ``with_risks(members)`` has the default value that the whole has at ``surplus``."""
        return self.with_risks(members).option.surplus_for(self.option.value(surplus)) if members else 0.0

    def coalitions(self, surplus: float) -> Game:
        return _Coalitions(self, self.option.value(surplus))

    def shapley(self, surplus: float, *, orderings: int | None = None, seed: int = 1) -> pd.DataFrame:
        """The Shapley value of each line and asset class as ``capital``, and its ``standard_error`` (0 if exact)."""
        found = shapley(self.coalitions(surplus), self.names, orderings, seed)
        error = 0.0 if found.standard_error is None else found.standard_error
        return pd.DataFrame({"capital": found.values, "standard_error": error}, index=self.names)

    def asset_capital(self, surplus: float) -> float:
        """The Shapley values of all the asset classes."""
        return float(self.shapley(surplus)["capital"][~self.is_line].sum())

    def investment_return(self, surplus: float, spread: float) -> float:
        """What the assets earn above the risk-free rate, as a return on their capital."""
        if (capital := self.asset_capital(surplus)) <= 0:
            raise InputError("The assets are allocated no capital, so they have no return on it.")
        return (1 + surplus) * spread / capital

    def hybrid(self, surplus: float) -> pd.Series:
        """The lines' capital when assets keep their Shapley values, and the rest goes in Myers-Read proportions."""
        capital = self.allocate(surplus)["capital"]
        return capital * scale_to(surplus - self.asset_capital(surplus), capital.to_numpy(), "capitals")

    def stand_alone(self, surplus: float) -> pd.Series:
        """Each line's capital as an insurer of its own, with the same assets and default value."""
        return self._each_line(surplus, alone=True)

    def last_in(self, surplus: float) -> pd.Series:
        """The capital freed if each line's liabilities went altogether."""
        return surplus - self._each_line(surplus, alone=False)

    def _each_line(self, surplus: float, *, alone: bool) -> pd.Series:
        target, capitals = self.option.value(surplus), []
        for line in np.flatnonzero(self.is_line):
            kept = self.is_line & ((np.arange(len(self.names)) == line) == alone)
            size = float(self.weights[kept].sum())
            capitals.append(size and size * self._option(kept / size + ~self.is_line).surplus_for(target))
        return by_name(np.array(capitals), np.array(self.names)[self.is_line].tolist())


class _Coalitions(Game):
    effort = 400_000

    def __init__(self, insurer: Insurer, target: float) -> None:
        self._insurer, self._target, self.size = insurer, target, len(insurer.names)

    def values(self, members: Mask) -> Floats:
        return np.array([self._insurer._option(row.astype(np.float64)).surplus_for(self._target) for row in members])
