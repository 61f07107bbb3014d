"""Each way of saving or typing a table gives the clean file's book, or a refusal that names the cell."""

import gzip

import pytest

from linemix.inputs.tables import text as text_reader
from tests.plans import LINES, WIDE, assert_clean, assert_says, cells, load, refusal


@pytest.fixture(autouse=True, params=["row by row", "pyarrow"])
def either_path(request, monkeypatch):
    """Large files take another path, which must agree on everything."""
    if request.param == "pyarrow":
        monkeypatch.setattr(text_reader, "SMALL_BYTES", 0)
        monkeypatch.setattr(text_reader, "_PIECE_BYTES", 70)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_row(text, change):
    return "".join(f"{change(number, row)}\n" for number, row in enumerate(text.splitlines()))


SAVED = {
    "clean": lambda text: text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzipped utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "tabs": lambda text: text.replace(",", "\t"),
    "pipes": lambda text: text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", "   ").replace("Marine & Cargo", '"Marine & Cargo"'),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "two byte-order marks": lambda text: f"\ufeff{text}".encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "quoted decimal commas": lambda text: each_row(european(text), lambda _, row: '"' + row.replace(";", '","') + '"'),
    "sep line": lambda text: f"sep=;\n{european(text)}",
    "odd sep line": lambda text: f"sep=~\n{text.replace(',', '~')}",
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crcrlf": lambda text: f"Title\n\n{text}".replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "end-of-file mark": lambda text: text + "\x1a",
    "title": lambda text: f"Plan 2027, version 3\nRun on 1.12.2026\n\n{text}",
    "padded title": lambda text: f"Plan 2027,,\n,,\n{text}",
    "title as wide as the table": lambda text: f"Model,Plan,Draft\n{text}",
    "blank rows": lambda text: "\n\n" + text.replace("\n", "\n,,\n", 2) + "\n\n",
    "blank columns": lambda text: each_row(text, lambda _, row: f",{row.replace(',', ',,', 1)},,"),
    "trailing delimiter on rows": lambda text: each_row(text, lambda n, row: f"{row}," if n else row),
    "pandas index": lambda text: each_row(text, lambda n, row: f"{n - 1 if n else ''},{row}"),
    "pandas index saved twice": lambda text: each_row(
        text, lambda n, row: f"{n - 1},{n - 1},{row}" if n else f",Unnamed: 0,{row}"
    ),
    "R write.csv": lambda text: each_row(text, lambda n, row: f'"{n or ""}",{row}'),
    "R write.table": lambda text: each_row(text, lambda n, row: f'"{n}",{row}' if n else row),
    "footnote": lambda text: f"{text}\nPrepared by Finance\n",
    "source line": lambda text: f"{text}Source: capital model, version 3\n",
    "repeated header": lambda text: each_row(text, lambda n, row: f"{text.splitlines()[0]}\n{row}" if n == 2 else row),
    "stray spaces": lambda text: each_row(text, lambda _, row: " " + row.replace(",", " ,\u00a0 ") + " "),
    "everything at once": lambda text: f"sep=;\r\nPlan;;\r\n\r\n{european(text)};;\r\n".encode("utf-16"),
}


@pytest.mark.parametrize("form", SAVED)
def test_as_saved(tmp_path, form):
    plan = load(tmp_path, lines=SAVED[form](LINES), losses=SAVED[form](WIDE))
    assert_clean(plan)
    assert bool(plan.warnings) == (form == "cp1252"), plan.warnings


