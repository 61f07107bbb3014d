"""What allocating and pricing share: choosing methods by name, and their answers side by side."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.progress import steps
from allocation.core.records import plain
from allocation.core.wording import listing, suggestion

T = TypeVar("T")
#: A method's name, several of them, or "all".
Methods = str | Sequence[str]
Parameters = Mapping[str, float | str]


@dataclass(frozen=True, eq=False)
class Split:
    """One method's answer: shares of risk, or premiums. A figure that the method lacks is None.

    Attributes
    ----------
    total : float
        The sum of ``lines``.
    lines : pandas.Series
        Each line's share of the risk, or its premium with expenses, in money.
    parameters : mapping of str to float or str
        What the method was calibrated to or run with, such as Wang's ``lambda``.
    standard_error : pandas.Series or None
        That of each of the ``lines``, for a sampled method.
    unallocated : float or None
        What a method that does not add up leaves over. It is negative when the parts exceed the whole.
    loads : pandas.Series or None
        For premiums: each one less expenses and expected discounted loss.
    before_floor : pandas.Series or None
        The premiums as they were before a floor, where there is one.
    """

    lines: pd.Series
    parameters: Parameters = field(default_factory=dict)
    standard_error: pd.Series | None = None
    unallocated: float | None = None
    loads: pd.Series | None = None
    before_floor: pd.Series | None = None

    @property
    def total(self) -> float:
        return float(self.lines.sum())

    def to_dict(self) -> dict[str, Any]:
        figures = {item.name: getattr(self, item.name) for item in fields(self)}
        return {"total": self.total} | {name: plain(value) for name, value in figures.items() if value is not None}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answers of one or more methods, and the reasons of any that do not apply."""

    methods: Mapping[str, Split]
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        """The methods side by side.

        Returns
        -------
        pandas.DataFrame
            One row for each line and one column for each method: shares of the risk, or premiums with expenses.
        """
        return pd.DataFrame({name: split.lines for name, split in self.methods.items()}).rename_axis(columns="method")

    def to_dict(self) -> dict[str, Any]:
        methods = {name: split.to_dict() for name, split in self.methods.items()}
        return {"methods": methods, "skipped": dict(self.skipped), "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        return "\n".join([repr(self.table()), *self.warnings])

    def _repr_html_(self) -> str:
        notes = pd.DataFrame({"warnings": self.warnings}).to_html(index=False) if self.warnings else ""
        return self.table().to_html() + notes


def named(method: Methods, known: Iterable[str], kind: str) -> list[str]:
    """The methods asked for, each once, in any letter case and with spaces or underscores for hyphens."""
    known, names = list(known), []
    for text in [method] if isinstance(method, str) or not isinstance(method, Iterable) else method:
        name = "-".join(str(text).casefold().replace("_", " ").split())
        if name != "all" and name not in known:
            raise InputError(f"'{text}' is not {kind} method. {suggestion(name, ['all', *known])}")
        names += known if name == "all" else [name]
    if not names:
        raise InputError(f"Name {kind} method, or 'all'.")
    return list(dict.fromkeys(names))


def each_method(names: Sequence[str], run: Callable[[str], T]) -> tuple[dict[str, T], dict[str, str]]:
    """The answers of the methods that apply, and the reasons of the rest. It is an error if none applies."""
    answers, skipped = {}, {}
    for name in steps("Applying the methods", names):
        try:
            answers[name] = run(name)
        except InputError as error:
            skipped[name] = str(error)
    if not answers:
        raise InputError(" ".join(reasons(skipped)))
    return answers, skipped


def reasons(skipped: Mapping[str, str]) -> list[str]:
    """A sentence for each reason, naming every method that it stops."""
    return [
        f"The methods {listing(names, most=len(names))} do not apply. {reason}"
        if len(names) > 1
        else f"The method {names[0]} does not apply. {reason}"
        for reason, names in _grouped(skipped).items()
    ]


def flags(amounts: Mapping[str, pd.Series], size: float, what: str, remark: str) -> list[str]:
    """Sentences on the amounts that are negative, by more than rounding in figures of this size."""
    negative = {name: own.index[own < -1e-9 * size] for name, own in amounts.items() if (own < -1e-9 * size).any()}
    alike = _grouped({name: listing(lines) for name, lines in negative.items()})
    if len(alike) <= 3:
        return [
            f"Under {listing(names, most=len(names))}, the {what} is negative for {lines}. {remark}"
            for lines, names in alike.items()
        ]
    counts = [
        f"{name} ({len(lines):,} lines)" if len(lines) > 1 else f"{name} ({lines[0]})"
        for name, lines in negative.items()
    ]
    return [f"The {what} is negative for some lines under {listing(counts, most=len(counts))}. {remark}"]


def _grouped(sentences: Mapping[str, str]) -> dict[str, list[str]]:
    """The methods that have each sentence."""
    methods: dict[str, list[str]] = {}
    for name, sentence in sentences.items():
        methods.setdefault(sentence, []).append(name)
    return methods


def finite(amounts: Floats) -> Floats:
    if not np.isfinite(amounts).all():
        raise InputError("Its figures overflow on this book. State the money in a larger unit.")
    return amounts
