"""What kind of table a user's file holds, and which lines: enough to start a plan around it."""

from dataclasses import replace

import numpy as np

from allocation.core.errors import InputError
from linemix.inputs.books.events import EVENTS
from linemix.inputs.books.figures import adopt_combined
from linemix.inputs.books.folders import parquet_files
from linemix.inputs.books.kinds import refuse_quotes, require_kind
from linemix.inputs.books.lines import LINES, read_lines
from linemix.inputs.books.standalone import source_of
from linemix.inputs.books.strays import has_heading
from linemix.inputs.sources.base import Survey
from linemix.inputs.sources.combining import states_losses
from linemix.inputs.sources.guessing import likely_terms, stated_unit
from linemix.inputs.sources.models import listings
from linemix.inputs.sources.registry import MODEL_READERS, READERS
from linemix.inputs.tables import binary, workbooks
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.reader import read_table, reading
from linemix.inputs.tables.source import Source, signature
from linemix.inputs.tables.table import Table

#: Every heading that tells one kind of table from another.
_ANY = Layout(
    labels=("line", "year", "event"),
    numbers=("premium", "loss", "loss_ratio"),
    aliases={"line": EVENTS.aliases["line"]},
    lenient=True,
)


def survey(name: str) -> list[Survey]:
    """One for a file; for a workbook with no sheet named, one for each sheet that holds a table of ours."""
    return survey_source(source_of(name))


def survey_source(source: Source) -> list[Survey]:
    findings = Findings(str(source))
    if source.is_folder:
        first = _survey(Source(parquet_files(source, findings)[0]))
        if first.key != "scenarios":
            findings.refuse(f"Its files hold {first.key}, and only scenarios can be a folder. Join them in one file.")
        return [replace(first, source=source)]
    with reading(source.path, findings):
        start = signature(source.path)
        if start.startswith(binary.NPY_SIGNATURE) and not (cells := binary.open_npy(source, findings)).dtype.names:
            names = [f"Line {number}" for number in range(1, cells.shape[1] + 1)]
            mean = dict(zip(names, cells.mean(axis=0, dtype=np.float64).tolist(), strict=True))
            return [Survey("scenarios", replace(source, names=names), names, mean)]
        if source.sheet is not None or not start.startswith(workbooks.SIGNATURES):
            return [_survey(source)]
        sheets = workbooks.sheet_names(source.path, findings)
    found, faults = [], []
    for sheet in sheets:
        try:
            found.append(_survey(replace(source, sheet=sheet)))
        except InputError as error:
            faults.append(str(error))
    if not found or (faults and all(each.key == "lines" for each in found)):
        raise InputError("\n".join(faults) or f"{source} has no sheets.")
    return [replace(found[0], skipped=faults), *found[1:]]


def _survey(source: Source) -> Survey:
    table = read_table(source, _ANY)
    unit = stated_unit(table)
    return replace(_of_table(table), unit=unit)


def _of_table(table: Table) -> Survey:
    source, has, readers = table.source, table.fields.keys(), list(reversed(READERS.values()))
    require_kind(table, "lines")
    refuse_quotes(table)
    likely = {term: heading for term, heading in likely_terms(table).items() if heading not in source.ignore}
    if "premium" in likely and "line" in has and "premium" not in has and "year" not in has:
        return _of_lines(source, likely)
    of_models = [*(each.recognise for each in MODEL_READERS.values()), listings.recognise]
    for recognise in [*(each.recognise for each in readers), *of_models]:
        if found := recognise(table):
            return found
    if "premium" in has and ("year" not in has or "line" in has):
        return _of_lines(source, likely)
    require_kind(table, "events" if "event" in has and not has_heading(table, "claim") else "scenarios")
    if "premium" in has:
        table.require("line")
    adopt_combined(table)
    return next(found for reader in readers if (found := reader.infer(table)))


def _of_lines(source: Source, likely: dict[str, str]) -> Survey:
    """The user's own mapping of headings, in the ``source``, overrules a guess."""
    own = source.columns
    guessed = {term: heading for term, heading in likely.items() if term not in own and heading not in own.values()}
    lines = read_lines(read_table(replace(source, columns={**own, **guessed}), LINES), needs_premium=True)
    stated = states_losses(lines) and bool({"cv", "sd"} & lines.columns.keys())
    mean = lines.series("expected_loss").fillna(lines.series("loss_ratio") * lines.series("premium"))
    means = dict(zip(lines.names, mean, strict=True)) if stated else {}
    return Survey("lines", source, lines.names, means, columns=guessed)
