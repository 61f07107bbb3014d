"""A sweep: one layer tried at many attachments and limits, each priced by the same stated rule."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from allocation.core.checks import is_number
from allocation.core.errors import InputError
from allocation.core.settings import Money, MoneyOrUnlimited
from allocation.core.wording import figure, percent
from allocation.lines import Of
from allocation.reinsurance.cover import Cover, names_in

MOST_LAYERS = 2_500


@dataclass(frozen=True)
class Sweep:
    """One layer, tried at every pairing of attachment and limit and priced by one rule. Amounts are at 100%.

    A layer's expected cost is ``multiple`` times its expected recovery plus ``sd_load`` times the standard deviation of
    its recoveries. Its price is that less the expected reinstatement premiums, and at least ``min_rate_on_line`` times
    its limit. Each slice of limit, from one of ``limits`` to the next, then costs at least
    ``min_slice_rate_on_line`` times its width, as the layers of a tower do. Give at least one of the four.

    Parameters
    ----------
    name : str
        A name that no cover or other sweep has.
    kind : {"risk_xl", "occurrence_xl", "aggregate_xl"}
        Whether the layer pays on each risk, on each event or on the year's total.
    attachments : sequence of float
        The losses at which the layer is tried as starting to pay.
    limits : sequence of float
        The widths to try at each attachment. There may be at most 2,500 pairings.
    of : str or sequence of str, optional
        The lines or groups that it protects. By default, all underwriting.
    multiple : float, optional
        The multiple of the expected recovery that the reinsurer charges. By default 1.
    sd_load : float, optional
        The part of the recoveries' standard deviation that it charges on top. By default 0.
    min_rate_on_line : float, optional
        The lowest price, as a part of the whole limit. It lets the top of a large layer come almost free.
    reinstatements : sequence of float, optional
        The rate of each reinstatement, as on a ``Cover``. By default free and unlimited.
    aggregate_deductible : float, optional
        What the insurer keeps of each year's losses to the layer.
    inuring : sequence of str, optional
        The names of the covers that recover first.
    min_slice_rate_on_line : float, optional
        The least that each added slice of limit costs, as a part of its width.
    perils : sequence of str, optional
        Only these perils reach the layer.
    aggregate_limit, event_limit, franchise, event_deductible, event_cap : float, optional
        As on a ``Cover``, and the same for every layer.
    inures_to : sequence of str, optional
        The names of the covers that recover after it, such as a net quota share. They stay in place, net of each layer.

    Raises
    ------
    InputError
        If there is no pricing rule, there are too many layers, or a ``Cover`` would refuse the terms.

    Examples
    --------
    A layer of 20 xs 100 recovers 20 in one of these four years, so at a multiple of 1.2 it costs 6:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[40], [60], [80], [140]], premium=100)
    >>> sweep = lm.Sweep("Stop loss", "aggregate_xl", attachments=[100, 130], limits=[20], multiple=1.2)
    >>> found = lm.reinsure(book, sweeps=[sweep], risk="tvar 75%", cost_of_capital=0.1).sweeps["Stop loss"]
    >>> found.best[["attachment", "price", "risk_relief", "gain"]].round(2).to_dict()
    {'attachment': 100.0, 'price': 6.0, 'risk_relief': 14.0, 'gain': 0.4}
    """

    name: str
    kind: str
    _: KW_ONLY
    attachments: Sequence[Money]
    limits: Sequence[MoneyOrUnlimited]
    of: Of = None
    multiple: float | None = None
    sd_load: float | None = None
    min_rate_on_line: float | None = None
    reinstatements: Sequence[float] | None = None
    aggregate_deductible: float | None = None
    inuring: Sequence[str] = ()
    min_slice_rate_on_line: float | None = None
    perils: Sequence[str] | None = None
    aggregate_limit: Money | None = None
    event_limit: Money | None = None
    franchise: Money | None = None
    event_deductible: Money | None = None
    event_cap: Money | None = None
    inures_to: Sequence[str] = ()

    def __post_init__(self) -> None:
        for term in ("attachments", "limits"):
            object.__setattr__(self, term, self._amounts(term, getattr(self, term)))
        object.__setattr__(self, "inures_to", names_in(self.inures_to))
        if self.count > MOST_LAYERS:
            raise InputError(
                f"The sweep '{self.name}' has {self.count:,} layers, and the most is {MOST_LAYERS:,}. "
                "List fewer attachments or limits."
            )
        self._check_rule()
        # The ends of the grid stand for all of it, and a cover checks its own terms.
        self.layer(self.attachments[-1], self.limits[-1])
        lowest = self.layer(self.attachments[0], self.limits[0])
        for term in _SHARED:
            object.__setattr__(self, term, getattr(lowest, term))

    @property
    def count(self) -> int:
        """How many layers it tries."""
        return len(self.attachments) * len(self.limits)

    def layer(self, attachment: float, limit: float, price: float = 0.0) -> Cover:
        """One of the sweep's layers, as a quote."""
        terms = {term: getattr(self, term) for term in _SHARED}
        return Cover(**terms, attachment=attachment, limit=limit, price=price)

    def price(self, limit: float, mean: float, sd: float, reinstated: float) -> float:
        """Before any minimum on slices. ``reinstated`` is the expected reinstatement premium for each unit of price."""
        cost = (1.0 if self.multiple is None else self.multiple) * mean + (self.sd_load or 0.0) * sd
        return max(cost / (1 + reinstated), self.min_rate_on_line * limit if self.min_rate_on_line else 0.0)

    @property
    def rule(self) -> str:
        """The pricing rule, as a sentence."""
        words = "its expected recovery"
        if self.multiple is not None:
            words = f"{figure(self.multiple)} times {words}"
        if self.sd_load:
            words += f" plus {percent(self.sd_load)} of the standard deviation of its recoveries"
        if any(self.reinstatements or ()):
            words += ", expected reinstatement premiums included"
        if self.min_rate_on_line:
            words += f", with a rate on line of at least {percent(self.min_rate_on_line)}"
        if self.min_slice_rate_on_line:
            words += f", and each added slice of limit at no less than {percent(self.min_slice_rate_on_line)} on line"
        return f"Each layer is priced at {words}."

    def _amounts(self, term: str, values: Any) -> tuple[float, ...]:
        try:
            amounts = np.unique(np.asarray(values, dtype=np.float64))
        except (TypeError, ValueError):
            amounts = np.array([])
        if not amounts.size or np.isnan(amounts).any():
            raise InputError(
                f"The {term} of the sweep '{self.name}' must be a list of amounts, such as [50, 75, 100].", column=term
            )
        return tuple(amounts.tolist())

    def _check_rule(self) -> None:
        most = {"multiple": math.inf, "sd_load": 10, "min_rate_on_line": 1, "min_slice_rate_on_line": 1}
        given = {term: getattr(self, term) for term in most if getattr(self, term) is not None}
        if not given:
            raise InputError(
                f"The sweep '{self.name}' needs a pricing rule. Give a multiple of the expected recovery "
                "(multiple = 2), a load on its standard deviation (sd_load = 0.2) or a min_slice_rate_on_line."
            )
        for term, value in given.items():
            if not (is_number(value) and 0 <= value < most[term]):
                raise InputError(
                    f"The {term} of the sweep '{self.name}' is {value}. It must be a number, 0 or more: "
                    "write 20% as 0.2.",
                    column=term,
                )
            if term.endswith("on_line") and value and self.limits[-1] == math.inf:
                raise InputError(f"The sweep '{self.name}' has a layer with no limit, so leave {term} out.")


#: The terms that a sweep hands to each of its layers as they are.
_SHARED = [field.name for field in fields(Sweep) if field.name in Cover.__annotations__]
