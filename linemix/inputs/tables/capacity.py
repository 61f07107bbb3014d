"""The most that linemix will read. Each limit is checked before the work that it guards."""

from allocation.core.memory import require_memory
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.markup import cell_name

MOST_LINES = 20_000
MOST_COLUMNS = MOST_LINES + 100
MOST_PLAN_BYTES = 4 << 20
MOST_ROW_BYTES = 4 << 20
MOST_SHEET_CELLS = 100_000_000
#: A sheet may span this many times the cells that it has in use, or the allowance if that is more.
MOST_SPREAD = 10
SPREAD_ALLOWANCE = 2_000_000
#: A compressed file may grow to this many times its size, or to the allowance if that is more.
MOST_EXPANSION = 200
EXPANSION_ALLOWANCE = 256 << 20

_LEANER = "Use fewer scenarios, a .npy file (which is memory-mapped) or a folder of Parquet files (which Dask reads)."


def check_cells(findings: Findings, cells: float, bytes_each: float = 16) -> None:
    """By default a cell is held twice: as read, and in the matrix."""
    require_memory(int(cells * bytes_each / 8), f"{findings.place}: About {cells:,.0f} cells", _LEANER)


def check_width(findings: Findings, columns: int) -> None:
    if columns > MOST_COLUMNS:
        findings.refuse(
            f"It has {columns:,} columns, and a book may have {MOST_LINES:,} lines. "
            "If each column is a scenario, transpose the table; otherwise group the lines."
        )


def check_lines(findings: Findings, lines: int) -> None:
    if lines > MOST_LINES:
        findings.refuse(f"It has {lines:,} lines, and a book may have {MOST_LINES:,}. Group the smaller ones.")


def sheet_room(in_use: int) -> int:
    """How many cells a sheet may span. calamine lays out the whole rectangle, however little is in it."""
    return min(MOST_SHEET_CELLS, max(SPREAD_ALLOWANCE, MOST_SPREAD * in_use))


def check_extent(findings: Findings, lowest: tuple[int, int], widest: tuple[int, int], in_use: int) -> None:
    """``lowest`` and ``widest`` are the row and column, from 0, of the cells furthest down and furthest right."""
    rows, columns = lowest[0] + 1, widest[1] + 1
    if rows * columns > sheet_room(in_use):
        corners = " and ".join(dict.fromkeys([cell_name(*lowest), cell_name(*widest)]))
        findings.refuse(
            f"Its cells reach row {rows:,} and column {columns:,}, at {corners}, and this sheet may span "
            f"{sheet_room(in_use):,} cells. Delete any stray cells far from the table, or save it as CSV."
        )
    check_cells(findings, rows * columns, 72)


def check_expansion(findings: Findings, packed: int, unpacked: int) -> None:
    if unpacked > max(EXPANSION_ALLOWANCE, MOST_EXPANSION * packed):
        findings.refuse(
            f"It expands to more than {MOST_EXPANSION} times its size. If it is sound, save it as a plain CSV file."
        )