TYPED_LINES = {
    "letter case": LINES.replace("line,premium,expense_ratio", "LINE, Premium ,Expense Ratio"),
    "trade headings": LINES.replace("line,premium,expense_ratio", "LOB,GWP,ExpenseRatio"),
    "class and units": LINES.replace("line,premium,expense_ratio", 'Class,"Premium\n(£000)",expense-ratio'),
    "figures": 'line,premium,expense_ratio\nMotor,1 200.50,25%\nPropriété,"$2,500",30 %\nMarine & Cargo,300,12.5%',
    "french": "line;premium;expense_ratio\nMotor;1 200,50;25%\nPropriété;2 500;0,3\nMarine & Cargo;300;12,5 %",
    "german": "line;premium;expense_ratio\nMotor;1.200,50;0,25\nPropriété;2.500;0,3\nMarine & Cargo;300;0,125",
    "per cent heading": "line,premium,Expense ratio (%)\nMotor,1200.5,25\nPropriété,2500,30\nMarine & Cargo,300,12.5",
    "per cent heading over fractions": LINES.replace("expense_ratio", "Expense ratio %"),
    "total row": f"{LINES}Total,4000.5,0.27\n",
    "rounded total row": f'{LINES}Grand Total,"4,001",\n',
    "units row": "line,premium,expense_ratio\n,£000,%\nMotor,1200.5,25\nPropriété,2500,30\nMarine & Cargo,300,12.5",
    "a name beside the line": each_row(LINES.replace("line", "LOB"), lambda n, row: f"{'Ann' if n else 'Name'},{row}"),
    "colour codes": LINES.replace("Motor", "\x1b[32mMotor\x1b[0m"),
    "total row first": LINES.replace("Motor", "TOTAL,4000.5,\nMotor"),
    "subtotal": LINES.replace("Marine", "Retail total,3700.5,\nMarine") + "Total,4000.5,\n",
    "unlabelled total row": f"{LINES},4000.5,\n",
    "lines as the index": LINES.replace("line,", ","),
    "other order of columns": each_row(LINES, lambda _, row: ",".join(reversed(row.split(",")))),
    "remarks": each_row(LINES, lambda n, row: f"{row},{'as agreed' if n else 'Comment'}"),
}


@pytest.mark.parametrize("form", TYPED_LINES)
def test_lines_as_typed(tmp_path, form):
    assert_clean(load(tmp_path, lines=TYPED_LINES[form]))


NUMBERED = each_row(WIDE, lambda n, row: f"{n or 'Sim'},{row}")
TOTALS = ["Total", "2100.25", "3660.5", "555.75", "4620"]
LONG = "scenario,line,loss\n" + "".join(
    f"{number},{line},{loss}\n"
    for number, row in enumerate(WIDE.splitlines()[1:], 1)
    for line, loss in zip(WIDE.splitlines()[0].split(","), row.split(","), strict=True)
)
TYPED_LOSSES = {
    "letter case": WIDE.upper(),
    "decomposed accents": WIDE.replace("é", "e\u0301"),
    "R's names": WIDE.replace("Marine & Cargo", "Marine...Cargo"),
    "numpy's header": f"# {WIDE}",
    "other order of columns": each_row(WIDE, lambda _, row: ",".join(reversed(row.split(",")))),
    "accounting": WIDE.replace(",0\n", ", - \n").replace("-300", "(300)").replace("1200", '"$1,200"'),
    "thousands": WIDE.replace("1050", '"1,050"').replace("2400.5", '"2,400.50"'),
    "id column": NUMBERED,
    "remarks": each_row(WIDE, lambda n, row: f"{row},{'checked' if n else 'Remarks'}"),
    "units in headings": WIDE.replace("Motor", "Motor (£m)"),
    "equal weights": each_row(WIDE, lambda n, row: f"{row},{'25%' if n else 'Probability'}"),
    "total column": each_row(WIDE, lambda n, row: f"{row},{TOTALS[n]}"),
    "total row": f"{NUMBERED}Total,3750.25,6400.5,785.75\n",
    "unlabelled total row": f"{NUMBERED},3750.25,6400.5,785.75\n",
    "total row and column": each_row(NUMBERED, lambda n, row: f"{row},{TOTALS[n]}")
    + "Total,3750.25,6400.5,785.75,10936.5",
    "long": LONG,
    "long, shuffled and renamed": "Trial;LOB;Amount\n" + european("\n".join(reversed(LONG.splitlines()[1:]))),
    "long without zeros": LONG.replace("1,Marine & Cargo,0\n", ""),
    "long with a total a year": LONG + "".join(f"{n},Total,{TOTALS[n]}\n" for n in range(1, 5)),
}


