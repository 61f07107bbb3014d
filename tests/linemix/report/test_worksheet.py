from datetime import datetime
from io import BytesIO

import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from linemix.report.worksheet import QuickSheet

FIGURES = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**18), 10**18)
TEXTS = st.text(min_size=1, max_size=5) | st.sampled_from(["=1+1", "<b>&", " a ", "a" * 40_000])
#: Rows from the first column, from past Z, and from where some cells will not fit on the sheet. None is a gap.
CELLS = st.lists(st.tuples(FIGURES | TEXTS | st.none(), st.integers(0, 2)), max_size=8)
RUNS = st.tuples(st.sampled_from([0, 24, 16_380]), CELLS)


def written(runs, quickly):
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        looks = [book.add_format({"num_format": shown}) for shown in ("0", "0.0%", "#,##0.00")]
        sheet = book.add_worksheet("Figures", QuickSheet if quickly else None)
        for row, (first, run) in enumerate(runs):
            cells = [(place, value, looks[look]) for place, (value, look) in enumerate(run, first) if value is not None]
            if quickly:
                sheet.write_cells(row, cells)
            else:
                for place, value, look in cells:
                    (sheet.write_string if isinstance(value, str) else sheet.write_number)(row, place, value, look)
    return content.getvalue()


@given(st.lists(RUNS, max_size=4).map(lambda runs: runs * 9))
@settings(max_examples=60, deadline=None, derandomize=True)
def test_the_file_is_the_one_that_xlsxwriter_makes_cell_by_cell(runs):
    assert written(runs, quickly=True) == written(runs, quickly=False)
