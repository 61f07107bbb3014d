"""A worksheet that takes numbers by the run. XlsxWriter's cost for each cell is most of a wide book's report."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

#: A number and its format.
Number = tuple[float, Any]
_column_name = cache(xl_col_to_name)
#: The one inner method that is extended. Were it renamed, this would fail at once, and no cell be lost unseen.
_write_cell = Worksheet._write_cell


class QuickSheet(Worksheet):  # type: ignore[misc]
    """The file is the one that ``write_number`` would have made, byte for byte."""

    def __init__(self) -> None:
        super().__init__()
        self._following: dict[tuple[int, int], Sequence[Number]] = {}

    def write_numbers(self, row: int, first: int, numbers: Sequence[Number]) -> None:
        """Finite numbers, side by side from a column. No other cell may be written among them."""
        if not numbers:
            return
        # The two ends give the sheet its extent.
        self.write_number(row, first, *numbers[0])
        fits = self.write_number(row, first + len(numbers) - 1, *numbers[-1]) == 0
        if fits:
            self._following[row, first] = numbers[1:-1]
            return
        for place, number in enumerate(numbers, first):
            self.write_number(row, place, *number)

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        _write_cell(self, row, col, cell)
        if numbers := self._following.get((row, col)):
            cells = [
                f'<c r="{_column_name(place)}{row + 1}" s="{look._get_xf_index()}"><v>{value:.16G}</v></c>'
                for place, (value, look) in enumerate(numbers, col + 1)
            ]
            self.fh.write("".join(cells))
