"""What a call on the firm's capital costs, as a factor on the call: 1.5 makes a call of 100 cost 150.

Source: Donald F. Mango, "Capital Consumption: An Alternative Methodology for Pricing Reinsurance", section 4.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from allocation.capital.myers_read.tables import numbers
from allocation.core.arrays import Floats
from allocation.core.errors import InputError


class CallCost(ABC):
    @abstractmethod
    def factor(self, calls: Floats) -> Floats: ...


@dataclass(frozen=True)
class Stepped(CallCost):
    """A cost of capital calls by bands. The band of the whole call sets the factor on all of it.

    Parameters
    ----------
    factors : sequence of float
        Each band's factor, never falling: 1.5 makes a call of 100 cost 150. There is one more than there are edges.
    edges : sequence of float, optional
        The bands' tops in money, rising. Each belongs to its band, and the last band has none.
    """

    factors: Sequence[float]
    edges: Sequence[float] = ()

    def __post_init__(self) -> None:
        factors = numbers("factors on capital calls", self.factors, least=0)
        if factors.shape != (len(self.edges) + 1,):
            raise InputError(
                f"There are {factors.size} factors on capital calls for {len(self.edges)} edges of bands. "
                "Give one more factor (call_cost) than edges (call_bands): the last band has no top."
            )
        if (np.diff(factors) < 0).any() or (np.diff(self.edges) <= 0).any():
            raise InputError("The edges of the bands of capital calls must rise, and their factors must never fall.")

    def factor(self, calls: Floats) -> Floats:
        tops = np.asarray(self.edges, dtype=np.float64) * (1 + 1e-12)
        return np.asarray(self.factors, dtype=np.float64)[np.searchsorted(tops, calls)]


@dataclass(frozen=True)
class Exponential(CallCost):
    """A call C costs ``scale * tolerance * (exp(C / tolerance) - 1)``, and no more beyond ``cap``.

    Parameters
    ----------
    tolerance : float
        The risk tolerance, in money, above 0. The smaller it is, the faster the cost grows.
    scale : float, default 1
        The factor on a very small call: 1.5 is 150%.
    cap : float, optional
        The size of call, in money, beyond which the cost stops growing.
    """

    tolerance: float
    scale: float = 1.0
    cap: float | None = None

    def __post_init__(self) -> None:
        if not (self.tolerance > 0 and self.scale >= 0 and (self.cap is None or self.cap > 0)):
            raise InputError("An exponential cost needs a risk tolerance and a cap above 0, and a scale of 0 or more.")

    def factor(self, calls: Floats) -> Floats:
        counted = calls if self.cap is None else np.minimum(calls, self.cap)
        if np.max(counted) > 600 * self.tolerance:
            raise InputError(
                "The largest capital call is over 600 times the risk tolerance, so its cost overflows. "
                "Raise risk_tolerance: it is an amount of money, of the order of the firm's capital."
            )
        part = np.divide(counted, calls, out=np.ones(np.shape(calls)), where=calls > 0)
        return np.asarray(self.scale * exprel(counted / self.tolerance) * part)


@dataclass(frozen=True)
class _Function(CallCost):
    cost: Callable[[float], float]

    def factor(self, calls: Floats) -> Floats:
        sizes, places = np.unique(np.append(calls, 0.0), return_inverse=True)
        costs = numbers("costs of capital calls", [self.cost(size) for size in sizes.tolist()])
        if costs[0] != 0 or (np.diff(costs) < 0).any():
            raise InputError("The cost of a capital call must be 0 for no call, and never fall as the call grows.")
        return np.asarray((costs / np.where(sizes > 0, sizes, 1))[places[:-1]])


#: A flat factor, a ``Stepped`` or ``Exponential`` cost, or a function from a call to its cost.
Cost = float | CallCost | Callable[[float], float]


def as_cost(cost: Cost) -> CallCost:
    if isinstance(cost, CallCost):
        return cost
    return _Function(cost) if callable(cost) else Stepped([cost])
