"""What a table says outside the cells that were read: in its titles, its headings' units and its unused figures."""

import re

import numpy as np

from allocation.core.wording import listing
from linemix.inputs.books.figures import is_combined, size_of
from linemix.inputs.books.files import Files
from linemix.inputs.books.sizes import stated_size
from linemix.inputs.books.vocabulary import means
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import CURRENCY_SIGNS, name_key
from linemix.inputs.tables.table import Table

_CURRENCY = re.compile(r"[(\[ ](usd|gbp|eur|chf|jpy|aud|cad|[$£€¥])(?![a-z]{2})")
_OF_LOSSES = re.compile(r"loss(es)? ratios?|claims|\blosses\b|\b[ue]?lrs?\b")
#: Words in a title or a footnote, what they suggest, and the remedy.
_SUGGESTIONS = {
    r"\bprofits?\b|\bmargins?\b|underwriting results?": "profits, but they were read as losses. For scenarios, set "
    'values = "profits"; for a history, give loss ratios',
    r"expense ratios?": "expense ratios, but they were read as losses. Give the losses",
    r"return periods?|\b[oa]ep\b|exceedance": "an exceedance curve, but each row was read as a year. Give years",
}
_PLANNED = re.compile(r"\b(plan|budget|forecast)\b")
#: A model's figures about a loss that are no part of it.
_BESIDE_A_LOSS = re.compile(r"ground ?up|exposure|sd|std|variance|max|chance|((?<!pa)id|code|no|number|key)$")


def doubt_units(table: Table, files: Files, *, sizes_convert: bool = False) -> None:
    """A unit in a heading converts nothing, so the headings must agree with each other and with the plan."""
    headings = [heading for at, heading in enumerate(table.grid.headings) if heading and at not in table.spent]
    marks = {match[1]: heading for heading in headings if (match := _CURRENCY.search(name_key(heading)))}
    currencies = {CURRENCY_SIGNS.get(mark, mark): heading for mark, heading in marks.items()}
    # A sum insured is converted from its heading's size.
    unconverted = [heading for heading in headings if table.layout.meaning(heading) != "sum_insured"]
    sizes = {size: heading for heading in unconverted if heading[-1] in ")]" and (size := size_of(heading))}
    for differing in (currencies, {} if sizes_convert else sizes):
        if len(differing) > 1:
            table.findings.warn(
                f"The headings {listing(f'{shown(each)!r}' for each in differing.values())} are in different units, "
                "and nothing was converted. Put all its amounts in one unit."
            )
            return
    if table.source.unit != 1:
        return
    # Many currencies are written with a dollar sign.
    if files.currency and currencies and files.currency not in currencies and "$" not in marks:
        table.findings.warn(
            f"'{shown(next(iter(currencies.values())))}' is not in the plan's {files.currency.upper()}, and was not "
            "converted. Give the exchange rate as the file's unit."
        )
    elif files.size and not sizes_convert:
        for size, heading in sizes.items():
            if stated_size(heading) != files.size:
                table.findings.warn(
                    f"'{shown(heading)}' is in {size}, and the plan is in {shown(files.unit or '')}. Nothing was "
                    f'converted. To convert it, name the file as {{ file = "{shown(table.source.name)}", unit = '
                    f'"{size.removeprefix("single ")}" }}.'
                )


def doubt_titles(table: Table, *, as_profits: bool = False) -> None:
    findings = table.findings
    for text in [*findings.titles, *findings.footnotes]:
        words = name_key(text)
        if "paid" in words.split() and not re.search("incurred|ultimate", words):
            findings.warn(
                f"'{shown(text)}' suggests paid losses, which leave out what is still to pay. Give ultimates."
            )
        if "actual" in words and _PLANNED.search(words):
            findings.warn(
                f"'{shown(text)}' suggests that some years are plans, but all were read as past. Take those out."
            )
        if text in findings.footnotes and is_combined(text) and not _OF_LOSSES.search(words):
            findings.warn(
                f"'{shown(text)}' suggests combined ratios, but expenses were added to them. If they are, head the "
                "first column 'Combined ratio'."
            )
        for pattern, suggestion in _SUGGESTIONS.items():
            excused = (as_profits and "profit" in pattern) or ("exceedance" not in pattern and _OF_LOSSES.search(words))
            if re.search(pattern, words) and not excused:
                findings.warn(f"'{shown(text)}' suggests that its figures are {suggestion}.")


def doubt_unused_figures(table: Table) -> None:
    """IBNR, a share or a count beside the losses may be part of them. A plan that maps the losses has chosen."""
    if {"loss", "loss_ratio", "profit"} & table.source.columns.keys():
        return
    labels = ("description", "date", "event date", "year", "simulation", "event", "moment", "rate", "development")
    columns = [
        column
        for column in table.others
        if not (means(table.heading(column), *labels) or _BESIDE_A_LOSS.search(name_key(table.heading(column))))
        and np.nan_to_num(table.peek(column)).any()
    ]
    if len(columns) > 1 and "loss" in table.fields:
        # Paid and outstanding beside incurred are in it already.
        whole, parts = table.peek(table.fields["loss"]), sum(np.nan_to_num(table.peek(each)) for each in columns)
        if np.allclose(parts, np.nan_to_num(whole), rtol=1e-3):
            return
    if columns:
        table.findings.warn(
            f"The figures under {table.headings(columns)} were not used. If they belong in the losses, put them "
            "there, or choose the losses with columns in the plan. If not, list them under ignore."
        )
        table.spent.update(columns)
