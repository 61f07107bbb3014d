"""Tables laid out for the eye give the plain table's figures, as text or in a workbook; or their fault is named."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from linemix.inputs.books.lines import LINES as LINES_LAYOUT
from linemix.inputs.sources.history import HISTORY
from linemix.inputs.sources.survey import survey
from linemix.inputs.tables import text as text_reader
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.spelling import is_misspelling
from tests.plans import LINES, LOSSES, NAMES, WIDE, assert_clean, assert_says, load, refusal, workbook


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


@pytest.fixture(params=["row by row", "pyarrow", "workbook"])
def saved(request, monkeypatch):
    if request.param == "workbook":
        return lambda text: workbook(S=[list(map(typed, row)) for row in csv.reader(io.StringIO(text))])
    if request.param == "pyarrow":
        monkeypatch.setattr(text_reader, "SMALL_BYTES", 0)
    return str.encode


BODY = LINES.partition("\n")[2]
TURNED = "line,Motor,Propriété,Marine & Cargo\npremium,1200.5,2500,300\nexpense_ratio,0.25,0.3,0.125\n"
LINE_FORMS = {
    "split headings": f",Planned,Expense\nLine,premium,ratio\n{BODY}",
    "split headings, from the top": f"Line,Premium,Expense\n,,ratio\n{BODY}",
    "split headings under a title": f"Plan 2027\n\nLine of,Written,Expense\nbusiness,premium,ratio\n{BODY}",
    "split headings and a unit": f"Line,Premium,Expense\n,£000,ratio\n{BODY}",
    "a heading over all": f",Plan 2027,\nLine,Premium,Expense ratio\n{BODY}",
    "a title in per cent, from the second column": "".join(f",{row}\n" for row in f"Ratios in %\n{LINES}".splitlines()),
    "turned": TURNED,
    "turned, with no corner": TURNED.removeprefix("line"),
    "turned, under a title": "Plan\n\n" + TURNED.replace("line", "Item").replace("premium", "GWP"),
    "turned, with a total": TURNED.replace("Cargo", "Cargo,Total").replace(",300", ",300,4000.5"),
    "turned, in per cent": TURNED.replace("expense_ratio,0.25,0.3,0.125", "Expense ratio (%),25,30,12.5"),
}


@pytest.mark.parametrize("form", LINE_FORMS)
def test_lines(tmp_path, saved, form):
    plan = load(tmp_path, lines=saved(LINE_FORMS[form]))
    assert_clean(plan)
    assert not plan.warnings


def down_the_side(header):
    return f"{header}\n" + "".join(f"{n},{','.join(map(str, row))}\n" for n, row in zip(NAMES, LOSSES.T, strict=True))


NUMBERED = "".join(f"{number},{row}\n" for number, row in enumerate(WIDE.splitlines()[1:], 1))
LOSS_FORMS = {
    "a heading over the lines": f"Sim,Loss,,\n,{','.join(NAMES)}\n{NUMBERED}",
    "a title that starts like a heading": f"Run,7\n,{','.join(NAMES)}\n{NUMBERED}",
    "lines down the side": down_the_side("line,1,2,3,4"),
    "lines down the side, with no corner": down_the_side(",Sim 1,Sim 2,Sim 3,Sim 4"),
    "lines down the side, from pandas": down_the_side(",0,1,2,3"),
    "each scenario written once": "scenario,line,loss\n"
    + "".join(
        f"{'' if line else number + 1},{NAMES[line]},{LOSSES[number, line]}\n" for number, line in np.ndindex(4, 3)
    ),
}


@pytest.mark.parametrize("form", LOSS_FORMS)
def test_losses(tmp_path, saved, form):
    plan = load(tmp_path, losses=saved(LOSS_FORMS[form]))
    assert_clean(plan)
    assert not plan.warnings


def test_init_finds_the_lines_of_turned_tables(tmp_path, saved):
    for key, text in (("lines", TURNED), ("scenarios", down_the_side("line,1,2,3,4"))):
        (tmp_path / "table").write_bytes(saved(text))
        assert [(found.key, found.lines) for found in survey(str(tmp_path / "table"))] == [(key, NAMES)]


def test_a_fault_in_a_turned_table_is_placed_as_the_file_has_it(tmp_path, saved):
    assert_says(refusal(tmp_path, lines=saved(TURNED.replace("2500", "tbc"))), "column 3, row premium", "'tbc'")


@pytest.mark.parametrize("header", ["line,Mean,SD,Min,Max", "line,10,50,100,200"])
def test_statistics_are_not_turned_into_scenarios(tmp_path, saved, header):
    assert "Transpose" in refusal(tmp_path, losses=saved(down_the_side(header)))


PAST = 'lines = "lines.csv"\nhistory = "losses.csv"'
TWO = "line,premium\nMotor,100\nHome,50\n"
RATIOS = "2021,0.7,0.5\n2022,0.8,0.4\n2023,0.6,0.9\n"
BY_LINE = "2021,100,70,200,100\n2022,100,80,200,80\n2023,100,60,200,180\n"
BY_MEASURE = "2021,100,200,70,100\n2022,100,200,80,80\n2023,100,200,60,180\n"
PIVOT = (
    "line,year,premium,loss\nMotor,2021,100,70\n,2022,100,80\n,2023,100,60\n"
    "Home,2021,200,100\n,2022,200,80\n,2023,200,180\n"
)
COLUMNS = pd.MultiIndex.from_product([["Motor", "Home"], ["premium", "loss"]])
HISTORIES = {
    "a heading over the lines": f"Year,Loss ratio,\n,Motor,Home\n{RATIOS}",
    "a heading over each line": f"Year,Loss ratio,Loss ratio\n,Motor,Home\n{RATIOS}",
    "per cent over the lines": ",Loss ratio (%),\nYear,Motor,Home\n2021,70,50\n2022,80,40\n2023,60,90\n",
    "a heading over the years": "Line,Loss ratio,,\n,2021,2022,2023\nMotor,0.7,0.8,0.6\nHome,0.5,0.4,0.9\n",
    "lines over measures": f"Year,Motor,,Home,\n,Premium,Loss,Premium,Loss\n{BY_LINE}",
    "lines over measures, the year below": f",Motor,,Home,\nAY,GWP,Claims,GWP,Claims\n{BY_LINE}",
    "lines over measures, and units": f"Year,Motor,,Home,\n,Premium,Loss,Premium,Loss\n,£m,£m,£m,£m\n{BY_LINE}",
    "lines over measures, and a total": f"Year,Motor,,Home,\n,Premium,Loss,Premium,Loss\n{BY_LINE}"
    "Total,300,210,600,360",
    "lines over measures, with a gap": "Year,Motor,,,Home,\n,Premium,Loss,,Premium,Loss\n"
    + BY_LINE.replace(",200", ",,200"),
    "lines over measures, from the second column": "".join(
        f",{row}\n" for row in f",Motor,,Home,\n,Premium,Loss,Premium,Loss\n{BY_LINE}".splitlines()
    ),
    "lines over one measure": f"Year,Motor,Home\n,Loss ratio,Loss ratio\n{RATIOS}",
    "measures over lines": f"Year,Premium,,Loss,\n,Motor,Home,Motor,Home\n{BY_MEASURE}",
    "years over measures": "Line,2021,,2022,,2023,\n,Premium,Loss,Premium,Loss,Premium,Loss\n"
    "Motor,100,70,100,80,100,60\nHome,200,100,200,80,200,180\n",
    "measures over years": "Line,Premium,,,Loss,,\n,2021,2022,2023,2021,2022,2023\n"
    "Motor,100,100,100,70,80,60\nHome,200,200,200,100,80,180\n",
    "pandas": pd.read_csv(io.StringIO(BY_LINE), header=None, index_col=0)
    .set_axis(COLUMNS, axis=1)
    .rename_axis("year")
    .to_csv(),
    "pivot": PIVOT,
    "pivot, in another order": "\n".join(",".join(row.split(",")[::-1]) for row in PIVOT.splitlines()),
    "pivot with subtotals": PIVOT.replace("Home", "Motor Total,,300,210\nHome") + "Home Total,,600,360\n",
    "pivot in outline": PIVOT.replace("Motor,", "Motor,,,\n,").replace("Home,", "Home,,,\n,"),
}


@pytest.mark.parametrize("form", HISTORIES)
def test_histories(tmp_path, saved, form):
    book = load(tmp_path, PAST, lines=TWO, losses=saved(HISTORIES[form])).book
    np.testing.assert_allclose(book.source.past_ratios, [[0.7, 0.5], [0.8, 0.4], [0.6, 0.9]])


def test_a_heading_that_is_left_out_is_kept_among_the_titles(tmp_path, saved):
    (tmp_path / "table").write_bytes(saved(f"Results\nYear,Combined ratio,\n,Motor,Home\n{RATIOS}"))
    table = read_table(Source(tmp_path / "table"), HISTORY)
    assert table.grid.headings == ["Year", "Motor", "Home"]
    assert table.findings.titles == ["Results", "Combined ratio"]


def test_a_fault_under_two_header_rows_names_both(tmp_path, saved):
    losses = saved(HISTORIES["lines over measures"].replace("180", "tbc"))
    assert "row 5, column Loss of Home" in refusal(tmp_path, PAST, lines=TWO, losses=losses)


def test_gross_and_net_are_not_lines(tmp_path, saved):
    losses = saved(f"Year,Gross,,Net,\n,Premium,Loss,Premium,Loss\n{BY_LINE}")
    assert "Gross Premium and Net Premium" in refusal(tmp_path, 'history = "losses.csv"', losses=losses)


@pytest.mark.parametrize("row", ["NA,NA,NA", "a,b,c", "#N/A,#N/A,#N/A"])
def test_a_first_row_of_words_is_not_a_second_header(tmp_path, saved, row):
    assert "row 2, column Motor" in refusal(tmp_path, losses=saved(WIDE.replace("\n", f"\n{row}\n", 1)))


def test_a_label_left_out_by_mistake_is_not_filled(tmp_path, saved):
    losses = PIVOT.replace("\n,", "\nMotor,", 2).replace("\n,", "\nHome,", 1)
    assert_says(refusal(tmp_path, PAST, lines=TWO, losses=saved(losses)), "row 7, column line", "blank")


def test_a_filter_on_labels_written_once_earns_a_warning(tmp_path):
    losses = "run,A\nbase,1\n,2\n,3\nhigh,4\n,5\n,6\n"
    book = 'lines = "lines.csv"\nscenarios = { file = "losses.csv", filter = { run = "base" } }'
    assert_says(load(tmp_path, book, lines="line,premium\nA,9", losses=losses).warnings, "blank under run")


def test_a_blank_group_stays_blank_with_a_warning(tmp_path, saved):
    lines = "group,line,premium\nPersonal,Motor,1\nCommercial,Propriété,2\n,Marine & Cargo,3\n"
    plan = load(tmp_path, lines=saved(lines))
    assert plan.book.terms.groups["Commercial"].tolist() == [False, True, False]
    assert_says(plan.warnings, "group is blank for Marine & Cargo")


def test_stacked_tables(tmp_path, saved):
    assert_says(load(tmp_path, losses=saved(f"{WIDE}\n{WIDE}")).warnings, "header repeats on row 7")
    assert_says(refusal(tmp_path, losses=saved(f"Gross\n{WIDE}\nNet\n{WIDE}")), "row 8", "Another table", "'Net'")
    assert_says(load(tmp_path, losses=saved(f"a,b,c\n1,2,3\n4,5,6\n\n{WIDE}")).warnings, "2 rows of figures above")


def test_stacked_tables_headed_by_codes(tmp_path, saved):
    plan = load(tmp_path, lines="line,premium\n1,9\n2,9", losses=saved("1,2\n5,6\n1,2\n\n1,2\n9,10\n"))
    assert plan.book.losses.mean == pytest.approx([5, 6])
    assert_says(plan.warnings, "header repeats on row 5")


def test_tables_side_by_side(tmp_path, saved):
    twice = "".join(f"{row},,{row}\n" for row in WIDE.splitlines())
    assert_says(refusal(tmp_path, losses=saved(twice)), "Another table", "column 5")
    beside = LINES.replace("ratio\n", "ratio,,Owner,Desk\n").replace("0.25\n", "0.25,,Ann,East\n")
    plan = load(tmp_path, lines=saved(beside))
    assert_clean(plan)
    assert_says(plan.warnings, "Another table", "column 5")


@pytest.mark.parametrize(
    ("heading", "given", "read", "in_doubt"),
    [
        ("Max change (%)", [2, 2, 10], [0.02, 0.02, 0.1], False),
        ("Price slope (%)", [1, 0.5, 2], [0.01, 0.005, 0.02], False),
        ("Expense ratio (%)", [2, 2, 1.5], [0.02, 0.02, 0.015], False),
        ("Expense ratio (%)", [0.25, 0.3, 0.1], [0.25, 0.3, 0.1], True),
        ("Expense ratio (%)", [25, 30, 0.1], [0.25, 0.3, 0.001], True),
        ("Min change (%)", [-1, -0.25, 0], [-1, -0.25, 0], True),
        ("Max change (%)", ["0.5%", "1%", 2], [0.005, 0.01, 0.02], False),
    ],
)
def test_figures_under_a_percent_heading(tmp_path, saved, heading, given, read, in_doubt):
    rows = "".join(f"{name},100,{value}\n" for name, value in zip(NAMES, given, strict=True))
    plan = load(tmp_path, lines=saved(f"line,premium,{heading}\n{rows}"))
    assert getattr(plan.book.terms, LINES_LAYOUT.meaning(heading)) == pytest.approx(read)
    assert any("could mean" in warning for warning in plan.warnings) == in_doubt


def test_loss_ratios_over_1_under_a_percent_heading_stay_fractions(tmp_path, saved):
    plan = load(tmp_path, PAST, lines=TWO, losses=saved("Year,Motor (%),Home (%)\n2021,.7,1\n2022,2.5,2\n2023,.4,147"))
    assert plan.book.losses.mean == pytest.approx([120, 25])
    assert_says(plan.warnings, "0.7 was read as 70%")


def test_money_under_a_percent_heading_earns_a_warning(tmp_path, saved):
    assert_says(load(tmp_path, losses=saved(WIDE.replace("Motor", "Motor (%)"))).warnings, "headed as a percentage")


def test_a_known_word_inside_a_name_does_not_make_spaces_the_delimiter(tmp_path):
    (tmp_path / "table").write_text("Item,Motor line of cover,Fire\nGross premium written,1,2\nOther costs,3,4\n")
    assert read_table(Source(tmp_path / "table"), LINES_LAYOUT).grid.delimiter == ","


@pytest.mark.parametrize("heading", ["max_change", "commission_ratio", "loss", "cost_ratio", "expected_lr", "premium2"])
def test_another_term_is_no_misspelling(heading):
    assert [term for term in LINES_LAYOUT.fields if term != heading and is_misspelling(heading, term)] == []


@pytest.mark.parametrize(
    ("heading", "term"),
    [("Expence Ratio", "expense_ratio"), ("premuim", "premium"), ("max_chnage", "max_change"), ("groups", "group")],
)
def test_a_misspelling_points_to_its_own_term(heading, term):
    assert [known for known in LINES_LAYOUT.fields if is_misspelling(heading, known)] == [term]


def test_a_column_of_another_term_is_left_with_a_warning(tmp_path):
    plan = load(tmp_path, lines=LINES.replace("expense_ratio", "cession_ratio"))
    assert_says(plan.warnings, "cession_ratio were not used")
