"""Random tables in random dialects read back as they were written."""

import csv
import gzip
import io
import tempfile
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from allocation.core.errors import InputError
from linemix.inputs.tables import text as text_reader
from tests.plans import cells, load

NAMES = ["Motor", "D&O", "Fire, perils", 'The "big" one', "Propriété", "17.1", "4", "A;B", "Cat|XL", "Year", "=1+1"]
MARKS = [(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]

dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "marks": st.sampled_from(MARKS),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "money": st.sampled_from(["{}", "{} €", "EUR {}", " {} "]),
        "small": st.sampled_from([0, 1 << 20]),
        **dict.fromkeys(["brackets", "dash", "sep", "title", "gap", "index", "total", "gzip", "stated"], st.booleans()),
    }
)


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True))
    places = draw(st.integers(0, 4))
    number = st.integers(-(10**6), 10**9).map(lambda whole: Decimal(whole).scaleb(-places))
    return names, draw(st.lists(st.lists(number, min_size=len(names), max_size=len(names)), min_size=1, max_size=8))


def typed(number, dialect):
    point, group = dialect["marks"]
    text = f"{abs(number):,f}".translate({ord("."): point, ord(","): group})
    if number == 0 and dialect["dash"]:
        return "-"
    text = dialect["money"].format(text if number >= 0 or dialect["brackets"] else f"-{text}")
    return f"({text})" if number < 0 and dialect["brackets"] else text


def saved(names, numbers, dialect):
    if dialect["total"]:
        names, numbers = [*names, "Total"], [[*row, sum(row)] for row in numbers]
    rows = [names, *([typed(number, dialect) for number in row] for row in numbers)]
    if dialect["index"]:
        rows = [[number - 1 if number else "", *row] for number, row in enumerate(rows)]
    if dialect["gap"] and len(names) > 1:
        rows.insert(2, [])
    text = io.StringIO()
    text.write(f"sep={dialect['delimiter']}{dialect['end']}" * dialect["sep"])
    writer = csv.writer(text, delimiter=dialect["delimiter"], lineterminator=dialect["end"], quoting=dialect["quoting"])
    writer.writerows([["Simulated losses, 2027"], []] * dialect["title"] + rows)
    content = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content


@settings(max_examples=max(150, settings().max_examples))
@given(tables(), dialects)
def test_a_table_reads_back_or_is_said_to_be_ambiguous(table, dialect):
    names, numbers = table
    lines = io.StringIO()
    csv.writer(lines).writerows([["line", "premium"], *([name, 10] for name in names)])
    point = dialect["marks"][0]
    stated = f', decimal = "{point}"' if dialect["stated"] else ""
    book = f'lines = "lines.csv"\nscenarios = {{ file = "losses.csv"{stated} }}'
    with tempfile.TemporaryDirectory() as folder, patch.object(text_reader, "SMALL_BYTES", dialect["small"]):
        try:
            plan = load(Path(folder), book, lines=lines.getvalue(), losses=saved(names, numbers, dialect))
        except InputError as error:
            assert "could be" in str(error)
            assert not dialect["stated"]
            return
    assert list(plan.book.terms.names) == names
    if not np.array_equal(cells(plan.book), np.array(numbers, dtype=np.float64)):
        # Only a comma-separated file with decimal commas, and no figure that shows it, can mislead; and it says so.
        assert (point, dialect["stated"]) == (",", False)
        assert dialect["delimiter"] == ","
        assert dialect["marks"][1] == "." or any("read as thousands" in warning for warning in plan.warnings)
