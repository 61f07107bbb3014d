"""An event table's perils, risks and sums insured reach the book's frame, and change no figure."""

import io

import numpy as np
import pandas as pd
import pytest

from allocation.book.book import Book
from linemix.inputs.sources.survey import survey
from tests.plans import assert_says, cells, load, refusal, workbook, write

AB = "line,premium\nA,6\nB,6\n"
ROWS = "1,1,A,2,Fire,P1,10\n1,1,A,3,fire,p1,10\n1,1,A,4,Fire,P2,20\n2,2,B,5,,,\n2,3,B,6,Wind,P3,30\n"
LONG = f"year,event,line,loss,peril,risk,sum_insured\n{ROWS}"


def book(options=""):
    return f'lines = "lines.csv"\nyears = 2\n[book.events]\nfile = "losses.csv"\n{options}'


def one(heading, *values, loss="loss"):
    rows = [f"{1 + at % 2},{at},{'AB'[at % 2]},2,{value}\n" for at, value in enumerate(values)]
    return f"year,event,line,{loss},{heading}\n{''.join(rows)}"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Gives the frame that the book was made from, and the readers' warnings."""
    frames, from_events = [], Book.from_events

    def spy(frame, **given):
        frames.append(frame)
        return from_events(frame, **given)

    def run(losses, options="", lines=AB, top=""):
        plan = load(tmp_path, book(options), lines=lines, losses=losses, top=top)
        return frames[-1], [warning for warning in plan.warnings if warning.startswith("losses.csv")]

    monkeypatch.setattr(Book, "from_events", spy)
    return run


def groups(frame):
    return pd.factorize(frame["risk"])[0].tolist()


def parquet(text):
    return pd.read_csv(io.StringIO(text)).to_parquet()


def xlsx(text):
    table = pd.read_csv(io.StringIO(text)).astype(object)
    return workbook(Events=[list(table), *table.where(table.notna(), None).to_numpy().tolist()])


@pytest.mark.parametrize("saved", [str, parquet, xlsx])
@pytest.mark.parametrize(
    ("headings", "options"),
    [
        ("peril,risk,sum_insured", ""),
        ("Cause of loss,Policy No.,TSI", ""),
        ("PerilCode,LocNumber,Total Insured Value", ""),
        ("Peril,Policy,TIV", ""),
        ("Gefahr,Objekt,VS", 'columns = { peril = "Gefahr", risk = "Objekt", VS = "sum_insured" }'),
    ],
)
def test_the_three_columns_reach_the_frame_row_for_row(read, saved, headings, options):
    frame, warnings = read(saved(f"year,event,line,loss,{headings}\n{ROWS}"), options)
    assert frame["loss"].tolist() == [2, 3, 4, 5, 6]
    assert frame["peril"].astype(object).fillna("").tolist() == ["Fire", "Fire", "Fire", "", "Wind"]
    assert groups(frame) == [0, 0, 1, -1, 2]
    np.testing.assert_array_equal(frame["sum_insured"], [10, 10, 20, np.nan, 30])
    assert warnings == []


def test_a_column_that_is_absent_or_ignored_is_not_supplied_and_a_filtered_one_is(read):
    frame, _ = read(LONG, 'ignore = ["risk", "sum_insured"]\nfilter = { peril = ["Fire", "Wind"] }')
    assert set(frame) == {"year", "event", "line", "loss", "peril"}
    assert frame["peril"].tolist() == ["Fire", "Fire", "Fire", "Wind"]


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (["007", "7", "8", ""], [0, 0, 1, -1]),
        (["007", "7.0", "x", "N/A", "-"], [0, 0, 1, -1, -1]),
        (["90071992547409921", "90071992547409922"], [0, 1]),
        (["1" * 30, "1" * 29 + "2"], [0, 1]),
    ],
)
def test_risks_are_told_apart_as_other_names_are(read, ids, expected):
    assert groups(read(one("Risk ID", *ids))[0]) == expected


def test_numbers_that_a_spreadsheet_cut_short_do_not_make_one_risk(read):
    frame, warnings = read(one("Risk ID", "1.23457E+15", "1.23457E+15", "#N/A", "5"))
    assert groups(frame) == [-1, -1, -1, 0]
    assert_says(warnings, "row 2", "3 in all")


def test_locations_numbered_within_policies_are_different_risks(read):
    frame, warnings = read(one("Policy ID,Location No", "1,1", "2,1", "2,2", "2,1"))
    assert groups(frame) == [0, 1, 2, 1]
    assert_says(warnings, "agree in all")


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        ("year,event,A,B\n1,1,2,3\n1,1,4,0\n2,2,1,1\n", [0, 0, 1, 2, 2]),
        ("year,event,Policy,Peril,TSI,A,B\n1,1,7,1,9,2,3\n1,1,7,1,9,4,0\n2,2,,2,9,1,1\n", [0, 0, 0, 1, 1]),
    ],
)
def test_a_row_with_a_column_a_line_is_one_risk(read, losses, expected):
    frame, warnings = read(losses)
    assert (groups(frame), frame["loss"].tolist(), warnings) == (expected, [2, 3, 4, 1, 1], [])


@pytest.mark.parametrize("saved", [str, parquet])
@pytest.mark.parametrize("name", ["Risk", "Peril", "TIV", "Location"])
def test_a_line_with_such_a_name_stays_a_line(read, saved, name):
    frame, _ = read(saved(f"year,event,A,{name}\n1,1,2,1.234\n2,2,4,5.678\n"), lines=AB.replace("B", name))
    assert frame.loc[frame["line"] == name, "loss"].tolist() == [1.234, 5.678]
    assert set(frame) == {"year", "event", "line", "loss", "risk"}


