"""A history's periods are past years, and its ratios are loss ratios."""

from datetime import UTC, datetime

import pytest
from pytest import approx
from typer.testing import CliRunner

from linemix.cli import app
from tests.plans import assert_says, load, refusal, workbook

BOOK = 'lines = "lines.csv"\nhistory = "losses.csv"'
LINES = "line,premium,expense_ratio\nMotor,100,0.25\n"
RATIOS = [0.6, 0.7, 0.8]


def down(labels):
    return "Year,Motor\n" + "".join(f"{label},{ratio}\n" for label, ratio in zip(labels, RATIOS, strict=True))


def across(labels):
    return f"Line,{','.join(labels)}\nMotor,0.6,0.7,0.8\n"


def long(labels, more=("", "", ""), heading=""):
    rows = zip(labels, RATIOS, more, strict=True)
    return f"year,line,premium,loss{heading}\n" + "".join(f"{a},Motor,100,{100 * b}{c}\n" for a, b, c in rows)


@pytest.mark.parametrize("shape", [down, across, long])
@pytest.mark.parametrize(
    ("labels", "says"),
    [
        (["2022 Q3", "2022 Q4", "2023 Q1"], "parts of a year"),
        (["Q3 22", "Q4 22", "Q1 23"], "parts of a year"),
        (["2022H1", "2022H2", "2023H1"], "parts of a year"),
        (["Nov-22", "Dec-22", "Jan-23"], "parts of a year"),
        (["2022-01", "2022-02", "2022-03"], "parts of a year"),
        (["202211", "202212", "202301"], "parts of a year"),
        (["30/06/2022", "30/09/2022", "31/12/2022"], "parts of a year"),
        (["2021", "2022", "2023 Budget"], "'2023 Budget' is not a year"),
        (["FY21", "FY22", "FY23F"], "'FY23F' is not a year"),
        (["2021", "2022", "2014-2022"], "'2014-2022' is not a year"),
        (["2022", "2023", "2023 plan"], "'2023 plan' is not a year"),
    ],
)
def test_periods_that_are_not_past_years_are_refused(tmp_path, shape, labels, says):
    assert says in refusal(tmp_path, BOOK, lines=LINES, losses=shape(labels))
    result = CliRunner().invoke(app, ["init", str(tmp_path / "new"), str(tmp_path / "losses.csv")])
    assert (result.exit_code, says in " ".join(result.stderr.split())) == (2, True)


@pytest.mark.parametrize("shape", [down, long])
@pytest.mark.parametrize(
    "labels",
    [
        ["2010/11", "2011/12", "2012/13"],
        ["1998/99", "1999/00", "2000/01"],
        ["2020-12-31", "2021-12-31", "2022-12-31"],
        ["Dec-20", "Dec-21", "Dec-22"],
        ["Year 1", "Year 2", "Year 3"],
        ["Plan year 2010", "Plan year 2011", "Plan year 2012"],
        ["2016-01-02", "2016-12-31", "2017-12-30"],
        ["1", "2", "3"],
    ],
)
def test_whole_years_may_be_written_in_many_ways(tmp_path, shape, labels):
    plan = load(tmp_path, BOOK, lines=LINES, losses=shape(labels))
    assert (plan.book.losses.mean, plan.warnings) == (approx([70]), ())


def test_a_year_that_is_not_over_or_is_several_earns_a_warning(tmp_path):
    now = datetime.now(UTC).year
    assert_says(load(tmp_path, BOOK, lines=LINES, losses=down([now - 2, now - 1, now])).warnings, f"figures for {now},")
    assert_says(load(tmp_path, BOOK, lines=LINES, losses=long(["2019 & prior", 2020, 2021])).warnings, "as one year")


COMBINED = "2020,0.85\n2021,0.95\n2022,1.05\n"


@pytest.mark.parametrize(
    "losses",
    [
        f"Combined ratio,Motor\n{COMBINED}",
        f"Net combined ratio by year\n\nYear,Motor\n{COMBINED}",
        f"year,line,Combined ratio\n{COMBINED.replace(',', ',Motor,')}",
        f"year,line,premium,COR\n{COMBINED.replace(',', ',Motor,80,')}",
        workbook(**{"Combined ratios": [["Year", "Motor"], [2020, 0.85], [2021, 0.95], [2022, 1.05]]}),
    ],
)
def test_expenses_in_a_combined_ratio_are_not_charged_twice(tmp_path, losses):
    plan = load(tmp_path, BOOK, lines=LINES, losses=losses)
    assert plan.check(risk="sd").profit == approx(5)
    assert_says(plan.warnings, "combined ratios")


def test_combined_ratios_in_scenarios_and_titles_that_only_seem_to_say_so(tmp_path):
    ratios = 'lines = "lines.csv"\nscenarios = "losses.csv"\nvalues = "loss_ratios"'
    assert load(
        tmp_path, ratios, lines=LINES, losses=f"Combined ratios\n\nsim,Motor\n{COMBINED}"
    ).book.losses.mean == approx([70])
    for title in ("All companies combined", "Loss and combined ratios"):
        plan = load(tmp_path, BOOK, lines=LINES, losses=f"{title}\n\n{down([2020, 2021, 2022])}")
        assert (plan.book.losses.mean, len(plan.warnings)) == (approx([70]), "ratios" in title)


def test_losses_that_are_not_developed(tmp_path):
    diagonal = long([2020, 2021, 2022], [",3", ",2", ",1"], ",Development year")
    assert_says(load(tmp_path, BOOK, lines=LINES, losses=diagonal).warnings, "Development year", "fully developed")
    assert not load(tmp_path, BOOK, lines=LINES, losses=diagonal.replace("loss", "ultimate")).warnings
    triangle = long([2020, 2020, 2021], [",1", ",2", ",1"], ",Lag")
    assert_says(refusal(tmp_path, BOOK, lines=LINES, losses=triangle), "differ in Lag", "development triangle")
    quarters = long([2020, 2020, 2021], [",1", ",2", ",1"], ",Quarter")
    assert_says(refusal(tmp_path, BOOK, lines=LINES, losses=quarters), "differ in Quarter", "by year")


def test_premium_and_loss_must_be_in_one_unit(tmp_path):
    def headed(premium, loss):
        return long([2020, 2021, 2022]).replace("premium,loss", f"{premium},{loss}")

    said = refusal(tmp_path, BOOK, lines=LINES, losses=headed("Premium (£000)", "Loss (£)"))
    assert_says(said, "'Premium (£000)' is in thousands", "Convert one")
    assert load(tmp_path, BOOK, lines=LINES, losses=headed("Premium (£000)", "Loss (£k)")).book.losses.mean == approx(
        [70]
    )


def test_a_line_may_be_called_year(tmp_path):
    losses = down([2020, 2021, 2022]).replace("Year,Motor", "AY,Year")
    assert load(tmp_path, BOOK, lines=LINES.replace("Motor", "Year"), losses=losses).book.losses.mean == approx([70])
