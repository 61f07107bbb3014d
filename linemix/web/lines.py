"""The table of lines as it was read, with what the user has typed over it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import pandas as pd

from allocation.core.errors import InputError
from allocation.lines import Lines, LineTerms
from linemix.inputs.books.lines import EXAMPLE_PREMIUM, LINES, LineTable
from linemix.inputs.plan.starter import as_csv
from linemix.inputs.tables.numbers import read_number
from linemix.web.faults import Fault, FaultsError
from linemix.web.fields import Box

#: A line's whole loss ratio, where its losses imply one and the table cannot state it. It sets the loss_multiplier.
OVERALL = "overall_loss_ratio"
LINE_BOXES = {
    **{term: Box(term, "number") for term in ("premium", "min_viable")},
    **{term: Box(term, "percent") for term in ("expense_ratio", "loss_ratio", "cv", "min_change", "max_change")},
    OVERALL: Box(OVERALL, "percent"),
}
#: Figures by line and term.
Changes = dict[str, dict[str, float]]
#: A stated ratio takes the place of these.
_REPLACED = {"loss_ratio": ("expected_loss",), "cv": ("sd",)}
#: The readers take a loss ratio above this for a slip.
_MOST_LOSS_RATIO = 10


@dataclass(frozen=True, eq=False)
class Sheet:
    """A row a line and a column a term, in the plan's unit, with NaN for a blank."""

    frame: pd.DataFrame
    #: Whether the plan has these figures without any table of ours.
    is_in_plan: bool = True
    has_made_up_premiums: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, lines: LineTable) -> "Sheet":
        said = lines.table.findings.warnings
        made_up = any(EXAMPLE_PREMIUM in warning for warning in said)
        return cls(pd.DataFrame(lines.columns, index=lines.names), True, made_up, tuple(said))

    @property
    def names(self) -> list[str]:
        return list(self.frame.index)

    @property
    def written(self) -> list[str]:
        """The underwriting lines."""
        kinds = self.frame.get("kind", [None] * len(self.frame))
        return [name for name, kind in zip(self.names, kinds, strict=True) if not _is_held(kind)]

    def figure(self, name: str, term: str) -> float | None:
        value = self._cells.get(term, {}).get(name)
        return None if value is None or math.isnan(value) else float(value)

    @cached_property
    def _cells(self) -> dict[Any, dict[Any, Any]]:
        return self.frame.to_dict()

    def changes(self, typed: Mapping[str, Mapping[str, str]]) -> Changes:
        """What was typed, as figures that the library accepts. A line that the files no longer have is passed by."""
        changes: Changes = {}
        faults = []
        for name in filter(typed.__contains__, self.names):
            for term, text in typed[name].items():
                try:
                    changes.setdefault(name, {})[term] = _figure(term, text)
                except ValueError as error:
                    faults.append(Fault(("lines", name, term), f"'{text}' {error}."))
        if "premium" in self.frame:
            unpriced = [name for name in self.written if self.figure(name, "premium") is None]
            faults += [
                Fault(("lines", name, "premium"), "Enter the planned premium.")
                for name in unpriced
                if "premium" not in typed.get(name, ())
            ]
        if faults:
            raise FaultsError(faults)
        return changes

    def changed(self, changes: Changes) -> "Sheet":
        frame = self.frame.copy()
        for name, terms in changes.items():
            for term in terms.keys() - {OVERALL}:
                frame.loc[name, term] = terms[term]
                frame.loc[name, [other for other in _REPLACED.get(term, ()) if other in frame]] = math.nan
        made_up = self.has_made_up_premiums and any("premium" not in changes.get(name, ()) for name in self.written)
        return replace(self, frame=frame, has_made_up_premiums=made_up)

    def checked(self) -> Lines:
        terms = {term: self.frame[term] for term in LineTerms.__annotations__ if term in self.frame}
        try:
            return Lines.build(self.names, cast(LineTerms, terms))
        except InputError as error:
            raise FaultsError([Fault(("lines", error.line or "", error.column or ""), str(error))]) from None

    def csv(self) -> bytes:
        """Every figure is written in full, so that it is read back the same."""
        frame = self.frame.dropna(axis=1, how="all")
        frame = frame[sorted(frame.columns, key=LINES.fields.index)]
        headings = [EXAMPLE_PREMIUM if term == "premium" and self.has_made_up_premiums else term for term in frame]
        cells = frame.astype(object).where(frame.notna(), "").reset_index()
        return as_csv([["line", *headings], *cells.to_numpy().tolist()])


def _is_held(kind: Any) -> bool:
    return isinstance(kind, str) and bool(kind) and not kind.casefold().startswith("u")


def _figure(term: str, text: str) -> float:
    if LINE_BOXES[term].style == "number" and "%" in text:
        raise ValueError("is a percentage. Write the amount itself, in the plan's unit")
    plain = LINE_BOXES["premium"].value(text.removesuffix("%"))
    if isinstance(plain, str):
        figure = read_number(text)
    else:
        figure = float(f"{plain / 100:.15g}") if text.endswith("%") else float(plain)
    if not math.isfinite(figure):
        raise ValueError("is not a finite number")
    if term in ("loss_ratio", OVERALL) and not 0 < figure <= _MOST_LOSS_RATIO:
        raise ValueError(f"cannot be a loss ratio. It must be above 0%, and at most {_MOST_LOSS_RATIO:,.0%}")
    if term == "expense_ratio" and not 0 <= figure < 1:
        raise ValueError("cannot be an expense ratio. It must be at least 0%, and under 100%")
    if term.endswith("_change") and figure < -1:
        raise ValueError("is too low. A line cannot shrink by more than 100%")
    return figure
