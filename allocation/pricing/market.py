"""Two tests of a set of premiums: what the return does when a group leaves, and when rivals undercut.

Source: Cairns et al. (2008), "Variable Capital Loads in Pricing", GIRO, sections 4.5.5 and 4.5.6. Premiums are before
expenses, and capital is the VaR of the losses written less their premium.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from allocation.capital.splitting.views import blocks
from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.records import plain
from allocation.core.wording import listing
from allocation.pricing.portfolio import Portfolio

#: Quotes, returns and profits this close, as a part of their size, are tied.
_TIE = 1e-9


def standing(premium: Any, expected_loss: Any, assets: Any) -> pd.DataFrame:
    """A row for each book of business. A ratio is NaN where the premium or the capital is not above 0."""
    books = pd.DataFrame({"premium": premium, "profit": premium - expected_loss, "capital": assets - premium})
    written = books["premium"].where(books["premium"] > 0)
    at_risk = books["capital"].where(books["capital"] > _TIE * books["premium"].abs())
    return books.assign(
        loss_ratio=expected_loss / written,
        capital_ratio=books["capital"] / written,
        return_on_capital=books["profit"] / at_risk,
    )


def _written(portfolio: Portfolio, shares: Floats, premiums: Floats) -> pd.DataFrame:
    """The standing of each row of shares of the lines, at that row's premiums."""
    losses, var = portfolio.losses, portfolio.var
    distinct, places = np.unique(shares, axis=0, return_inverse=True)
    totals = (losses.totals(distinct[block].T).T for block in blocks(len(distinct), losses.count))
    assets = np.array([var.of(np.ascontiguousarray(row), losses.probability) for rows in totals for row in rows])
    return standing((shares * premiums).sum(axis=1), shares @ losses.mean, assets[places.ravel()])


@dataclass(frozen=True, eq=False)
class NonRenewal:
    """How far the return on capital moves when each group leaves.

    Attributes
    ----------
    changes : pandas.DataFrame
        A row for each group that leaves and a column a method: the change in return on capital.
    warnings : tuple of str
        The cases in which that return is undefined.
    """

    changes: pd.DataFrame
    warnings: tuple[str, ...] = ()

    @property
    def scores(self) -> pd.Series:
        """Each method's mean absolute change. Lower is steadier."""
        return self.changes.abs().mean()

    def to_dict(self) -> dict[str, Any]:
        return {
            str(name): plain({"score": score, "changes": self.changes[name]}) for name, score in self.scores.items()
        }


def non_renewal(portfolio: Portfolio, premiums: pd.DataFrame) -> NonRenewal:
    """Each top group leaves in turn, and the others keep their premiums. A line in no group leaves on its own."""
    terms = portfolio.book.terms
    tops = {name: members[terms.underwriting] for name, members in terms.groups.items() if "/" not in name}
    tops = {name: members for name, members in tops.items() if members.any()}
    lines = np.array(portfolio.risks.names)
    loose = lines[~np.any([np.zeros(len(lines), dtype=bool), *tops.values()], axis=0)]
    leavers = tops | {f"{line} (line)" if line in tops else str(line): lines == line for line in loose}
    if len(leavers) == 1:
        leavers = {str(line): lines == line for line in lines}
    if len(leavers) == 1:
        raise InputError("The non-renewal test needs two or more underwriting lines.")
    kept = np.vstack([np.ones(len(lines)), ~np.array(list(leavers.values()))])
    rows = _written(
        portfolio, np.tile(kept, (premiums.shape[1], 1)), np.repeat(premiums.to_numpy().T, len(kept), axis=0)
    )
    returns = rows["return_on_capital"].to_numpy().reshape(-1, len(kept)).T
    changes = pd.DataFrame(returns[1:] - returns[0], pd.Index(list(leavers), name="leaves"), premiums.columns)
    undefined = listing(changes.index[changes.isna().any(axis=1)])
    warning = (
        f"Without {undefined}, some method's remaining premium covers the VaR, so no capital is needed and the return "
        "is undefined. The non-renewal scores leave those cases out."
    )
    return NonRenewal(changes, (warning,) if undefined else ())


@dataclass(frozen=True, eq=False)
class Competition:
    """Each method is a firm, and every line goes to the cheapest.

    Attributes
    ----------
    market : pandas.DataFrame
        A row a firm: what it wins against all the others at once, and how many of its duels it wins.
    duels : pandas.DataFrame
        A row for each firm against each rival.
    competitiveness : pandas.DataFrame
        A row a line and a column a firm: the lowest quote over the firm's.
    warnings : tuple of str
        The lines for which some quote is 0 or less.
    """

    market: pd.DataFrame
    duels: pd.DataFrame
    competitiveness: pd.DataFrame
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            firm: {
                **figures,
                "duels": plain(self.duels.xs(firm)),
                "competitiveness": plain(self.competitiveness[firm]),
            }
            for firm, figures in plain(self.market).items()
        }


def competition(portfolio: Portfolio, premiums: pd.DataFrame) -> Competition:
    """Nobody recalibrates. Firms that tie on a line share it equally."""
    firms, quotes = list(premiums.columns), premiums.to_numpy().T
    if len(firms) < 2:
        raise InputError("The price-competition test needs two or more methods that apply. Add another --method.")
    pairs = [list(pair) for pair in combinations(range(len(firms)), 2)]
    shares = np.vstack([_won(quotes[pair]) for pair in pairs])
    duels = _written(portfolio, shares, quotes[np.ravel(pairs)])
    sides = [(firms[own], firms[rival]) for pair in pairs for own, rival in (pair, pair[::-1])]
    duels.index = pd.MultiIndex.from_tuples(sides, names=["method", "rival"])
    market = _written(portfolio, _won(quotes), quotes).set_axis(premiums.columns)
    market = market.assign(wins_on_return=_wins(duels["return_on_capital"]), wins_on_profit=_wins(duels["profit"]))
    positive = (premiums > 0).all(axis=1)
    unsound = listing(premiums.index[~positive & premiums.any(axis=1)])
    warning = f"Some method quotes 0 or less for {unsound}, which always wins, so competitiveness there is undefined."
    competitiveness = premiums.rdiv(premiums.min(axis=1).where(positive), axis=0)
    return Competition(market, duels, competitiveness, (warning,) if unsound else ())


def _won(quotes: Floats) -> Floats:
    cheapest = quotes <= quotes.min(axis=0) + _TIE * np.abs(quotes).max(axis=0)
    return np.asarray(cheapest / cheapest.sum(axis=0))


def _wins(figures: pd.Series) -> pd.Series:
    """How many duels each firm has the higher figure in. One that is undefined neither wins nor loses."""
    rivals = figures.to_numpy().reshape(-1, 2)[:, ::-1].ravel()
    return (figures > rivals + _TIE * np.abs(rivals)).groupby(level="method").sum()