@pytest.mark.parametrize("form", TYPED_LOSSES)
def test_losses_as_typed(tmp_path, form):
    assert_clean(load(tmp_path, losses=TYPED_LOSSES[form]))


def test_numeric_line_codes(tmp_path):
    lines = "line,premium\n1,10\n02,10\n17.1,10\n17.10,10\n"
    for losses in ("Title\n01,2.0,17.1,17.10\n1,2,3,4\n2,1,5,6\n", "X1,X2,X17.1,X17.10\n1,2,3,4\n2,1,5,6\n"):
        book = load(tmp_path, lines=lines, losses=losses).book
        assert book.terms.names == ("1", "02", "17.1", "17.10")
        assert cells(book).tolist() == [[1, 2, 3, 4], [2, 1, 5, 6]]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Автострахование", "Имущество"], "cp1251"),
        (["Odpowiedzialność", "Majątek"], "cp1250"),
        (["自動車保険", "火災保険"], "cp932"),
    ],
)
def test_other_code_pages(tmp_path, names, encoding):
    lines = f"line,premium\n{names[0]},10\n{names[1]},10\n".encode(encoding)
    losses = f"{names[0]},{names[1]}\n5,6\n".encode(encoding)
    guessed = load(tmp_path, lines=lines, losses=losses)
    assert list(guessed.book.terms.names) == names
    assert_says(guessed.warnings, encoding)
    stated = f'lines = {{ file = "lines.csv", encoding = "{encoding}" }}\nscenarios = "losses.csv"'
    assert not load(tmp_path, stated, lines=lines, losses=losses.decode(encoding)).warnings


ONE = "line,premium\nA,10\n"
TWO = "line,premium\nA,1000\nB,1000\n"


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    assert cells(load(tmp_path, lines=ONE, losses="A\n1,5\n2,25\n").book).tolist() == [[1.5], [2.25]]


@pytest.mark.parametrize(("mark", "first"), [(".", 1.2), (",", 1200)])
def test_the_plan_settles_a_number_that_reads_two_ways(tmp_path, mark, first):
    losses = "A;B\n1.200;7\n950;8\n"
    assert_says(refusal(tmp_path, lines=TWO, losses=losses), "losses.csv, row 2, column A", "1.2 or 1200", "decimal =")
    book = f'lines = "lines.csv"\nscenarios = {{ file = "losses.csv", decimal = "{mark}" }}'
    assert cells(load(tmp_path, book, lines=TWO, losses=losses).book)[0, 0] == first


def test_another_column_settles_a_number_that_reads_two_ways(tmp_path):
    assert cells(load(tmp_path, lines=TWO, losses="A;B\n1.200;7,5\n").book).tolist() == [[1200, 7.5]]
    assert cells(load(tmp_path, lines=TWO, losses="A;B\n1.200;7.5\n").book).tolist() == [[1.2, 7.5]]


