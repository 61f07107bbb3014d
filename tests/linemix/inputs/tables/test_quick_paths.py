"""Each short cut for large files gives what the long way gives."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linemix.inputs.tables import text
from linemix.inputs.tables.numbers import read_numbers
from tests.plans import assert_says, cells, load, refusal

LOSSES = np.random.default_rng(1).lognormal(7, 1, (9000, 3)).round(2)
BODY = "Motor,Propriété,Marine & Cargo\n" + "".join(",".join(map(str, row)) + "\n" for row in LOSSES.tolist())
DIGITS = st.from_regex(r"[0-9]{1,4}([.,][0-9]{1,3}){0,2}", fullmatch=True)


@given(st.sampled_from(["-{}", "${}", "-£{}", "€{}", "{}%"]), st.lists(st.tuples(DIGITS, st.booleans()), min_size=1))
def test_a_regular_column_reads_as_it_would_beside_an_irregular_cell(form, figures):
    column = [form.format(digits) if marked else digits for digits, marked in figures] + [None]
    quick, slow = (read_numbers(pa.array(each, pa.string())) for each in (column, [*column, "(1)"]))
    for part in ("point", "comma", "percent"):
        np.testing.assert_array_equal(getattr(quick, part), getattr(slow, part)[:-1])
    assert quick.currencies == slow.currencies


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("foot", ["\nSource: model\n", "Source: model,,\n", '\n"Source: model, v2"\nNotes: none'])
def test_footnotes_do_not_send_a_large_file_row_by_row(tmp_path, monkeypatch, foot, ending):
    by_row = text.text_columns

    def only_the_lines(findings, *rest):
        assert findings.place == "lines.csv"
        return by_row(findings, *rest)

    monkeypatch.setattr(text, "text_columns", only_the_lines)
    plan = load(tmp_path, losses=(BODY + foot).replace("\n", ending))
    np.testing.assert_array_equal(cells(plan.book), LOSSES)
    assert_says(plan.notes, "Skipped 'Source: model")


def test_a_large_file_that_is_cut_short_is_still_refused(tmp_path):
    assert_says(refusal(tmp_path, losses=BODY + "12.5,7"), "row 9002, column Marine & Cargo", "blank")
