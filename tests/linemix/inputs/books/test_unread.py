"""What a file says outside the figures that were read earns a warning, and the same file without it earns none."""

import numpy as np
import pytest

from allocation.core.errors import InputError
from linemix.inputs.plan.loading import load_plan
from tests.plans import assert_says, load, refusal, workbook, write

AB = "line,premium\nA,30\nB,30\n"
YEARS = "".join(f"{a:.2f},{b:.2f}\n" for a, b in np.random.default_rng(0).uniform(10, 30, (40, 2)))
SORTED = "".join(f"{a:.2f},{b:.2f}\n" for a, b in np.sort(np.random.default_rng(0).uniform(10, 30, (40, 2)), axis=0))
RATIOS = "AY,A,B\n2017,.6,.7\n2018,.7,.8\n2019,.8,.6\n2020,.6,.6\n2021,.7,.5\n"


def history(headings="premium,loss", more=""):
    rows = [f"{year},{line},30,{loss}{more}\n" for line in "AB" for year, loss in enumerate([18, 21, 24], 2019)]
    return f"year,line,{headings}\n{''.join(rows)}"


def events(heading="", more=("", "", "", ""), last="4"):
    rows = zip(["1,1,A,20", "1,2,B,20", "2,3,A,22", f"2,{last},B,18"], more, strict=True)
    return f"year,event,line,loss{heading}\n" + "".join(f"{row}{extra}\n" for row, extra in rows)


def book(key):
    return f'lines = "lines.csv"\n{key} = "losses.csv"\n' + ("years = 2" if key == "events" else "")


@pytest.mark.parametrize(
    ("key", "losses"),
    [
        ("scenarios", f"Simulated losses for the plan\n\nA (USD m),B ($m)\n{YEARS}"),
        ("history", f"Actual ultimate loss ratios\n\n{RATIOS}"),
        ("history", history("NEP,Net loss")),
        ("history", history("Sum of Premium,Sum of Claims")),
        ("events", events(",Peril,GroundUpLoss", [",Wind,30", ",Wind,31", ",Flood,32", ",Flood,33"])),
    ],
)
def test_ordinary_files_earn_no_warning(tmp_path, key, losses):
    assert load(tmp_path, book(key), top='unit = "USD m"', lines=AB, losses=losses).warnings == ()


@pytest.mark.parametrize(
    ("key", "losses", "says"),
    [
        ("history", history("premium,Incurred,IBNR", ",5"), "IBNR were not used"),
        ("history", history("premium,Incurred,ULR", ",0.9"), "not the ULR"),
        ("history", history("NEP,Gross loss"), "one basis"),
        ("history", f"Paid loss ratios\n\n{RATIOS}", "paid losses"),
        ("history", f"Expense ratios\n\n{RATIOS}", "expense ratios"),
        ("history", f"{RATIOS}\nNote: these are combined ratios\n", "expenses were added"),
        ("history", ",Actual,Actual,Budget\nLine,2019,2020,2021\nA,.6,.7,.8\nB,.7,.6,.5\n", "some years are plans"),
        ("history", RATIOS.replace("2017,.6", "2017,0").replace("2018,.7", "2018,0"), "A has a loss ratio of 0 in 2"),
        ("events", events(",Our share", [",25%"] * 4), "Our share were not used"),
        ("events", events(",Peril", [",Wind", ",Wind", ",All", ",All"]), "Peril splits"),
        ("events", events(last="All events"), "count twice"),
        ("scenarios", f"Underwriting profit\n\nA,B\n{YEARS}", 'values = "profits"'),
        ("scenarios", f"Losses by return period\n\nA,B\n{YEARS}", "exceedance curve"),
        ("scenarios", f"A (USD),B (GBP)\n{YEARS}", "different units"),
        ("scenarios", f"A,B\nUSD,GBP\n{YEARS}", "gbp and usd"),
        ("scenarios", f"A (GBP m),B (GBP m)\n{YEARS}", "not in the plan's USD"),
        ("scenarios", f"A,B\n{YEARS}\n20,20\n5,6\n", "rows from 43 on"),
        ("scenarios", f"A,B\n{SORTED}", "in order of size"),
        ("scenarios", "Scenario,A,B\nWind,20,21\nQuake,22,19\nTerror,18,25\n", "equally likely"),
    ],
)
def test_a_sign_that_the_figures_are_something_else(tmp_path, key, losses, says):
    assert_says(load(tmp_path, book(key), top='unit = "USD m"', lines=AB, losses=losses).warnings, says)


def test_a_line_that_is_the_sum_of_the_others(tmp_path):
    rows = [row.split(",") for row in YEARS.split()]
    summed = "A,B,Group\n" + "".join(f"{a},{b},{float(a) + float(b):.2f}\n" for a, b in rows)
    assert_says(load(tmp_path, lines=f"{AB}Group,60\n", losses=summed).warnings, "Group is the sum")
    alike = "A,B,Group\n" + "".join(
        f"{a},{b},{float(c) + float(d):.2f}\n" for (a, b), (c, d) in zip(rows, rows[::-1], strict=True)
    )
    assert not load(tmp_path, lines=f"{AB}Group,60\n", losses=alike).warnings


@pytest.mark.parametrize(
    ("column", "value", "says"), [("loss_discount", "4%", "write 0.96"), ("min_change", "80%", "write -20%")]
)
def test_a_term_written_the_other_way_round(tmp_path, column, value, says):
    lines = f"line,premium,{column}\nA,30,{value}\nB,30,{value}\n"
    assert_says(load(tmp_path, lines=lines, losses=f"A,B\n{YEARS}").warnings, says)


def test_a_spread_too_small_to_be_in_money(tmp_path):
    lines = "line,premium,loss_ratio,sd\nA,1000,0.7,0.1\nB,500,0.6,0.2\n"
    assert_says(load(tmp_path, book("correlation"), lines=lines, losses=",A,B\nA,1,0\nB,0,1\n").warnings, "give a cv")


def test_a_line_with_a_row_for_each_measure(tmp_path):
    losses = "Line,Metric,2019,2020,2021\nA,Earned premium,30,30,30\nA,Incurred claims,20,21,19\n"
    assert_says(refusal(tmp_path, book("history"), lines=AB, losses=losses), "column Metric", "several rows")


def test_the_headings_of_a_plan_workbooks_covers(tmp_path):
    def plan(headings, price, **more):
        sheets = {"Lines": [["line", "premium"], ["A", 30]], "Losses": [["A"], [10], [30]]}
        covers = [["name", "kind", "attachment", *headings, "share (%)"], ["Top", "aggregate_xl", 20, 10, price, 50]]
        write(tmp_path, {"plan.xlsx": workbook(**sheets, Covers=covers, **more)})
        return load_plan(tmp_path / "plan.xlsx")

    assert plan(["limit", "price"], 6).covers[0].share == 0.5
    assert_says(plan(["limit", "price"], 6, Constraints=[["on"]]).warnings, "call it Limits")
    with pytest.raises(InputError, match="is a percentage"):
        plan(["limit", "price (%)"], 25)
    with pytest.raises(InputError, match="different units"):
        plan(["limit (£m)", "price (£000)"], 6)
