"""The lines' own terms (premium, expenses, group and so on), matched by name and checked."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import compress
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Mask
from allocation.core.checks import LARGEST, TOO_LARGE, number_or_nan
from allocation.core.errors import InputError
from allocation.core.segments import SEGMENTS, segment_number, segment_remedy
from allocation.core.wording import figure, listing, suggestion
from allocation.economics import Economics
from allocation.scenarios.losses import Volumes

KINDS = ("underwriting", "reserves", "assets")
#: Groups are walked by recursion, which Python stops at a depth of 1,000 calls.
MOST_DEPTH = 200
#: A line, a group, or several of them.
Of = str | Sequence[str] | None
_YES, _NO = ("yes", "y", "true", "x", "new", "1", "1.0"), ("no", "n", "false", "-", "existing", "0", "0.0", "")
#: Reserves and assets have none of these.
_OF_UNDERWRITING = ("premium", "min_change", "max_change", "price_slope", "min_viable", "last_premium")


class LineTerms(TypedDict, total=False):
    """Each is one value for every line, a Series or dict by line name, or a sequence in the lines' order."""

    premium: Any
    expense_ratio: Any
    loss_discount: Any
    kind: Any
    group: Any
    min_change: Any
    max_change: Any
    price_slope: Any
    min_viable: Any
    segment: Any
    reserves: Any
    new: Any
    last_premium: Any
    fixed_expenses: Any


@dataclass(frozen=True)
class _Number:
    default: float
    allows: Callable[[Floats], Mask]
    remedy: str


_NUMBERS = {
    "premium": _Number(0, lambda x: x >= 0, "It must be 0 or more."),
    "expense_ratio": _Number(0, lambda x: (x >= 0) & (x < 1), "It must be at least 0 and under 1: write 30% as 0.3."),
    "loss_discount": _Number(1, lambda x: (x > 0) & (x <= 2), "It is a present-value factor near 1, such as 0.95."),
    "min_change": _Number(np.nan, lambda x: x >= -1, "A line cannot shrink by more than 100%: write -25% as -0.25."),
    "max_change": _Number(np.nan, lambda x: x >= -1, "A line cannot shrink by more than 100%: write -25% as -0.25."),
    "price_slope": _Number(0, lambda x: x >= 0, "It must be 0 or more: growth cannot earn rate."),
    "min_viable": _Number(0, lambda x: x >= 0, "It is a premium, so it must be 0 or more."),
    "segment": _Number(np.nan, lambda x: np.isin(x, range(1, 13)), "It must be a whole number from 1 to 12."),
    "reserves": _Number(0, lambda x: x >= 0, "It is a volume, so it must be 0 or more."),
    "last_premium": _Number(np.nan, lambda x: x >= 0, "It is a premium, so it must be 0 or more."),
    "fixed_expenses": _Number(0, lambda x: x >= 0, "It is an amount of money, so it must be 0 or more."),
}


