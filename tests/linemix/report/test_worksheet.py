from datetime import datetime
from io import BytesIO

import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from linemix.report.worksheet import QuickSheet

FIGURES = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**18), 10**18)
#: Runs from the first column, from past Z, and from where some will not fit on the sheet.
RUNS = st.tuples(st.sampled_from([0, 24, 16_380]), st.lists(st.tuples(FIGURES, st.integers(0, 2)), max_size=8))


def written(runs, quickly):
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        looks = [book.add_format({"num_format": shown}) for shown in ("0", "0.0%", "#,##0.00")]
        sheet = book.add_worksheet("Figures", QuickSheet if quickly else None)
        for row, (first, run) in enumerate(runs):
            numbers = [(value, looks[look]) for value, look in run]
            if quickly:
                sheet.write_numbers(row, first, numbers)
            else:
                for place, number in enumerate(numbers, first):
                    sheet.write_number(row, place, *number)
            sheet.write_string(row, first + len(run), "after")
    return content.getvalue()


@given(st.lists(RUNS, max_size=4))
@settings(max_examples=25, deadline=None, derandomize=True)
def test_the_file_is_the_one_that_xlsxwriter_makes_cell_by_cell(runs):
    assert written(runs, quickly=True) == written(runs, quickly=False)
