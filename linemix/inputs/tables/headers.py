"""A table's header, which may take two rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.grid import Blocks, clean_heading, filled, note_title
from linemix.inputs.tables.headings import UNIT, VAGUE, Layout, heading_key, in_per_cent, name_key
from linemix.inputs.tables.numbers import is_sheet_error, looks_numeric

_YEAR = re.compile(r"(19|20)\d\d")
#: Words that head several views of the same business, and so are not lines.
_BASIS = re.compile(r"gross|net|ceded|actuals?|budget|plan|forecast|prior|current|written|earned|paid|incurred")


@dataclass(frozen=True)
class Header:
    """``last`` is the place of its last row among the rows given."""

    headings: list[str]
    last: int
    blocks: Blocks | None = None


def read_header(rows: Sequence[Sequence[str]], place: int, layout: Layout, findings: Findings) -> Header:
    """The header of which the row at ``place`` is all or part. What stands above it goes to the titles."""
    width = max(map(len, rows[max(place - 1, 0) : place + 2]))
    # The table need not start in the first column.
    margin = min(
        (next(at for at, cell in enumerate(cells) if cell.strip()) for cells in rows if filled(cells)), default=0
    )

    def row(at: int) -> list[str]:
        cells = list(map(clean_heading, rows[at])) if 0 <= at < len(rows) else []
        return (cells + [""] * (width - len(cells)))[margin:] or [""]

    # Most headers have figures straight under them, which is quick to see however wide they are.
    may_go_on = place + 1 < len(rows) and not _starts_data(rows[place + 1][margin : margin + 20])
    if may_go_on and _continues(row(place), row(place + 1), row(place + 2), layout):
        top = place
    elif place and _leads(row(place - 1), row(place), layout):
        top = place - 1
    else:
        _skip(rows[:place], len(filled(rows[place])), findings)
        return Header(list(map(clean_heading, rows[place])), place)
    upper, lower, last = row(top), row(top + 1), top + 1
    _skip(rows[:top], len(filled(lower)), findings)
    # pandas names the index on a third row.
    if layout.holds_labels(row(last + 1)[0]) and len(filled(row(last + 1))) == 1:
        upper[0], lower[0], last = "", row(last + 1)[0], last + 1
    if (crossed := _blocks(upper, lower, layout)) is not None:
        headings, blocks = crossed
        names = {margin + column: name for column, name in blocks.names.items()}
        return Header([""] * margin + headings, last, Blocks(blocks.label, names))
    headings = _joined(upper, lower, layout)
    spans = zip(_spanning(upper, lower), headings, strict=True)
    dropped = list(dict.fromkeys(span for span, heading in spans if span not in heading))
    findings.titles += dropped
    left_out = f", leaving out '{shown(dropped[0])}'" if dropped else ""
    findings.note(f"Read two rows as its header{left_out}.")
    return Header([""] * margin + headings, last)


def _skip(above: Sequence[Sequence[str]], width: int, findings: Findings) -> None:
    note_title(findings, above)
    figures = [sum(map(looks_numeric, filled(row))) for row in above]
    if (count := sum(found > 1 and 2 * found >= width for found in figures)) > 1:
        findings.warn(
            f"{count} rows of figures above the header were not read. They may be another table: "
            "give each table a sheet or a file of its own."
        )


def _is_unit(cell: str) -> bool:
    return UNIT.fullmatch(name_key(cell).strip("()[]")) is not None


def _spanning(upper: list[str], lower: list[str]) -> list[str]:
    """An upper heading holds for the columns to its right, up to the next one or a column with no heading."""
    spans, current = [], ""
    for above, below in zip(upper, lower, strict=True):
        current = (above or current) if below else ""
        spans.append(current)
    return spans


def _phrase(above: str, below: str, layout: Layout) -> str | None:
    """The known heading that two cells make together, as ``Expense`` over ``ratio`` and ``Change`` over ``max`` do."""
    if not above or not below or _is_unit(above) or _is_unit(below) or not re.match(r"[^\W\d]|&", below):
        return None
    return next((both for both in (f"{above} {below}", f"{below} {above}") if layout.knows(both)), None)


def _starts_data(row: Sequence[str]) -> bool:
    """Whether it has figures. Years with no label beside them may still be headings."""
    figures = [cell.strip() for cell in row if looks_numeric(cell) and not _is_unit(cell)]
    return bool(figures) and (bool(row[0].strip()) or not all(map(_YEAR.fullmatch, figures)))


def _continues(upper: list[str], lower: list[str], data: list[str], layout: Layout) -> bool:
    """Whether the row under the header is more of it. A row of data with words for figures must never pass."""
    cells = filled(lower)
    if not cells or any(map(is_sheet_error, cells)) or all(_is_unit(cell) or cell == "-" for cell in cells):
        return False
    if _starts_data(lower):
        return False
    if _blocks(upper, lower, layout) is not None:
        return True
    spans = _spanning(upper, lower)
    if any(_phrase(above, below, layout) for above, below in zip(spans, lower, strict=True)):
        return True
    # One heading stands over several columns of figures, and the lower row tells them apart.
    return any(
        spans[at] and spans[at] == spans[at - 1] and lower[at] != lower[at - 1] and looks_numeric(data[at])
        for at in range(1, len(lower))
    )


def _leads(upper: list[str], lower: list[str], layout: Layout) -> bool:
    """Whether the row over the header is part of it, and no mere title."""
    if not filled(upper):
        return False
    counts = Counter(lower)
    # Neither "Year" alone nor "Run, 7" is a row of headings.
    may_be_headings = len(filled(upper)) > 1 and not any(map(looks_numeric, upper))
    for above, span, below in zip(upper, _spanning(upper, lower), lower, strict=True):
        if not below and layout.knows(above) and heading_key(above) not in VAGUE and may_be_headings:
            return True
        phrase = _phrase(span, below, layout)
        if phrase and (layout.meaning(phrase) != layout.meaning(below) or counts[below] > 1):
            return True
        if phrase and not layout.knows(below):
            return True
    # A title starts in the first column, and a heading over the figures does not.
    return (not upper[0] and any(map(in_per_cent, upper))) or _blocks(upper, lower, layout) is not None


def _joined(upper: list[str], lower: list[str], layout: Layout) -> list[str]:
    spans = _spanning(upper, lower)
    widths, counts = Counter(spans), Counter(lower)
    headings = []
    for above, span, below in zip(upper, spans, lower, strict=True):
        phrase = _phrase(span, below, layout)
        says_more = not layout.knows(below) or counts[below] > 1
        if phrase and (says_more or layout.meaning(phrase) != layout.meaning(below)):
            heading = phrase
        elif not below or (above and _is_unit(below)):
            heading = above
        elif above and widths[span] == 1 and not layout.knows(below):
            heading = above if layout.knows(above) else f"{above} {below}"
        else:
            heading = below
        unsigned = heading and not in_per_cent(heading) and not layout.holds_labels(heading)
        headings.append(f"{heading} (%)" if unsigned and (in_per_cent(span) or in_per_cent(below)) else heading)
    return headings


def _blocks(upper: list[str], lower: list[str], layout: Layout) -> tuple[list[str], Blocks] | None:
    """The headings and blocks of a header that crosses measures, such as premium and loss, with lines or years."""
    spans = _spanning(upper, lower)
    plain = [below or above for above, below in zip(upper, lower, strict=True)]
    keys = {at: layout.meaning(cell) for at, cell in enumerate(plain) if cell and layout.holds_labels(cell)}
    crossed = [at for at, span in enumerate(spans) if span and at not in keys]
    # Tables side by side each have their own column of labels.
    if len(set(keys.values())) < len(keys) or not crossed or crossed[0] == 0:
        return None
    label = "year" if "line" in keys.values() else "line"
    for measures, names in ((lower, spans), (spans, lower)):
        known = [at for at in crossed if layout.meaning(measures[at]) in layout.numbers]
        members = {names[at] for at in known}
        if len(members) < 2 or (measures is spans and len(members) == len(known)):
            continue
        if label == "year":
            fits = all(_YEAR.search(name) or name_key(name) == "total" for name in members)
        else:
            fits = not any(_BASIS.fullmatch(name_key(name)) or _YEAR.fullmatch(name) for name in members)
        repeats = len({name_key(measures[at]) for at in known}) < len(known)
        columns = {at: names[at] for at in crossed if names[at] in members}
        distinct = len({(name, name_key(measures[at])) for at, name in columns.items()}) == len(columns)
        if fits and repeats and distinct and label in layout.labels and label not in keys.values():
            return [measures[at] if at in columns else cell for at, cell in enumerate(plain)], Blocks(label, columns)
    return None