REFUSED_LOSSES = {
    "blank": (WIDE.replace("2400.5", ""), ["losses.csv, row 3, column Propriété", "blank"]),
    "blank under a title": ("Title\n\n" + WIDE.replace("2400.5", " "), ["row 5, column Propriété", "blank"]),
    "short row": (WIDE.replace(",420", ""), ["row 5, column Marine & Cargo", "blank"]),
    "excel error": (WIDE.replace("700", "#DIV/0!"), ["row 4, column Motor", "#DIV/0!"]),
    "row of errors": (WIDE + "#N/A,#N/A,#N/A\n", ["3 problems", "row 6"]),
    "R's NA": (WIDE.replace("700", "NA"), ["row 4, column Motor", "'NA' is not a number"]),
    "infinity": (WIDE.replace("700", "inf"), ["row 4, column Motor", "'inf'"]),
    "nan": (WIDE.replace("700", "nan"), ["row 4, column Motor"]),
    "percentage": (WIDE.replace("700", "70%"), ["row 4, column Motor", "percentage"]),
    "unquoted thousands": (WIDE.replace("1050", "1,050"), ["row 3", "more cells"]),
    "open quote": (WIDE.replace("1050", '"1050'), ["row 3", "quotation mark"]),
    "unmatched line": (WIDE.replace("Motor", "Moter"), ["column Moter", "Did you mean 'Motor'?"]),
    "missing line": (
        each_row(WIDE, lambda _, row: row.partition(",")[2]),
        ["no losses for Motor", "row 2 of lines.csv"],
    ),
    "line twice": (each_row(WIDE, lambda n, row: f"{row},{n or 'motor'}"), ["Motor has two columns"]),
    "negative weight": (
        each_row(WIDE, lambda n, row: f"{row},{n - 2 if n else 'weight'}"),
        ["row 2, column weight", "-1"],
    ),
    "false total column": (each_row(WIDE, lambda n, row: f"{row},{n or 'Total'}"), ["row 2, column Total", "2,100.25"]),
    "false total row": (f"{NUMBERED}Total,3750.25,9999,785.75\n", ["row 6, column Propriété", "6,400.5"]),
    "row of means": (f"{NUMBERED}Mean,937.6,1600.1,196.4\n", ["row 6, column Sim", "'Mean'"]),
    "unnamed losses": (each_row(WIDE, lambda n, row: f"{n + 0.5 if n else ''},{row}"), ["no heading"]),
    "no header": (WIDE.partition("\n")[2], ["names = [...]"]),
    "transposed, with columns that may not be scenarios": (
        "line,10,200\nMotor,1,2\nPropriété,3,4\nMarine & Cargo,5,6\n",
        ["Transpose"],
    ),
    "long repeat": (LONG + "2,motor,5\n", ["row 14, column line", "already on row 5"]),
    "long unmatched": (LONG.replace("3,Motor", "3,Moto"), ["row 8, column line", "Did you mean 'Motor'?"]),
    "long with no lines": ("sim,loss\n1,5\n", ["No column is headed 'line'"]),
    "another basis": (WIDE.replace("Motor", "Motor (net)"), ["Did you mean 'Motor'?"]),
    "stray byte": (f"é é {WIDE}".encode() + b"\xff", ["stray byte"]),
    "empty": ("\n \n", ["no table"]),
    "header only": (WIDE.splitlines()[0], ["no rows"]),
    "binary": (bytes(range(256)), ["not text"]),
    "cut gzip": (gzip.compress(WIDE.encode())[:-12], ["cut short"]),
}


@pytest.mark.parametrize("form", REFUSED_LOSSES)
def test_refused_losses(tmp_path, form):
    losses, parts = REFUSED_LOSSES[form]
    assert_says(refusal(tmp_path, losses=losses), "losses.csv", *parts)


REFUSED_LINES = {
    "duplicate": (LINES + "MOTOR ,5,0\n", ["row 5, column line", "already on row 2"]),
    "expense ratio of 30": (LINES.replace("0.3", "30"), ["row 3, column expense_ratio", "Did you mean 30%?"]),
    "expense ratio of 1": (LINES.replace("0.3", "1"), ["row 3, column expense_ratio"]),
    "error for a default": (LINES.replace("0.3", "#REF!"), ["row 3, column expense_ratio", "#REF!"]),
    "blank premium": (LINES.replace("2500", ""), ["row 3, column premium", "blank"]),
    "negative premium": (LINES.replace("2500", "(2500)"), ["row 3, column premium", "-2,500"]),
    "blank name": (LINES.replace("Motor", ""), ["row 2, column line", "blank"]),
    "misspelt heading": (LINES.replace("expense", "expence"), ["Did you mean 'expense_ratio'?"]),
    "no premium": (LINES.replace("premium", "Beitrag"), ["No column is headed 'premium'", "columns = {"]),
    "two premiums": (LINES.replace("premium,expense_ratio", "GWP,NWP"), ["GWP and NWP could each be the premium"]),
    "unknown kind": (
        each_row(LINES, lambda n, row: f"{row},{'reserve risk' if n else 'kind'}"),
        ["row 2, column kind"],
    ),
    "false total": (LINES + "Total,5000,\n", ["row 5, column premium", "4,000.5"]),
}