def test_losses_headed_risk_that_are_no_line_are_still_refused(tmp_path):
    losses = "year,event,A,B,Risk\n1,1,2,3,1.5\n2,2,4,5,0\n"
    assert "'Risk' is not a line" in refusal(tmp_path, book(), lines=AB, losses=losses)


@pytest.mark.parametrize(
    ("heading", "options"),
    [("Peril", 'columns = { line = "Peril" }'), ("Risk", 'columns = { Risk = "line" }'), ("Policy", "")],
)
def test_such_a_column_may_still_name_the_lines(read, heading, options):
    frame, _ = read(f"year,event,{heading},loss\n1,1,A,2\n2,2,B,3\n", options)
    assert (set(frame), frame["line"].tolist()) == ({"year", "event", "line", "loss"}, ["A", "B"])


def test_a_policy_is_the_risk_in_a_book_of_one_line(read):
    frame, _ = read("year,event,Policy,loss\n1,1,P1,2\n2,2,P2,3\n", lines="line,premium\nA,5\n")
    assert groups(frame) == [0, 1]


@pytest.mark.parametrize(
    ("top", "loss", "insured", "options", "expected"),
    [
        ('unit = "USD m"', "loss", "TSI", 'unit = "thousands"', 0.05),
        ('unit = "USD m"', "loss", "TSI (USD m)", 'unit = "thousands"', 50),
        ('unit = "USD m"', "Loss ($000)", "TSI (USDm)", 'unit = "thousands"', 50),
        ('unit = "USD k"', "loss", "TSI $m", "", 50_000),
        ("", "Loss (£000)", "TSI (£m)", "", 50_000),
        ("", "Loss (£000)", "TSI (£m)", "unit = 1.25", 62_500),
        ("", "loss", "TSI", "unit = -1", 50),
    ],
)
def test_sums_insured_take_the_losses_unit_or_their_own(read, top, loss, insured, options, expected):
    frame, warnings = read(one(insured, 50, 50, loss=loss), options, top=top)
    assert frame["sum_insured"].tolist() == pytest.approx([expected] * 2)
    assert [warning for warning in warnings if "TSI" in warning] == []


@pytest.mark.parametrize("bad", ["0", "-5", "unlimited", "#REF!", "50%"])
def test_a_bad_sum_insured_is_refused_unless_the_file_can_do_without_it(tmp_path, read, bad):
    frame, warnings = read(one("TSI", 9, bad))
    np.testing.assert_array_equal(frame["sum_insured"], [9, np.nan])
    assert_says(warnings, "losses.csv, row 3, column TSI", "taken as blank")
    mapped = book('columns = { sum_insured = "TSI" }')
    assert "losses.csv, row 3, column TSI" in refusal(tmp_path, mapped, lines=AB, losses=one("TSI", 9, bad))
    wide = f"year,event,TSI,A,B\n1,1,9,1,1\n2,2,{bad},1,1\n"
    assert "losses.csv, row 3, column TSI" in refusal(tmp_path, book(), lines=AB, losses=wide)


@pytest.mark.parametrize(
    ("losses", "says"),
    [
        (one("TSI", 0.01, 0.02, 9), "well above their sum insured"),
        (one("TSI", 5e7, 9e7), "another unit"),
        (one("TSI (USD m)", 5, 9), "taken to be the same"),
        (one("TSI,TIV", "5,6", "7,8"), "could each be the sum insured"),
        (one("Peril", "Wind", "", "All perils"), "'All perils' may add up"),
        (one("Peril", "Fire", "Fire.", "Wind"), "'Fire' and 'Fire.' differ"),
        (one("Risk", *range(30), "Total"), "count twice"),
        (one("Location", "Texas", "Texas", "Ohio", "Ohio"), "classes or places"),
        (f"{LONG}1,1,A,9,,,\n", "Row 7 has no peril"),
    ],
)
def test_doubtful_columns_earn_a_warning(read, losses, says):
    assert_says(read(losses)[1], says)


def test_the_figures_are_those_of_the_file_without_the_columns(tmp_path):
    assert cells(load(tmp_path, book(), lines=AB, losses=LONG).book).tolist() == [[9, 0], [0, 11]]


@pytest.mark.parametrize(
    ("heading", "values", "lines"),
    [
        ("Risk ID,TSI", ["1,9", "2,9", "3,9"], ["A"]),
        ("Risk", [1.5, 2.5, 3], ["Risk", "A"]),
        ("Risk", [4, 0, 3], ["Risk", "A"]),
    ],
)
def test_init_tells_the_columns_from_lines(tmp_path, heading, values, lines):
    rows = [f"{year},{event},{value},2.5\n" for event, (year, value) in enumerate(zip([1, 1, 2], values, strict=True))]
    write(tmp_path, {"events.csv": f"year,event,{heading},A\n{''.join(rows)}"})
    assert survey(str(tmp_path / "events.csv"))[0].lines == lines


def test_init_says_when_it_sets_aside_figures_that_could_be_a_lines(tmp_path):
    write(tmp_path, {"events.csv": "year,event,Risk,SI,A\n1,1,4,9,2.5\n1,2,7,8,2.5\n2,3,5,9,1\n"})
    assert_says(survey(str(tmp_path / "events.csv"))[0].doubts, "Risk and SI", "add the line")
