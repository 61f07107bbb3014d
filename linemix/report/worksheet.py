"""A worksheet that takes cells by the row. XlsxWriter's cost for each cell is most of a wide book's report."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

#: A column's place, a text or a finite number, and its format.
Cell = tuple[int, str | float, Any]
_column_name = cache(xl_col_to_name)
#: The one inner method that is extended. Were it renamed, this would fail at once, and no cell be lost unseen.
_write_cell = Worksheet._write_cell
#: XlsxWriter may have to cut a longer text short.
_SHORT_TEXT = 16_000
#: The file notes the columns in use for each block of this many rows.
_BLOCK = 16


class QuickSheet(Worksheet):  # type: ignore[misc]
    """The file is the one that ``write_number`` and ``write_string`` would have made, byte for byte."""

    def __init__(self) -> None:
        super().__init__()
        #: A chart keeps a copy of its cells, for viewers that do not read the sheets. XlsxWriter must see all of those.
        self.charted = False
        #: By row, the cells after its first that are kept from XlsxWriter. A text is its number in the table of texts.
        self._unseen: dict[int, list[tuple[int, str, Any]]] = {}
        self._reached: dict[int, int] = {}

    def write_cells(self, row: int, cells: Sequence[Cell]) -> None:
        """All that a row holds, from left to right."""
        fits = len(cells) > 2 and row < self.xls_rowmax and cells[-1][0] < self.xls_colmax
        if (
            self.charted
            or not fits
            or any(isinstance(value, str) and len(value) > _SHORT_TEXT for _, value, _ in cells)
        ):
            for cell in cells:
                self._write_one(row, *cell)
            return
        # XlsxWriter must see the furthest cell in each block of rows, for the extent that it notes there.
        furthest = cells[-1][0] > self._reached.get(row // _BLOCK, 0)
        self._write_one(row, *cells[0])
        index = self.str_table._get_shared_string_index
        self._unseen[row] = [
            (place, f' t="s"><v>{index(value)}' if isinstance(value, str) else f"><v>{value:.16G}", look)
            for place, value, look in cells[1 : len(cells) - furthest]
        ]
        if furthest:
            self._write_one(row, *cells[-1])
            self._reached[row // _BLOCK] = cells[-1][0]

    def _write_one(self, row: int, place: int, value: str | float, look: Any) -> None:
        (self.write_string if isinstance(value, str) else self.write_number)(row, place, value, look)

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        _write_cell(self, row, col, cell)
        if unseen := self._unseen.pop(row, None):
            cells = [
                f'<c r="{_column_name(place)}{row + 1}" s="{look._get_xf_index()}"{content}</v></c>'
                for place, content, look in unseen
            ]
            self.fh.write("".join(cells))
