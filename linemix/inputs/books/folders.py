"""Scenarios in a folder of Parquet files, whose losses stay on Dask's workers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import listing
from linemix.inputs.books.files import Files
from linemix.inputs.books.kinds import require_kind
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.rows import scenario_ids
from linemix.inputs.books.scenarios import Scenarios, is_long, parts_of_total, wide_columns, with_every_year
from linemix.inputs.books.weighting import read_weights
from linemix.inputs.tables import binary
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.grid import Grid, clean_heading
from linemix.inputs.tables.headings import Layout, name_key
from linemix.inputs.tables.reader import reading, recognise
from linemix.inputs.tables.source import Source, signature
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import check_total_column, may_be_total

#: Row groups are gathered into blocks of about this many cells.
_BLOCK_CELLS = 1 << 22
_SUFFIXES = (".parquet", ".parq", ".pq")
#: What marks a table that keeps the files of its earlier versions beside those in force.
_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


@dataclass(frozen=True)
class _Part:
    """One file. ``columns`` has each line's, and ``labels`` everything else but totals, for all its rows."""

    source: Source
    columns: dict[int, str]
    totals: dict[str, list[int]]
    labels: list[tuple[str, pa.ChunkedArray]]
    metadata: Any


def parquet_files(source: Source, findings: Findings) -> list[Path]:
    """In the order of their names, and told by their content."""
    for mark, kind in _LOGS.items():
        if any(source.path.glob(mark)):
            findings.refuse(
                f"It is a {kind} table, which also keeps the files of its earlier versions. Export the version in "
                "force to a folder of its own."
            )
    paths: list[Path] = []
    others: list[Path] = []
    for path in sorted(source.path.rglob("*")):
        if path.is_file() and not any(part.startswith((".", "_")) for part in path.relative_to(source.path).parts):
            with reading(path, findings):
                is_parquet = path.suffix.casefold() in _SUFFIXES or signature(path).startswith(binary.PARQUET_SIGNATURE)
            (paths if is_parquet else others).append(path)
    if not paths:
        findings.refuse("The folder holds no Parquet files. Name a file, or a folder of Parquet files.")
    if others:
        findings.warn(f"Did not read {listing(shown(path.name) for path in others)}, as only Parquet files are read.")
    return paths


def _partition(source: Source, path: Path) -> dict[str, str]:
    """What a file's folders, such as ``basis=net``, say of all its rows."""
    folders = path.relative_to(source.path).parts[:-1]
    return dict(name.split("=", 1) for name in folders if "=" in name)


def _chosen(source: Source, paths: list[Path], findings: Findings) -> list[Path]:
    """The files of the partitions that the plan's filter asks for."""
    for heading, values in source.filter.items():
        held = {
            path: value
            for path in paths
            for key, value in _partition(source, path).items()
            if name_key(key) == name_key(heading)
        }
        if not held:
            findings.refuse(
                f"A folder can be filtered only by the names of its subfolders, and none is '{shown(heading)}=...'. "
                "Write the rows to keep to a folder of their own."
            )
        if absent := set(map(name_key, values)) - set(map(name_key, held.values())):
            value = absent.pop()
            findings.refuse(f"No subfolder is '{shown(heading)}={shown(value)}', which the plan's filter asks for.")
        paths = [path for path, value in held.items() if name_key(value) in map(name_key, values)]
    settled = set(map(name_key, [*source.filter, *source.ignore]))
    subfolders = {
        "/".join(
            name for name in path.relative_to(source.path).parts[:-1] if name_key(name.split("=")[0]) not in settled
        )
        for path in paths
    }
    if len(subfolders) > 1:
        first = next(name for name in sorted(subfolders) if name).split("/")[0]
        key, is_keyed, value = map(shown, first.partition("="))
        remedy = f'add filter = {{ "{key}" = "{value}" }}, or list {key} under ignore' if is_keyed else "name one"
        findings.warn(
            f"Its subfolders {listing(map(shown, sorted(filter(None, subfolders))), 4)} were read together, as one "
            f"run of years. Unless they are that, {remedy}."
        )
    return paths


def folder_scenarios(
    source: Source, layout: Layout, lines: LineTable, files: Files, values: str, years: int | None
) -> Scenarios:
    """Only the columns that are not losses are read here. Each block of losses is read by the worker that keeps it."""
    findings = Findings(str(source))
    paths = _chosen(source, parquet_files(source, findings), findings)
    keys = {name_key(key) for path in paths for key in _partition(source, path)}
    within = replace(source, ignore=[name for name in source.ignore if name_key(name) not in keys])
    parts = [_part(within, path, layout, lines, files) for path in paths]
    parts = [part for part in parts if part.metadata.num_rows]
    if not parts:
        findings.refuse("Its files have no rows.")
    table = _labels(within, parts, layout, findings)
    require_kind(table, "scenarios", lines.names)
    if is_long(table) or ("line" in table.fields and not parts[0].columns):
        findings.refuse("Files in a folder need a column for each line. Give a long table as one file.")
    strays, _, ids = wide_columns(table)
    lines.match_columns(table, strays)
    if not parts[0].columns:
        findings.problem("It has no column for any line.")
    labels, weights = scenario_ids(table, ids), read_weights(table)
    findings.settle()
    cells = _on_workers(parts, check_totals=values != "loss_ratios")
    findings.note(f"Read {cells.shape[0]:,} scenarios for {cells.shape[1]:,} lines from {len(paths):,} files, by Dask.")
    files.findings.append(findings)
    scenarios = Scenarios(cells, np.array(list(parts[0].columns), dtype=np.intp), weights, labels, values)
    return with_every_year(table, scenarios, years)


