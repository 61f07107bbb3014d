"""Scenarios that stay where they are, in a memory-mapped .npy file."""

from linemix.inputs.books.files import Files
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.scenarios import Scenarios
from linemix.inputs.tables import binary
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import Names
from linemix.inputs.tables.reader import reading
from linemix.inputs.tables.source import Source, signature


def mapped_scenarios(source: Source, lines: LineTable, files: Files) -> Scenarios | None:
    """None unless the file is a plain array whose columns are all lines, which is then never copied."""
    findings = Findings(str(source))
    with reading(source.path, findings):
        if not signature(source.path).startswith(binary.NPY_SIGNATURE):
            return None
        cells = binary.open_npy(source, findings)
    names = lines.names if source.names is None else source.names
    known = Names(lines.names)
    if cells.dtype.names or source.filter or any(known.find(name) is None for name in names):
        return None
    if len(names) != cells.shape[1]:
        turned = " Transpose it, so that each line has a column." if len(names) == len(cells) else ""
        findings.refuse(
            f"It has {cells.shape[1]:,} columns for {len(names):,} lines.{turned or ' List them as names = [...].'}"
        )
    if source.names is None and len(names) > 1:
        findings.warn(
            f"Its columns have no names, and were taken in the order of {lines.table.source}. "
            "List them in the plan as names = [...], so that sorting that table cannot change the answer."
        )
    places = lines.match(names, findings, [(None, name) for name in names])
    if len(set(places)) < len(places):
        findings.refuse("The plan names a line twice for it. Name each column once.")
    findings.note(f"Mapped {len(cells):,} scenarios for {len(names):,} lines, as {cells.dtype}.")
    files.record(source.name, source.path)
    files.findings.append(findings)
    return Scenarios(cells, places)