@dataclass(frozen=True, eq=False)
class Lines:
    """A vector for each term, in the book's order. NaN marks a bound, segment or last premium not given."""

    names: tuple[str, ...]
    kind: tuple[str, ...]
    group: tuple[str | None, ...]
    premium: Floats
    expense_ratio: Floats
    loss_discount: Floats
    min_change: Floats
    max_change: Floats
    price_slope: Floats
    min_viable: Floats
    segment: Floats
    reserves: Floats
    new: Mask
    last_premium: Floats
    fixed_expenses: Floats

    @classmethod
    def build(cls, names: Iterable[object], terms: LineTerms) -> "Lines":
        labels = line_names(names)
        given: dict[str, Any] = dict(terms)
        if unknown := [term for term in given if term not in LineTerms.__annotations__]:
            hint = suggestion(unknown[0], LineTerms.__annotations__)
            raise InputError(f"'{unknown[0]}' is not one of a line's terms. {hint}")
        kind = tuple(
            _kind(name, value) for name, value in zip(labels, by_line("kind", given.get("kind"), labels), strict=True)
        )
        group = tuple(map(_group, labels, by_line("group", given.get("group"), labels)))
        new = _new(given.get("new"), labels, kind)
        numbers = {term: _numbers(term, given.get(term), labels, kind, new) for term in _NUMBERS}
        return cls(labels, kind, group, new=new, **numbers)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def index(self) -> "pd.Index[str]":
        """The names, as a table's index. Each is a copy, since a user may rename it."""
        return self._index.copy()

    @cached_property
    def _index(self) -> "pd.Index[str]":
        return pd.Index(self.names, name="line")

    @cached_property
    def underwriting(self) -> Mask:
        return np.array([kind == "underwriting" for kind in self.kind])

    @property
    def today(self) -> Floats:
        """Each line's scale in today's plan: 1, or 0 for a line that is not yet written."""
        return np.where(self.new, 0.0, 1.0)

    @property
    def has_entry_cost(self) -> Mask:
        """The new lines with fixed expenses, which they pay only if they are entered."""
        return self.new & (self.fixed_expenses > 0)

    def at(self, scale: Floats) -> "Lines":
        """The lines as they are written at a mix, so that a scale of 1 is that mix."""
        return replace(
            self,
            premium=self.economics.earned(scale),
            price_slope=np.zeros(len(self)),
            fixed_expenses=np.where(self.new & (scale == 0), 0.0, self.fixed_expenses),
            new=np.zeros(len(self), dtype=bool),
        )

    @cached_property
    def segments(self) -> Floats:
        """A row for each Solvency II segment and a column a line, with 1 where the line is in the segment."""
        return np.asarray(self.segment == np.arange(1, len(SEGMENTS) + 1)[:, None], dtype=np.float64)

    @cached_property
    def has_segments(self) -> bool:
        return not np.isnan(self.segment).all()

    @cached_property
    def volumes(self) -> Volumes:
        """Solvency II's volumes at a scale of 1, before any cover."""
        last, presumed = np.nan_to_num(self.last_premium), self.premium * self.today * np.isnan(self.last_premium)
        missing = np.isnan(self.segment) & (self.premium + self.reserves + last > 0)
        unplaced = tuple(name if absent else "" for name, absent in zip(self.names, missing.tolist(), strict=True))
        segments = self.segments
        premium, reserves, layers = segments * self.premium, segments * self.reserves, np.zeros(segments.shape)
        return Volumes(premium, reserves, unplaced, segments * last, segments * presumed, layers)

    @cached_property
    def economics(self) -> Economics:
        return Economics(*(getattr(self, field.name) for field in fields(Economics)))

    @cached_property
    def groups(self) -> dict[str, Mask]:
        """Each group's lines. ``Property/Cat`` is a group, and is part of ``Property``."""
        members: dict[str, Mask] = {}
        for index, group in enumerate(self.group):
            parts = group.split("/") if group else []
            for depth in range(1, len(parts) + 1):
                members.setdefault("/".join(parts[:depth]), np.zeros(len(self), dtype=bool))[index] = True
        return members

    def select(self, of: Of, asked_by: str) -> Mask:
        """The lines that ``of`` names; all underwriting if it is None."""
        if of is None:
            return self.underwriting.copy()
        chosen = np.zeros(len(self), dtype=bool)
        for name in [of] if isinstance(of, str | int) else of:
            chosen |= self._members(str(name), asked_by)
        if not chosen.any():
            raise InputError(f"{asked_by} names no line. Give a line or a group, or leave 'of' out.")
        return chosen

    def _members(self, name: str, asked_by: str) -> Mask:
        for same in (str, lambda text: text.casefold().strip()):
            line = np.array([same(label) == same(name) for label in self.names])
            group = next((mask for label, mask in self.groups.items() if same(label) == same(name)), None)
            if line.any() and group is not None and (group != line).any():
                raise InputError(f"{asked_by} names '{name}', which is both a line and a group. Rename one of them.")
            if line.sum() == 1:
                return line
            if group is not None:
                return group
        hint = suggestion(name, [*self.names, *self.groups])
        raise InputError(f"{asked_by} names '{name}', which is neither a line nor a group. {hint}")

    def only(self, chosen: Mask) -> "Lines":
        terms: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, values in terms.items():
            terms[name] = tuple(compress(values, chosen)) if isinstance(values, tuple) else values[chosen]
        return Lines(**terms)

    def frame(self) -> pd.DataFrame:
        columns = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "names"}
        return pd.DataFrame(columns, index=self.index)


def line_names(names: Iterable[object]) -> tuple[str, ...]:
    labels = tuple(str(name) for name in names)
    if repeated := [name for name, count in Counter(labels).items() if count > 1]:
        raise InputError(f"Each line needs a name of its own, but {listing(repeated)} repeats.", line=repeated[0])
    return labels


def by_line(term: str, values: Any, names: Sequence[str]) -> list[Any]:
    """One value for each line, with None where a table by name leaves the line out."""
    if isinstance(values, pd.Series | Mapping):
        named = dict(zip(line_names(values.keys()), (value for _, value in values.items()), strict=True))
        if unknown := sorted(named.keys() - set(names)):
            raise InputError(
                f"The {term} is given for '{unknown[0]}', which is not a line. {suggestion(unknown[0], names)}",
                line=unknown[0],
                column=term,
            )
        return [named.get(name) for name in names]
    if np.ndim(values) == 0:
        return [values] * len(names)
    if np.ndim(values) != 1 or len(values) != len(names):
        raise InputError(
            f"The {term} has {np.size(values)} values for {len(names)} lines. Give one a line.", column=term
        )
    return list(values)