def _part(folder: Source, path: Path, layout: Layout, lines: LineTable, files: Files) -> _Part:
    name = f"{folder.name.rstrip('/')}/{path.relative_to(folder.path).as_posix()}"
    source, findings = replace(folder, path=path.resolve(), name=name), Findings(name)
    files.record(name, path)
    with binary.parquet_file(source, findings) as file:
        schema = file.schema_arrow
        grid = Grid(list(map(clean_heading, schema.names)), [], np.arange(0))
        table = Table(_as_stored(source, schema.names), replace(layout, mapped=source.columns), grid, findings)
        recognise(table)
        of_lines = [at for at in table.others if table.is_line(at)]
        totals = [at for at in table.others if at not in of_lines and may_be_total(table.heading(at))]
        for at in of_lines:
            if not binary.is_numeric(kind := schema.types[at]) and "string" not in str(kind):
                findings.problem(f"It holds {kind}, not numbers. Export it as numbers.", column=schema.names[at])
        matched = lines.match_columns(table, of_lines)
        findings.settle()
        others = [name for at, name in enumerate(schema.names) if at not in {*of_lines, *totals}]
        return _Part(
            source,
            {line: schema.names[at] for line, at in matched.items()},
            {schema.names[at]: parts_of_total(table, lines, at, matched) for at in totals},
            binary.with_index(file.read(others), schema),
            file.metadata,
        )


def _as_stored(source: Source, names: Sequence[str]) -> Source:
    """The plan may ignore an index that pandas did not store as a column."""
    return replace(source, ignore=[name for name in source.ignore if name_key(name) in map(name_key, names)])


def _labels(source: Source, parts: list[_Part], layout: Layout, findings: Findings) -> Table:
    """All the files' other columns as one table, so that they get the checks that a single file does."""
    grids = []
    for part in parts:
        # An index with no name starts again in each file, and says nothing.
        named = sorted(((name, cells) for name, cells in part.labels if name), key=lambda each: name_key(each[0]))
        grids.append(binary.typed_grid(named, part.metadata.num_rows, layout, Findings(part.source.name)))
    columns = {name_key(ours): theirs for ours, theirs in source.columns.items() if ours in layout.fields}
    weighted = [
        any(replace(layout, mapped=columns).meaning(each) == "weight" for each in grid.headings) for grid in grids
    ]
    for part, has_weights in zip(parts, weighted, strict=True):
        if list(part.columns) != list(parts[0].columns) or has_weights != weighted[0]:
            findings.refuse(f"{part.source.name} does not have the same lines and weights as the files before it.")
    spellings = {name_key(heading): heading for grid in grids for heading in grid.headings}
    joined = [_joined(grids, key) for key in spellings]
    rows = np.arange(1, sum(len(grid.rows) for grid in grids) + 1)
    grid = Grid(list(spellings.values()), joined, rows)
    table = Table(replace(source, columns=columns), replace(layout, mapped=columns), grid, findings)
    recognise(table)
    return table


def _joined(grids: list[Grid], key: str) -> pa.ChunkedArray:
    pieces = []
    for grid in grids:
        found = [cells for heading, cells in zip(grid.headings, grid.columns, strict=True) if name_key(heading) == key]
        pieces.append(found[0] if found else pa.chunked_array([pa.nulls(len(grid.rows), pa.string())]))
    kind = pieces[0].type if all(piece.type == pieces[0].type for piece in pieces) else pa.string()
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.cast(kind).chunks], kind)


def _on_workers(parts: list[_Part], check_totals: bool) -> Any:
    import dask
    import dask.array as da

    blocks = []
    for part in parts:
        columns, totals = list(part.columns.values()), part.totals if check_totals else {}
        for groups, first, rows in _row_groups(part.metadata, len(columns)):
            block = dask.delayed(_read_block)(part.source.path, part.source.name, groups, columns, totals, first)
            blocks.append(da.from_delayed(block, (rows, len(columns)), np.float64))
    return da.concatenate(blocks)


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


def _read_block(
    path: Path, name: str, groups: Sequence[int], columns: Sequence[str], totals: dict[str, list[int]], first: int
) -> Floats:
    """Runs on a worker. ``totals`` has, for each column that is one, the places of the lines that it adds up."""
    findings = Findings(name)
    if not path.exists():
        raise InputError(f"{name}: A Dask worker cannot see it at {path}. Every worker needs the folder at that path.")
    with binary.parquet_file(Source(path), findings) as file:
        table = file.read_row_groups(groups, [*columns, *totals], use_threads=False)
    block = np.empty((table.num_rows, len(columns)))
    for place, column in enumerate(columns):
        try:
            block[:, place] = table.column(column).cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowException as error:
            findings.refuse(f"It does not hold numbers ({shown(error)}).", column=column)
    if (unread := np.argwhere(~np.isfinite(block))).size:
        row, place = unread[0].tolist()
        findings.refuse(
            "The cell is blank or infinite. Write 0 where there is no loss.", first + row + 1, columns[place]
        )
    for total, places in totals.items():
        grid = binary.typed_grid([(total, table.column(total))], table.num_rows, Layout(), findings)
        grid.rows += first
        check_total_column(Table(Source(path), Layout(), grid, findings), 0, [block[:, place] for place in places])
    findings.settle()
    return block
