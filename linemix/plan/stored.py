"""Scenarios that stay where they are: a memory-mapped .npy file, or a folder of Parquet files on Dask's workers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from allocation.arrays import Floats
from allocation.errors import InputError
from linemix.plan.files import Files
from linemix.plan.lines import LineTable
from linemix.plan.scenarios import Scenarios, is_long, read_weights, wide_columns
from linemix.tables import binary
from linemix.tables.findings import Findings, shown
from linemix.tables.grid import Grid, clean_heading
from linemix.tables.headings import Layout, Names
from linemix.tables.reader import reading, recognise, signature
from linemix.tables.source import Source
from linemix.tables.table import Table

#: Row groups are gathered into blocks of about this many cells.
_BLOCK_CELLS = 1 << 22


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


def parquet_files(source: Source, findings: Findings) -> list[Path]:
    paths = sorted(
        path
        for path in source.path.rglob("*")
        if path.suffix.casefold() in (".parquet", ".parq", ".pq")
        and path.is_file()
        and not any(part.startswith((".", "_")) for part in path.relative_to(source.path).parts)
    )
    if not paths:
        findings.refuse("The folder holds no Parquet files. Name a file, or a folder of files that end in .parquet.")
    return paths


def folder_scenarios(source: Source, layout: Layout, lines: LineTable, files: Files) -> Scenarios:
    """Only the files' footers and weights are read here. Each block of losses is read by the worker that keeps it."""
    import dask
    import dask.array as da

    findings = Findings(str(source))
    paths = parquet_files(source, findings)
    if source.filter:
        findings.refuse(
            "A folder of Parquet files cannot be filtered. Write the rows to keep to a folder of their own."
        )
    blocks, weights, present = [], [], None
    for path in paths:
        part = replace(
            source, path=path.resolve(), name=f"{source.name.rstrip('/')}/{path.relative_to(source.path).as_posix()}"
        )
        files.record(part.name, path)
        with binary.parquet_file(part, Findings(part.name)) as file:
            matched, weight = _columns(part, file, layout, lines, findings)
            if present is not None and (list(matched), weight is None) != present:
                findings.refuse(f"{part.name} does not have the same lines and weights as the files before it.")
            present = list(matched), weight is None
            weights.append(weight)
            for groups, first, rows in _row_groups(file.metadata, len(matched)):
                block = dask.delayed(_read_block)(part.path, part.name, groups, list(matched.values()), first)
                blocks.append(da.from_delayed(block, (rows, len(matched)), np.float64))
    if not blocks:
        findings.refuse("Its files have no rows.")
    cells = da.concatenate(blocks)
    findings.note(f"Read {cells.shape[0]:,} scenarios for {cells.shape[1]:,} lines from {len(paths):,} files, by Dask.")
    files.findings.append(findings)
    joined = None if weight is None else np.concatenate([each for each in weights if each is not None])
    return Scenarios(cells, np.array(list(matched), dtype=np.intp), joined)


def _columns(
    part: Source, file: Any, layout: Layout, lines: LineTable, folder: Findings
) -> tuple[dict[int, str], Floats | None]:
    """Each line's column in one file, and the file's weights."""
    names = file.schema_arrow.names
    rows = np.arange(1, file.metadata.num_rows + 1)
    blank = pa.chunked_array([], pa.float64())
    grid = Grid(list(map(clean_heading, names)), [blank] * len(names), rows)
    table = Table(part, replace(layout, mapped=part.columns), grid, Findings(part.name))
    recognise(table)
    if is_long(table):
        table.findings.refuse("Files in a folder need a column for each line. Give a long table as one file.")
    columns, totals, _ = wide_columns(table)
    matched = lines.match_columns(table, columns)
    if totals:
        folder.note(f"Dropped {table.headings(totals)}, unchecked.")
    if not matched:
        table.findings.problem("It has no column for any line.")
    weights = None
    if (column := table.fields.get("weight")) is not None:
        grid.columns[column] = file.read([names[column]]).column(0).cast(pa.float64(), safe=False)
        weights = read_weights(table) if len(table) else np.empty(0)
    table.findings.settle()
    return {line: names[column] for line, column in matched.items()}, weights


def _row_groups(metadata: Any, width: int) -> list[tuple[list[int], int, int]]:
    """Each block's row groups, the rows before it, and its own."""
    blocks, groups, first, rows = [], [], 0, 0
    for group in range(metadata.num_row_groups):
        groups.append(group)
        rows += metadata.row_group(group).num_rows
        if rows and (rows * width >= _BLOCK_CELLS or group == metadata.num_row_groups - 1):
            blocks.append((groups, first, rows))
            groups, first, rows = [], first + rows, 0
    return blocks


def _read_block(path: Path, name: str, groups: Sequence[int], columns: Sequence[str], first: int) -> Floats:
    """Runs on a worker."""
    findings = Findings(name)
    if not path.exists():
        raise InputError(f"{name}: A Dask worker cannot see it at {path}. Every worker needs the folder at that path.")
    with binary.parquet_file(Source(path), findings) as file:
        table = file.read_row_groups(groups, columns, use_threads=False)
    block = np.empty((table.num_rows, len(columns)))
    for place, column in enumerate(columns):
        try:
            block[:, place] = table.column(column).cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowException as error:
            findings.refuse(f"It does not hold numbers ({shown(error)}).", column=column)
    for row, place in np.argwhere(~np.isfinite(block))[:1].tolist():
        findings.refuse(
            "The cell is blank or infinite. Write 0 where there is no loss.", first + row + 1, columns[place]
        )
    return block