@pytest.mark.parametrize("form", REFUSED_LINES)
def test_refused_lines(tmp_path, form):
    lines, parts = REFUSED_LINES[form]
    assert_says(refusal(tmp_path, lines=lines), "lines.csv", *parts)


def test_a_blank_in_a_single_column_is_not_a_blank_row(tmp_path):
    assert_says(refusal(tmp_path, lines=ONE, losses="A\n1\n2\n\n4\n"), "losses.csv, row 4, column A", "blank")


def test_all_problems_are_reported_at_once_up_to_twenty(tmp_path):
    message = refusal(tmp_path, lines=TWO, losses="A,B,C\n1,,1\n" + "x,1,1\n" * 2)
    assert_says(message, "4 problems", "column C", "row 2, column B", "row 3, column A", "row 4, column A")
    message = refusal(tmp_path, lines=TWO, losses="A,B\n" + "x,1\n" * 500)
    assert_says(message, "500 problems", "row 21,", "and 480 more")
    assert "row 22," not in message


def test_a_fault_far_down_keeps_its_row_number(tmp_path):
    losses = "Title\nA,B\n" + "1.5,2\n" * 300 + "\n" + "1.5,2\n" * 300 + "1.5,oops\n"
    assert_says(refusal(tmp_path, lines=TWO, losses=losses), "row 604, column B")


@pytest.mark.parametrize(
    "form", ["clean", "gzip", "utf-16", "cp1252", "byte-order mark", "decimal commas", "cr", "crlf"]
)
def test_regular_files_keep_to_the_quick_path(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text_reader, "SMALL_BYTES", 0)
    monkeypatch.delattr(text_reader, "text_columns")
    assert_clean(load(tmp_path, lines=SAVED[form](LINES), losses=SAVED[form](WIDE)))


def test_notes_say_what_was_read_dropped_and_assumed(tmp_path):
    plan = load(tmp_path, lines=TYPED_LINES["trade headings"], losses="Run 7\n" + TYPED_LOSSES["total row and column"])
    assert_says(
        plan.notes, "Read 3 lines", "Took the column GWP as the premium", "Read 4 scenarios of losses for 3 lines"
    )
    assert_says(plan.notes, "Skipped 'Run 7'", "Dropped row 7", "Dropped the column Total")


def test_a_line_may_be_called_like_a_total_or_a_heading(tmp_path):
    lines = "line,premium\nTotal loss,10\nYear,20\nWeight,15\n"
    book = load(tmp_path, lines=lines, losses="Total loss,Year,Weight\n1,2,3\n").book
    assert cells(book).tolist() == [[1, 2, 3]]


def test_a_small_table_keeps_a_last_row_that_is_the_sum_by_chance(tmp_path):
    assert cells(load(tmp_path, lines=ONE, losses="A\n1\n2\n3\n").book).ravel().tolist() == [1, 2, 3]


def test_an_autosum_row_is_dropped_with_a_warning(tmp_path):
    plan = load(tmp_path, lines=ONE, losses="A\n" + "5\n" * 20 + "100\n")
    assert plan.book.losses.count == 20
    assert_says(plan.warnings, "Dropped row 22")


def test_control_characters_never_reach_the_terminal(tmp_path):
    assert "\x1b" not in refusal(tmp_path, losses=WIDE.replace("700", "\x1b[2J").replace("Motor", "Mo\x1b[31m"))
