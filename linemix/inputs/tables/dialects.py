"""How a text table separates its cells, and where its header is."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from linemix.inputs.tables.grid import HEAD_ROWS, Row, filled, find_header
from linemix.inputs.tables.headings import Layout

# In order of preference. A comma comes late because it is also found inside numbers.
_DELIMITERS = ("\t", ";", "|", ",", " ")
#: The share of rows that is left once titles and footnotes are allowed for.
_NEARLY_ALL = 0.8
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """``head`` holds the first rows, of which the one at ``header`` has the headings."""

    delimiter: str
    head: list[Row]
    header: int


def split_rows(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[Row]:
    """Each row with the number of the line on which it ends."""
    if delimiter == " ":
        lines = (line.strip().removeprefix("# ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((reader.line_num, cells) for cells in reader)


def detect_dialect(sample: str, layout: Layout, stated: str | None) -> Dialect:
    """The delimiter under which most headings are known and the rows are most regular."""
    lines = list(islice(io.StringIO(sample), 2 * HEAD_ROWS))
    if declared := lines and _DECLARED.match(lines[0].rstrip("\n")):
        stated, lines[0] = stated or declared[1], "\n"
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
    # A delimiter that is absent stands for a table of one column.
    absent = [mark for mark in _DELIMITERS[:3] if mark not in present][:1]
    trials = [_trial(lines, mark, layout) for mark in ([stated] if stated else present + absent)]
    return max(trials, key=lambda trial: trial[0])[1]


def _trial(lines: list[str], delimiter: str, layout: Layout) -> tuple[tuple[int, bool, float, int], Dialect]:
    try:
        head, well_quoted = list(islice(split_rows(lines, delimiter, strict=True), HEAD_ROWS)), True
    except csv.Error:
        well_quoted = False
        try:
            head = list(islice(split_rows(lines, delimiter), HEAD_ROWS))
        except csv.Error:
            head = []
    if not head:
        return (-1, False, 0, 0), Dialect(delimiter, [], 0)
    header, known = find_header([cells for _, cells in head], layout)
    width = len(head[header][1])
    regular = [len(cells) == width for _, cells in head[header + 1 :] if filled(cells)]
    regularity = sum(regular) / max(len(regular), 1)
    # In a row that no other resembles, one known word is a title's. So are any number that spaces set apart.
    if regular and not regularity and (known == 1 or delimiter == " "):
        known = 0
    # Spaces cut a known word out of any long name. Where another mark parts every row alike, that is the delimiter.
    if delimiter == " " and any(_parts_evenly(lines, mark) for mark in _DELIMITERS[:-1]):
        known, regularity = 0, 0
    # So does a table of one column, whose heading is then a whole row with its delimiters.
    if width == 1 and any(mark in head[header][1][0] and _parts_evenly(lines, mark) for mark in _DELIMITERS[:-1]):
        known = 0
    # With no heading to go on, one column would always be the most regular reading.
    if not known and (width == 1 or delimiter == " "):
        regularity /= 4
    return (known, well_quoted, regularity, 0 if known else width), Dialect(delimiter, head, header)


def _parts_evenly(lines: list[str], delimiter: str) -> bool:
    """Whether nearly every row has the same number of cells, and more than one."""
    try:
        widths = [len(cells) for _, cells in islice(split_rows(lines, delimiter), HEAD_ROWS) if filled(cells)]
    except csv.Error:
        return False
    usual = max(set(widths), key=widths.count, default=0)
    # Commas in every row but the first may be inside the numbers of a table parted by spaces.
    return usual > 1 and widths.count(usual) >= _NEARLY_ALL * len(widths) and (widths[0] > 1 or delimiter != ",")
