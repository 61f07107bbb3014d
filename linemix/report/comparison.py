"""The text of allocate, price and quote: methods side by side, and the tests of their prices."""

import math
from collections.abc import Sequence

import pandas as pd

from allocation.capital.results import Comparison
from allocation.core.wording import figure, percent
from allocation.pricing.market import Competition, NonRenewal
from allocation.pricing.price import Prices
from allocation.reinsurance.cover import Cover
from linemix.report.console import say
from linemix.report.printing import plain_panels, print_table
from linemix.report.table import Column, Row, Table

#: A table with more figures than this is shown as each line's range, unless it fits the screen as it is.
_MOST_FIGURES = 400


def titled(title: str, name: str | None, unit: str | None = None) -> str:
    return (f"{name}: {title[0].lower()}{title[1:]}" if name else title) + (f" ({unit})" if unit else "")


def show_comparison(title: str, result: Comparison, *, totalled: bool = True) -> None:
    table = _several(title, result.table(), totalled) if len(result.methods) > 1 else _one(title, result, totalled)
    print_table(table, ruled=False)


def show_prices(title: str, prices: Prices, leavers: NonRenewal | None, rivals: Competition | None) -> None:
    show_comparison(title, prices)
    if target := prices.target:
        loss, assets, premium, capital = (
            figure(target[key], 6) for key in ("expected_loss", "assets", "premium", "capital")
        )
        rate = percent(target["cost_of_capital"])
        say(
            f"The target before expenses is {premium}: expected loss of {loss}, and {rate} "
            f"on capital of {capital}, which with the premium makes assets of {assets}."
        )
    if leavers:
        say()
        print_table(_non_renewal(leavers), ruled=False)
    if rivals:
        say()
        print_table(_competition(rivals), ruled=False)


def show_basis(covers: Sequence[Cover]) -> None:
    if any(cover.share for cover in covers):
        say("Losses are discounted and net of the covers as placed, and include what those covers cost.")


def _one(title: str, result: Comparison, totalled: bool) -> Table:
    """A row a line, with all the method's figures."""
    ((name, split),) = result.methods.items()
    columns = {name: split.lines, "load": split.loads, "before floor": split.before_floor}
    texts = _money(pd.DataFrame({key: each for key, each in columns.items() if each is not None}), totalled=totalled)
    if split.standard_error is not None:
        texts["standard error"] = [*_money(split.standard_error.to_frame(), 2).iloc[:, 0], ""]
    facts = {**split.parameters, **({"unallocated": split.unallocated} if split.unallocated else {})}
    said = [f"{key} = {value if isinstance(value, str) else figure(value, 6)}" for key, value in facts.items()]
    return _table(title, texts, "line", [", ".join(said)] if said else [])


def _several(title: str, amounts: pd.DataFrame, totalled: bool) -> Table:
    """A row a method where the lines fit across, and otherwise a row a line."""
    texts = _money(amounts, totalled=totalled)
    by_method, by_line = _table(title, texts.T, "method"), _table(title, texts, "line")
    across, down = len(plain_panels(by_method)), len(plain_panels(by_line))
    if min(across, down) == 1 or amounts.size <= _MOST_FIGURES:
        return by_method if across < down or (across == down and amounts.shape[1] > len(amounts)) else by_line
    ends = {"lowest": amounts.min(axis=1), "median": amounts.median(axis=1), "highest": amounts.max(axis=1)}
    spread = _money(pd.DataFrame(ends))
    spread.insert(1, "lowest by", amounts.idxmin(axis=1))
    spread["highest by"] = amounts.idxmax(axis=1)
    note = f"That is each line's range over {amounts.shape[1]} methods."
    return _table(title, spread, "line", [f"{note} For every figure use --json, or name fewer methods."])


def _non_renewal(test: NonRenewal) -> Table:
    changes = test.changes.T
    title = "Non-renewal: the change in return on capital when each leaves. The score is its mean size."
    if changes.shape[1] > 12:
        changes = changes[changes.abs().mean().nlargest(6).index]
        title += " Shown are those that matter most."
    changes.insert(0, "score", test.scores, allow_duplicates=True)
    return _table(title, changes.map(_percent), "method")


def _competition(test: Competition) -> Table:
    market = test.market
    texts = _money(market[["premium", "profit", "capital"]])
    texts["return"] = market["return_on_capital"].map(_percent)
    texts["wins"] = market["wins_on_return"].astype(str) + " / " + market["wins_on_profit"].astype(str)
    title = (
        "Price competition: what each method writes against all the others, before expenses, and how many of its "
        f"{len(market) - 1} duels it wins on return / on profit."
    )
    return _table(title, texts, "method")


def _money(amounts: pd.DataFrame, digits: int = 5, *, totalled: bool = False) -> pd.DataFrame:
    """Every figure to the same decimal places, which give the largest this many digits."""
    if totalled:
        amounts = pd.concat([amounts, amounts.sum().to_frame("Total").T])
    largest = float(amounts.abs().max().max())
    places = max(0, digits - 1 - math.floor(math.log10(largest))) if largest > 0 else 0
    return amounts.map(lambda amount: f"{amount:z,.{places}f}")


def _percent(ratio: float) -> str:
    return "-" if math.isnan(ratio) else f"{ratio:z.1%}"


def _table(title: str, texts: pd.DataFrame, corner: str, notes: Sequence[str] = ()) -> Table:
    columns = [Column(corner), *(Column(_short(label), "number") for label in texts.columns)]
    rows = [Row([_short(label), *cells]) for label, cells in zip(texts.index, texts.to_numpy(), strict=True)]
    return Table(corner, title, columns, rows, notes)


def _short(label: object) -> str:
    text = str(label)
    return text if len(text) <= 24 else f"{text[:12]}…{text[-11:]}"