def _kind(name: str, value: Any) -> str:
    kind = KINDS[0] if pd.isna(value) or not str(value).strip() else str(value).strip().casefold()
    if kind not in KINDS:
        raise InputError(f"The kind of {name} is '{value}'. {suggestion(value, KINDS)}", line=name, column="kind")
    return kind


def _group(name: str, value: Any) -> str | None:
    parts = [] if pd.isna(value) else list(filter(None, map(str.strip, str(value).split("/"))))
    if len(parts) > MOST_DEPTH:
        raise InputError(
            f"The group of {name} is nested {len(parts):,} deep, and the most is {MOST_DEPTH}. "
            "Each / starts a level: use fewer.",
            line=name,
            column="group",
        )
    return "/".join(parts) or None


def yes_or_no(value: Any) -> bool | None:
    """A mark as it is typed in a spreadsheet. A blank is no, and anything that is neither gives None."""
    word = "" if value is None or (np.ndim(value) == 0 and pd.isna(value)) else str(value).strip().casefold()
    if word in _YES:
        return True
    return False if word in _NO else None


def _is_by_line(values: Any) -> bool:
    return isinstance(values, Mapping) or np.ndim(values) > 0


def _new(values: Any, names: Sequence[str], kinds: Sequence[str]) -> Mask:
    if isinstance(values, str) and values in names:
        raise InputError(f'To mark {values} as new, write new={{"{values}": True}}.', line=values, column="new")
    new = np.zeros(len(names), dtype=bool)
    for index, (name, kind, value) in enumerate(zip(names, kinds, by_line("new", values, names), strict=True)):
        if (marked := yes_or_no(value)) is None:
            raise InputError(
                f"{name} has '{value}' under new. Write yes for a line that is not written today, and otherwise no or "
                "nothing.",
                line=name,
                column="new",
            )
        if marked and kind != "underwriting" and _is_by_line(values):
            raise InputError(
                f"{name} is {kind}, which are always held and so cannot be new. Leave it blank under new.",
                line=name,
                column="new",
            )
        new[index] = marked and kind == "underwriting"
    new.setflags(write=False)
    return new


def _segment(name: str, text: str) -> float:
    number = segment_number(text) or number_or_nan(text)
    if np.isnan(number) and text.strip():
        raise InputError(f"The segment of {name} is '{text}'. {segment_remedy(text)}", line=name, column="segment")
    return number


def _numbers(term: str, values: Any, names: Sequence[str], kind: Sequence[str], new: Mask) -> Floats:
    rule, is_by_line = _NUMBERS[term], _is_by_line(values)
    numbers = np.full(len(names), float(rule.default))
    for index, value in enumerate([] if values is None else by_line(term, values, names)):
        name, underwriting = names[index], kind[index] == "underwriting"
        if pd.isna(value):
            if term == "premium" and underwriting:
                raise InputError(
                    f"The premium of {name} is missing. Give one for each line. If {name} is not a line, such as a "
                    "column of totals or of years, drop it.",
                    line=name,
                    column=term,
                )
            continue
        try:
            numbers[index] = _segment(name, value) if term == "segment" and isinstance(value, str) else float(value)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"The {term} of {name} is '{value}', not a number.", line=name, column=term) from None
        # One value for all lines is meant for those that can take it.
        passed_by = new[index] and term in ("min_change", "max_change", "last_premium")
        if not is_by_line and (passed_by or (term == "fixed_expenses" and not underwriting)):
            numbers[index] = rule.default
        if not underwriting and term in _OF_UNDERWRITING:
            if numbers[index] != 0 and is_by_line:
                raise InputError(
                    f"{name} is {kind[index]}, which have no premium and stay at scale 1. Leave its {term} blank.",
                    line=name,
                    column=term,
                )
            numbers[index] = rule.default
    disallowed = ~np.isnan(numbers) & ~(rule.allows(numbers) & np.isfinite(numbers))
    for wrong, remedy in ((disallowed, rule.remedy), (numbers > LARGEST, TOO_LARGE)):
        if wrong.any():
            name, number = names[int(wrong.argmax())], figure(numbers[wrong][0])
            raise InputError(f"The {term} of {name} is {number}. {remedy}", line=name, column=term)
    numbers.setflags(write=False)
    return numbers
