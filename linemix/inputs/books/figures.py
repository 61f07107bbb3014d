"""What a history's headings and titles say that its figures are."""

import re

import numpy as np

from allocation.core.arrays import Floats
from linemix.inputs.books.lines import LineTable
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.table import Table

_COMBINED = re.compile(r"combined[ _-]?(operating[ _-]?)?ratios?|^n?cor\b( ?\(?%\)?)?$")
_LOSS_RATIO = re.compile(r"(loss|claims)[ _-]?(and|&|ratios?)|\b[ue]?lrs?\b")
_BASES = {"gross": re.compile(r"gross|^g[ew]p\b"), "net": re.compile(r"\bnet\b|^n[ew]p\b")}
_SIZES = {
    "thousands": re.compile(r"000|\bk\b|[$£€]k|thousand|\bt(eur|€)|\bk(eur|usd|gbp|[$£€])"),
    "millions": re.compile(r"\b(m|mn|mm|mio)\b|million|\bm(eur|usd|gbp)"),
    "billions": re.compile(r"\bbn\b|billion"),
    "single units": re.compile(r"[(\[]\s*([$£€]|usd|gbp|eur|chf)\s*[)\]]| [$£€]$"),
}


def is_combined(text: str) -> bool:
    return _COMBINED.search(name_key(text)) is not None


def adopt_combined(table: Table) -> None:
    """A list of combined ratios serves where there are no losses or loss ratios."""
    fields = table.fields
    if {"year", "line"} <= fields.keys() and not {"loss", "loss_ratio"} & fields.keys():
        columns = [column for column in table.others if is_combined(table.heading(column))]
        if columns:
            fields["loss_ratio"] = columns[0]


def combined_sign(table: Table) -> str | None:
    """The heading or title by which the ratios are combined ratios. The nearest to the figures has the say."""
    if "loss_ratio" in table.fields:
        texts = [table.heading(table.fields["loss_ratio"])]
    else:
        texts = [table.grid.headings[0], *reversed(table.findings.titles)]
        # Three letters are too few to go by in a sheet's name.
        texts += [sheet] if len(sheet := table.source.sheet or "") > 4 else []
    for text in texts:
        of_losses = _LOSS_RATIO.search(name_key(text))
        if of_losses and is_combined(text):
            table.findings.warn(
                f"'{shown(text)}' speaks of combined ratios too. The figures were read as loss ratios, and expenses "
                "were added. If they hold expenses already, head the first column 'Combined ratio'."
            )
        if of_losses:
            return None
        if is_combined(text):
            return shown(text)
    return None


def expenses_within(table: Table, lines: LineTable | None) -> bool:
    """Whether the figures are combined ratios, from which the lines' expense ratios must come off."""
    sign = combined_sign(table)
    if sign is None:
        return False
    if lines is None or not lines.checked().economics.full_expense_ratio.any():
        table.findings.warn(
            f"Its figures are combined ratios (see '{sign}'), and the lines have no expense_ratio, so expenses count "
            "as losses. Profit is right, but covers and targets are not. Give each line's expense_ratio."
        )
        return False
    table.findings.warn(
        f"Its figures are combined ratios (see '{sign}'), so each line's planned expense_ratio was taken off to give "
        "its loss ratios. If past expenses were different, give the loss ratios themselves."
    )
    return True


def size_of(heading: str) -> str | None:
    return next((size for size, words in _SIZES.items() if words.search(name_key(heading))), None)


def doubt_pairing(table: Table, premium: Floats, loss: Floats) -> None:
    """Premium and loss must be of the same business, and must agree with any loss ratio beside them."""
    fields = table.fields
    premiums, losses = (table.heading(fields[name]) for name in ("premium", "loss"))
    bases = [
        next((basis for basis, words in _BASES.items() if words.search(name_key(each))), None)
        for each in (premiums, losses)
    ]
    if all(bases) and bases[0] != bases[1]:
        table.findings.warn(
            f"{shown(premiums)} is {bases[0]} of reinsurance, and {shown(losses)} is {bases[1]}. Use one basis."
        )
    if "loss_ratio" in fields:
        # The ratio may be in per cent or not, and is rounded.
        implied, stated = loss / np.where(premium > 0, premium, np.nan), table.peek(fields["loss_ratio"])
        apart = np.minimum(np.abs(stated - implied), np.abs(stated / 100 - implied)) > 0.011
        if apart.any():
            table.findings.warn(
                f"On row {table.row(int(np.argmax(apart)))}, {shown(losses)} over {shown(premiums)} is not the "
                f"{table.headings([fields['loss_ratio']])} beside it. {shown(losses)} was used. List one of the two "
                "under ignore."
            )


def require_one_unit(table: Table, premium: int, loss: int) -> None:
    headings = [table.heading(premium), table.heading(loss)]
    sizes = list(map(size_of, headings))
    if all(sizes) and sizes[0] != sizes[1]:
        table.findings.refuse(
            f"'{shown(headings[0])}' is in {sizes[0]}, and '{shown(headings[1])}' is in {sizes[1]}. Convert one of "
            "the two columns, so that both are in the same unit."
        )
