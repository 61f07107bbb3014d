"""Small plans written to disk, and the clean book that every other way of writing them must give."""

import io

import numpy as np
import pytest
import xlsxwriter

from allocation.core.errors import InputError
from linemix.inputs.plan import load_plan

NAMES = ["Motor", "Propriété", "Marine & Cargo"]
PREMIUM = [1200.5, 2500.0, 300.0]
EXPENSES = [0.25, 0.3, 0.125]
LOSSES = np.array([[900.25, 1200, 0], [1050, 2400.5, 210], [700, -300, 155.75], [1100, 3100, 420]])
LINES = "line,premium,expense_ratio\nMotor,1200.5,0.25\nPropriété,2500,0.3\nMarine & Cargo,300,0.125\n"
WIDE = "Motor,Propriété,Marine & Cargo\n900.25,1200,0\n1050,2400.5,210\n700,-300,155.75\n1100,3100,420\n"
LINE_ROWS = [["line", "premium", "expense_ratio"], *map(list, zip(NAMES, PREMIUM, EXPENSES, strict=True))]
LOSS_ROWS = [NAMES, *LOSSES.tolist()]
BOOK = 'lines = "lines.csv"\nscenarios = "losses.csv"'


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def load(folder, book=BOOK, *, top="", lines=LINES, losses=WIDE, files=None, **options):
    plan = f"{top}\n[book]\n{book}\n"
    write(folder, {"plan.toml": plan, "lines.csv": lines, "losses.csv": losses, **(files or {})})
    return load_plan(folder / "plan.toml", **options)


def refusal(folder, *args, **options):
    with pytest.raises(InputError) as caught:
        load(folder, *args, **options)
    return str(caught.value)


def cells(book):
    return book.losses.columns(np.arange(len(book.terms)))


def assert_clean(plan):
    book = plan.book
    assert list(book.terms.names) == NAMES
    assert book.terms.premium == pytest.approx(PREMIUM, rel=1e-14)
    assert book.terms.expense_ratio == pytest.approx(EXPENSES, rel=1e-14)
    assert book.losses.probability is None
    np.testing.assert_allclose(cells(book), LOSSES, rtol=1e-13, atol=1e-10)


def assert_says(text, *parts):
    text = text if isinstance(text, str) else "\n".join(text)
    assert [part for part in parts if part not in text] == [], text


def workbook(**sheets):
    """An xlsx file. Text such as ``#N/A`` becomes a real error cell, and None a blank."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, values in enumerate(rows):
                for column, value in enumerate(values):
                    if value in ("#N/A", "#DIV/0!", "#REF!"):
                        sheet.write_formula(row, column, "=NA()" if value == "#N/A" else "=1/0", None, value)
                    else:
                        sheet.write(row, column, value)
    return content.getvalue()
