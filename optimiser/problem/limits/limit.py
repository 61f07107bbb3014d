"""A limit, as the user writes it."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

from allocation.core.errors import InputError
from allocation.core.wording import listing, suggestion
from allocation.lines import Of
from allocation.measures import parse_limit_measure
from allocation.measures.base import Measure
from allocation.measures.largest_event import EventMeasure
from optimiser.problem.limits.kinds import LIMIT_KINDS, LimitKind

_LEVEL = re.compile(r"(?:([-+]?[\d.]+(?:e[-+]?\d+)?) ?(%)?)?((?(1) of )current)?")


class Level(NamedTuple):
    """A bound: a plain figure, or a multiple of today's."""

    figure: float
    of_current: bool = False


#: A user's own cvxpy constraints, as a function of the vector of scales.
Constraints = Callable[[Any], Iterable[Any]]


@dataclass(frozen=True)
class Limit:
    """A bound on the mix.

    Parameters
    ----------
    on : str
        What it bounds.

        - ``"risk"``: the risk, in the measure's unit. It takes no ``min``.
        - ``"profit"``: the expected profit, in money. It takes no ``max``.
        - ``"premium"``: the premium written, in money, before any ``price_slope``.
        - ``"share"``: the part of that premium which comes from the lines in ``of``, from 0 to 1.
        - ``"change"``: each underwriting line's growth. -0.25 is a quarter smaller.
        - ``"turnover"``: the premium moved, up or down, divided by today's total. It takes no ``min``.
        - ``"lines"``: the number of lines written. It takes no ``min``.
        - ``"spend"``: what the covers cost at the outset, in money. It takes no ``min``.
        - ``"solvency_ratio"``: the ``capital`` divided by the risk. It takes no ``max``, and a risk of 0 or less meets
          it.
    min, max : float or str, optional
        The bounds, of which it needs at least one. Each is a number, ``"current"`` (today's figure) or a part of that,
        such as ``"90% of current"``. A share, a change, turnover or a ratio may be written ``"25%"``.
    of : str or sequence of str, optional
        The lines or groups that it is narrowed to. Their risk is measured as if they were the whole book.
        ``share`` needs it, and ``spend`` and ``solvency_ratio`` do not take it.
    name : str, optional
        Its name in results and errors. By default, one is made from ``on``, ``measure``, ``perils`` and ``of``.
    measure : str, optional
        For a limit on risk or the solvency ratio, a measure other than the plan's, such as ``"var 99.5%"``.
        ``"oep 1-in-250"`` and ``"oep_tvar 1-in-100"`` are the VaR and TVaR of the year's largest event, net of covers
        and before premium.
    perils : str or sequence of str, optional
        With ``oep`` or ``oep_tvar``, only these perils' losses count. By default, those of every event do.

    Raises
    ------
    InputError
        If there is no bound, a bound cannot be read, or an argument does not suit ``on``.

    Examples
    --------
    Both lines make a profit, so each grows as far as it may:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> limits = [lm.Limit("change", min="-25%", max="25%"), lm.Limit("premium", of="A", max="110% of current")]
    >>> lm.optimise(book, risk="tvar 75%", limits=limits).scale.round(2).to_dict()
    {'A': 1.1, 'B': 1.25}
    """

    on: str
    _: KW_ONLY
    min: float | str | None = None
    max: float | str | None = None
    of: Of = None
    name: str | None = None
    measure: str | None = None
    perils: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "on", "_".join(str(self.on).casefold().split()))
        if self.of is not None:
            object.__setattr__(self, "of", str(self.of) if isinstance(self.of, str | int) else tuple(map(str, self.of)))
        if self.on not in LIMIT_KINDS:
            raise InputError(f"A limit cannot be on '{self.on}'. {suggestion(self.on, LIMIT_KINDS)}", column="on")
        kind = self.kind
        if self.min is None and self.max is None:
            raise self._refusal(kind.sides[-1], f"has no bound. Give it a {listing(kind.sides, last='or')}.")
        low, high = self.level("min"), self.level("max")
        for side, level in (("min", low), ("max", high)):
            if level is not None and side not in kind.sides:
                raise self._refusal(side, f"takes only a {kind.sides[0]}. Take its {side} out.")
        if self.measure is not None:
            if not kind.on_risk:
                raise self._refusal("measure", "has a measure, which only a limit on risk takes. Take it out.")
            parse_limit_measure(self.measure)
        if self.perils is not None:
            self._check_perils(self.perils)
        if self.of is None and kind.of == "required":
            raise self._refusal("of", "needs 'of': the line or group that it bounds.")
        if self.of is not None and kind.of == "refused":
            raise self._refusal("of", "is on the whole book. Take its 'of' out.")
        if low and high and not (low.of_current or high.of_current) and low.figure > high.figure:
            raise self._refusal("min", f"has a min of {self.min}, above its max of {self.max}. Swap or mend them.")

    def _check_perils(self, given: Any) -> None:
        names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        object.__setattr__(self, "perils", tuple(dict.fromkeys(str(name).strip() for name in names)))
        if self.measure is None or not isinstance(parse_limit_measure(self.measure), EventMeasure):
            remedy = 'Take them out, or give it a measure such as "oep 1-in-250".'
            raise self._refusal("perils", f"has perils, which only a limit on the largest event takes. {remedy}")
        if not self.perils:
            raise self._refusal("perils", "has an empty list of perils. For all of them, leave it out.")

    def measured_by(self, plans: Measure) -> Measure:
        """Its own measure, or else the plan's: a working part."""
        measure = parse_limit_measure(self.measure or plans)
        if isinstance(measure, EventMeasure) and self.perils:
            return replace(measure, perils=tuple(self.perils))
        return measure

    @property
    def kind(self) -> type[LimitKind]:
        """What it is on: a working part."""
        return LIMIT_KINDS[self.on]

    @property
    def label(self) -> str:
        """The user's name for the limit, or else one made from what it bounds."""
        if self.name:
            return self.name
        perils = f", {listing(self.perils)}" if self.perils else ""
        subject = f"{self.on} ({parse_limit_measure(self.measure)}{perils})" if self.measure else self.on
        if self.of is None:
            return subject
        return f"{subject} of {self.of if isinstance(self.of, str) else listing(self.of)}"

    def _refusal(self, column: str, fault: str) -> InputError:
        called = f"'{self.name}'" if self.name else f"on {self.on}"
        return InputError(f"The limit {called} {fault}", column=column)

    def level(self, side: str) -> Level | None:
        bound, kind = getattr(self, side), self.kind
        if bound is None:
            return None
        text = " ".join(str(bound).casefold().replace("−", "-").split())
        parts = _LEVEL.fullmatch(text)
        try:
            number = float(parts[1] or "1") if parts and text else math.nan
        except ValueError:
            number = math.nan
        if parts is None or not math.isfinite(number):
            raise self._refusal(
                side, f'has a {side} of \'{bound}\'. Write a number, "25%", "current" or "90% of current".'
            )
        if parts[2] and not parts[3] and not kind.fraction:
            raise self._refusal(
                side, f"has a {side} of '{bound}', but of what? Write \"{text} of current\", or an amount."
            )
        level = Level(number / 100 if parts[2] else number, bool(parts[3]))
        if not level.of_current and (fault := kind.fault(level.figure)):
            raise self._refusal(side, f"has a {side} of {bound}. {fault}")
        return level
