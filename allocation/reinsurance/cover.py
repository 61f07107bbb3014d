"""A cover: a reinsurance quote or a placed treaty, with its terms checked."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from allocation.core.checks import NOT_MONEY, is_percentage, number_or_nan
from allocation.core.errors import InputError
from allocation.core.wording import figure, suggestion
from allocation.lines import Of

KINDS = ("quota_share", "occurrence_xl", "aggregate_xl")
_ALIASES = {"stop_loss": "aggregate_xl"}
_LAYERS = ("occurrence_xl", "aggregate_xl")
#: The terms that only some kinds have.
_BELONGS_TO = {
    "attachment": _LAYERS,
    "limit": _LAYERS,
    "price": _LAYERS,
    "commission": ("quota_share",),
    "reinstatements": ("occurrence_xl",),
    "aggregate_deductible": ("occurrence_xl",),
}
_AMOUNT = "It is an amount of money at 100%, 0 or more."
_FRACTION = "It must be from 0 to 1: write 25% as 0.25."
#: No market charges this many times the price for a reinstatement, so such a rate was meant as a percentage.
_HIGHEST_RATE = 10


@dataclass(frozen=True)
class Cover:
    """A quote or a placed treaty. Amounts are at 100%.

    ``kind`` is ``quota_share`` (with a ``commission`` on the ceded premium), ``occurrence_xl`` or ``aggregate_xl``
    (each with an ``attachment``, a ``limit`` and a ``price``). ``of`` names lines or groups; by default it is all
    underwriting. ``share`` is what is placed today, and the optimiser chooses between ``min_share`` and ``max_share``.
    ``reinstatements`` holds the rate of each, pro rata to amount; None means free and unlimited. ``inuring`` names
    the covers that recover first.
    """

    name: str
    kind: str
    _: KW_ONLY
    of: Of = None
    attachment: float | None = None
    limit: float | None = None
    price: float | None = None
    commission: float | None = None
    share: float = 0.0
    min_share: float = 0.0
    max_share: float = 1.0
    reinstatements: Sequence[float] | None = None
    aggregate_deductible: float | None = None
    all_or_nothing: bool = False
    inuring: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.name is None or not str(self.name).strip():
            raise InputError("A cover has no name. Give each one a name of its own.", column="name")
        self._set("name", str(self.name))
        self._set("kind", self._known_kind())
        self._set("of", self.of if self.of is None or isinstance(self.of, str) else _names(self.of))
        self._set("inuring", _names(self.inuring))
        self._refuse_foreign_terms()
        if self.is_layer:
            self._check_layer()
        else:
            self._set("commission", self._number("commission", self.commission or 0.0, 1, _FRACTION))
        self._check_shares()

    @property
    def is_layer(self) -> bool:
        return self.kind in _LAYERS

    @property
    def per_occurrence(self) -> bool:
        return self.kind == "occurrence_xl"

    @property
    def least_share(self) -> float:
        """An all-or-nothing cover that must be bought at all must be bought whole."""
        return self.max_share if self.all_or_nothing and self.min_share > 0 else self.min_share

    @property
    def band(self) -> tuple[float, float]:
        """Where the cover starts to pay, and the most that it pays on one loss."""
        return self.attachment or 0.0, self.limit or math.inf

    @property
    def annual_band(self) -> tuple[float, float]:
        """What the insurer keeps of a year's losses to the layer, and the most that it can then recover."""
        limits = math.inf if self.reinstatements is None else 1 + len(self.reinstatements)
        return self.aggregate_deductible or 0.0, self.band[1] * (limits if self.per_occurrence else 1)

    def _set(self, term: str, value: object) -> None:
        object.__setattr__(self, term, value)

    def _refuse(self, term: str, fault: str) -> InputError:
        return InputError(f"The {term} of '{self.name}' {fault}", column=term)

    def _known_kind(self) -> str:
        kind = re.sub(r"[\s-]+", "_", str(self.kind).strip().casefold())
        if kind not in (*KINDS, *_ALIASES):
            raise self._refuse("kind", f"is '{self.kind}'. {suggestion(kind, KINDS)}")
        return _ALIASES.get(kind, kind)

    def _refuse_foreign_terms(self) -> None:
        for term, kinds in _BELONGS_TO.items():
            value = getattr(self, term)
            if self.kind not in kinds and value is not None:
                # A spreadsheet of mixed covers may well hold a zero where a term does not apply.
                if not (np.isscalar(value) and value == 0):
                    raise self._refuse(
                        term, f"does not apply to {self.kind}, only to {' and '.join(kinds)}. Leave it out."
                    )
                self._set(term, None)

    def _number(self, term: str, value: Any, most: float, remedy: str) -> float:
        if value is None:
            raise self._refuse(term, f"is missing. {remedy}")
        number = math.nan if isinstance(value, bool) else number_or_nan(value)
        if math.isnan(number):
            raise self._refuse(term, f"is '{value}', not a number. {remedy}")
        if not 0 <= number <= most or (math.isinf(number) and term != "limit"):
            raise self._refuse(term, f"is {figure(number)}. {remedy}")
        return number

    def _money(self, term: str, remedy: str) -> float:
        if is_percentage(value := getattr(self, term)):
            raise self._refuse(term, f"is '{value}': {NOT_MONEY}. {remedy}")
        return self._number(term, value, math.inf, remedy)

    def _check_layer(self) -> None:
        width = "It is the layer's width in money, above 0; write inf for no limit."
        for term, remedy in (("attachment", _AMOUNT), ("limit", width), ("price", _AMOUNT)):
            self._set(term, self._money(term, remedy))
        if self.limit == 0:
            raise self._refuse("limit", f"is 0. {width}")
        if self.aggregate_deductible is not None:
            self._set("aggregate_deductible", self._money("aggregate_deductible", _AMOUNT))
        if self.reinstatements is None:
            return
        rates = "List the rate of each: [1.0, 0.5] is one at 100% and then one at 50%, and [] is none."
        if np.ndim(self.reinstatements) != 1:
            raise self._refuse("reinstatements", f"is '{self.reinstatements}', not a list. {rates}")
        checked = tuple(self._number("reinstatements", rate, _HIGHEST_RATE, rates) for rate in self.reinstatements)
        self._set("reinstatements", checked)
        if checked and self.limit == math.inf:
            raise self._refuse("reinstatements", "cannot apply to a layer with no limit. Leave them out.")

    def _check_shares(self) -> None:
        for term in ("share", "min_share", "max_share"):
            self._set(term, self._number(term, getattr(self, term), 1, _FRACTION))
        if self.min_share > self.max_share:
            raise self._refuse(
                "min_share",
                f"is {figure(self.min_share)}, above its max_share of {figure(self.max_share)}. Change one of them.",
            )
        if self.all_or_nothing not in (True, False):
            raise self._refuse("all_or_nothing", f"is '{self.all_or_nothing}'. Write true or false.")
        self._set("all_or_nothing", bool(self.all_or_nothing))


def _names(names: Any) -> tuple[str, ...]:
    if names is None:
        return ()
    return tuple(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else (str(names),)
