"""A history of loss ratios alone, as planners keep it."""

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from linemix.cli import app
from linemix.inputs.plan import load_plan
from tests.plans import assert_says, load, refusal, workbook

BOOK = 'lines = "lines.csv"\nhistory = "losses.csv"'
LINES = "line,premium\nMotor,100\nHome,50\n"
RATIOS = np.array([[0.7, 0.5], [0.8, 0.4], [0.6, 0.9], [0.7, 0.6]])
DOWN = "Year,Motor,Home\n2021,70%,50%\n2022,80%,40%\n2023,60%,90%\n2024,70%,60%\n"
ACROSS = "Class,2021,2022,2023,2024\nHome,.5,.4,.9,.6\nMotor,.7,.8,.6,.7\n"
LISTED = "year,line,loss_ratio\n" + "".join(
    f"{2021 + year},{name},{RATIOS[year, line]}\n" for year in range(4) for line, name in enumerate(["Motor", "Home"])
)
SHEET = [
    ["Ultimate loss ratios"],
    [],
    ["Accident year", "Motor", "Home", "Total", "Comment"],
    *([2021 + year, *row, 0.65, "quiet"] for year, row in enumerate(RATIOS.tolist())),
    ["4-year average", 0.7, 0.6, 0.65],
    ["St dev", 0.08, 0.2, 0.1],
    [],
    ["Source: reserving"],
]
FORMS = {
    "down": DOWN,
    "down, no corner": DOWN.removeprefix("Year"),
    "down, split years": DOWN.replace("\n20", "\n2020/"),
    "down, financial years": DOWN.replace("\n20", "\nFY"),
    "down, per cent in the headings": DOWN.replace("%", "").replace("Motor,Home", "Motor (%),Home (%)"),
    "down, a row of units": DOWN.replace("%", "").replace("Home\n", "Home\n,%,%\n"),
    "across": ACROSS,
    "across, no corner": ACROSS.removeprefix("Class"),
    "across, summaries": "LOB,2021,2022,2023,2024,Avg\nHome,.5,.4,.9,.6,.6\nMotor,.7,.8,.6,.7,.7\nTotal,1,1,1,1,1\n",
    "listed": LISTED,
    "sheet": workbook(Ratios=SHEET),
    "sheet, across": workbook(
        Ratios=[[None, 2021, 2022, 2023, 2024], ["Motor", *RATIOS[:, 0]], ["Home", *RATIOS[:, 1]]]
    ),
}


def assert_moments(book, premium=(100, 50)):
    assert book.losses.mean == approx(RATIOS.mean(axis=0) * premium)
    np.testing.assert_allclose(book.source.past_ratios, RATIOS)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_book(tmp_path, form):
    assert_moments(load(tmp_path, BOOK, lines=LINES, losses=FORMS[form]).book)


@pytest.mark.parametrize("form", FORMS)
def test_init_takes_it_as_history_and_never_as_scenarios(tmp_path, form):
    load(tmp_path, BOOK, lines=LINES, losses=FORMS[form])
    files = [str(tmp_path / name) for name in ("losses.csv", "lines.csv")]
    assert CliRunner().invoke(app, ["init", str(tmp_path / "both"), *files]).exit_code == 0
    book = load_plan(tmp_path / "both" / "plan.toml").book
    np.testing.assert_allclose(book.source.past_ratios, RATIOS)
    assert book.terms.premium.tolist() == [100, 50]
    assert book.forecast()["average"].to_numpy() == approx(RATIOS.mean(axis=0))
    assert CliRunner().invoke(app, ["init", str(tmp_path / "alone"), files[0]]).exit_code == 0
    assert_says(load_plan(tmp_path / "alone" / "plan.toml").warnings, "made-up")


def test_the_risk_is_that_of_the_sample_covariance(tmp_path):
    plan = load(tmp_path, f"{BOOK}\nshrinkage = 0", lines=LINES, losses=DOWN)
    assert plan.check(risk="sd").risk == approx((RATIOS @ [100, 50]).std(ddof=1))


@pytest.mark.parametrize("gap", ["", "-", "n/a"])
def test_a_gap_is_a_year_not_written_and_no_ratio_of_zero(tmp_path, gap):
    plan = load(tmp_path, BOOK, lines=LINES, losses=DOWN.replace("90%", gap))
    assert plan.book.losses.mean == approx([70, 25])
    assert_says(plan.warnings, "not written")


def test_reserves_stay_in_money_and_only_they_take_the_unit(tmp_path):
    lines = "line,premium,kind\nMotor,100,\nOld years,,reserves\n"
    losses = "Year,Motor,Old years\n2021,70%,4000\n2022,80%,-2000\n2023,60%,7000\n"
    book = 'lines = "lines.csv"\nhistory = { file = "losses.csv", unit = 0.001 }'
    assert load(tmp_path, book, lines=lines, losses=losses).book.losses.mean == approx([70, 3])


def test_a_heading_can_be_mapped_to_its_line(tmp_path):
    book = 'lines = "lines.csv"\nhistory = { file = "losses.csv", columns = { Motor = "MTR" } }'
    assert_moments(load(tmp_path, book, lines=LINES, losses=DOWN.replace("Motor", "MTR")).book)


@pytest.mark.parametrize(
    ("losses", "said"),
    [
        (DOWN.replace("%", ""), ["Motor are about 70", "If it is money"]),
        (DOWN + "2025 plan,65%,55%\n", ["row 6", "'2025 plan' is not a year"]),
        (DOWN + ",70%,60%\n", ["row 6", "blank"]),
        (DOWN + "2024,70%,60%\n", ["row 6", "2024 has two rows"]),
        (DOWN.replace("90%", "#N/A"), ["row 4, column Home", "#N/A"]),
        (DOWN.replace("Home", "Hom"), ["'Hom' is not a line", "Home"]),
        ("Year,Motor\n2021,70%\n2022,80%\n", ["no column for Home"]),
        ("Year,Fire\n2021,70%\n2022,80%\n", ["'Fire' is not a line"]),
        ("Motor,Home\n70%,50%\n80%,40%\n", ["No column is headed 'year'"]),
        (ACROSS.replace("2024", "2025F"), ["'2025F' is not a year"]),
        (ACROSS.replace("2024", "2023"), ["2023 has two columns"]),
        (ACROSS.replace("Home", "Motor"), ["Motor has two rows"]),
        (LISTED + "2024,Home,0.6\n", ["already on row"]),
    ],
)
def test_what_could_mislead_is_refused(tmp_path, losses, said):
    assert_says(refusal(tmp_path, BOOK, lines=LINES, losses=losses), *said)


def test_small_sums_of_money_earn_a_warning(tmp_path):
    plan = load(tmp_path, BOOK, lines=LINES, losses="Year,Motor,Home\n2021,1.5,0.5\n2022,2.5,0.7\n")
    assert_says(plan.warnings, "Motor were read as loss ratios, of about 200%")


def test_it_needs_planned_premiums(tmp_path):
    assert_says(refusal(tmp_path, 'history = "losses.csv"', losses=DOWN), "no premiums", "lines")
