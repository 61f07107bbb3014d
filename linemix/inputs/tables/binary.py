"""Parquet and .npy, whose cells are already typed."""

import re
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from linemix.inputs.tables import capacity
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.grid import Grid, clean_heading, trimmed
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.source import Source

NPY_SIGNATURE = b"\x93NUMPY"
PARQUET_SIGNATURE = b"PAR1"
_CELLS_AT_ONCE = 1 << 19
#: What pandas and Dask call an index that has no name.
_UNNAMED = re.compile(r"__index_level_|__null_dask_index__")


@contextmanager
def parquet_file(source: Source, findings: Findings) -> Iterator[Any]:
    import pyarrow.parquet as pq

    try:
        # Buffering suits a network, and holds the whole file beside its columns.
        with pq.ParquetFile(source.path, pre_buffer=False) as file:
            capacity.check_width(findings, file.metadata.num_columns)
            yield file
    except (pa.ArrowException, OSError) as error:
        findings.refuse(f"It is not a Parquet file that can be read ({shown(error)}). Export it again.")


def read_parquet(source: Source, layout: Layout, findings: Findings) -> Grid:
    with parquet_file(source, findings) as file:
        capacity.check_cells(findings, file.metadata.num_rows * file.metadata.num_columns)
        table = _by_columns(file)
    return typed_grid(with_index(table, table.schema), table.num_rows, layout, findings)


def _by_columns(file: Any) -> pa.Table:
    """Each column that is being read has buffers of several times its own size, so a few are read at a time."""
    schema, step = file.schema_arrow, max(4, _CELLS_AT_ONCE // max(1, file.metadata.num_rows))
    names = schema.names
    # Columns are asked for by name, and a dot in one may lead into a nested column.
    if len(names) <= step or len(set(names)) < len(names) or any(pa.types.is_nested(kind) for kind in schema.types):
        return file.read()
    parts = (file.read(names[first : first + step]) for first in range(0, len(names), step))
    return pa.Table.from_arrays([column for part in parts for column in part.columns], schema=schema)


def with_index(table: pa.Table, schema: pa.Schema) -> list[tuple[str, pa.ChunkedArray]]:
    """The columns by name, with pandas' index first. It stores that last, or as just a start and a step."""
    named = [("" if _UNNAMED.match(name) else name, table.column(at)) for at, name in enumerate(table.column_names)]
    try:
        stated = list((schema.pandas_metadata or {}).get("index_columns", []))
        ranges = [each for each in stated if isinstance(each, dict) and each.get("name") is not None]
        counted = [(str(each["name"]), range(each["start"], each["stop"], each["step"])) for each in ranges]
    except (ValueError, TypeError, KeyError, AttributeError):
        counted = []
    # Another program may have changed the rows and left pandas' description of them.
    index = [
        (name, pa.chunked_array([np.arange(numbers.start, numbers.stop, numbers.step)]))
        for name, numbers in counted
        if len(numbers) == table.num_rows and name not in table.column_names
    ]
    return sorted([*index, *named], key=lambda each: bool(each[0]))


def is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def open_npy(source: Source, findings: Findings) -> NDArray[Any]:
    """Memory-mapped, and never unpickled."""
    try:
        cells: NDArray[Any] = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError, TypeError, tokenize.TokenError) as error:
        findings.refuse(
            f"It is cut short, or holds Python objects, which are never loaded ({shown(error)}). "
            "Save a plain array of numbers, or use Parquet."
        )
    if not cells.size or cells.ndim not in ((1,) if cells.dtype.names else (1, 2)):
        findings.refuse(f"Its shape is {cells.shape}. It needs a row for each scenario and a column for each line.")
    if cells.dtype.names:
        return cells
    if cells.dtype.kind not in "fiu":
        findings.refuse(f"Its cells are {cells.dtype}, not numbers. Save it as floats.")
    return cells[:, None] if cells.ndim == 1 else cells


def read_npy(source: Source, layout: Layout, findings: Findings) -> Grid:
    cells = open_npy(source, findings)
    if cells.dtype.names:
        columns = [(name, cells[name]) for name in cells.dtype.names]
    elif source.names is not None and len(source.names) == cells.shape[1]:
        columns = list(zip(source.names, cells.T, strict=True))
    else:
        findings.refuse(f"Its {cells.shape[1]} columns have no headings. List them in the plan, as names = [...].")
    capacity.check_cells(findings, len(cells) * len(columns))
    if any(column.ndim != 1 or column.dtype.kind not in "fiuUS" for _, column in columns):
        findings.refuse("Each of its fields must be one number or one name.")
    native = [(name, pa.chunked_array([c.astype(c.dtype.newbyteorder("="))])) for name, c in columns]
    return typed_grid(native, len(cells), layout, findings)


def typed_grid(named: list[tuple[str, pa.ChunkedArray]], count: int, layout: Layout, findings: Findings) -> Grid:
    headings, columns = [], []
    for name, column in named:
        headings.append(clean_heading(name))
        kind = column.type
        if pa.types.is_decimal(kind):
            column = pc.cast(column, pa.string())
        try:
            if is_numeric(kind) and not layout.holds_labels(name):
                columns.append(column if kind == pa.float64() else pc.cast(column, pa.float64(), safe=False))
            else:
                columns.append(trimmed(pc.cast(column, pa.string())))
        except pa.ArrowException:
            findings.refuse(f"It holds {kind}, not numbers or names. Export it without this column.", column=name)
    return Grid(headings, columns, np.arange(1, count + 1))
