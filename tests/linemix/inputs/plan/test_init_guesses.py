"""``linemix init`` on the headings, front sheets and units that planners and buyers really have."""

import openpyxl
import pytest
from pytest import approx
from typer.testing import CliRunner

import linemix as lm
from linemix.cli import app
from tests.runs import document_of

RATIOS = [["Year", "Car", "Home"], *([2015 + year, 0.7 + year % 3 / 50, 0.5 + year % 4 / 20] for year in range(8))]
CLAIMS = "Claim No,Date of Loss,Paid,Outstanding,Incurred (EUR)\n" + "".join(
    f"C{claim},{2016 + claim % 8}-03-01,{200_000 + 9_000 * claim**2},50000,{250_000 + 9_000 * claim**2}\n"
    for claim in range(24)
)
SEGMENTS = "Class,GWP (EUR m),Expense ratio,Attritional loss ratio,CV\nFire,60,27%,41%,13%\n"


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def saved(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return [folder / f"{name}.csv" for name in texts]


def refusal(*arguments):
    result = CliRunner().invoke(app, ["init", *map(str, arguments)])
    assert result.exit_code == 2
    return result.stderr


@pytest.mark.parametrize("flags", [(), ("--workbook",)])
def test_a_planning_sheet_is_read_by_its_latest_year_and_each_guess_is_said(tmp_path, flags):
    plan = [["Class", "GWP 2027 (£000)", "GWP 2026 (£000)", "Plan LR", "Max growth"]]
    plan += [["Car", 900, 850, 0.71, 0.05], ["Home", 400, 390, 0.55, 0.2]]
    front = [["Plan 2027"], [], ["Prepared by FP&A"], ["Draft v3"]]
    started = document_of("init", tmp_path / "out", workbook(tmp_path, Front=front, Ratios=RATIOS, Plan=plan), *flags)
    read, said = lm.load_plan(started["files"][0]), " ".join(started["warnings"])
    assert (read.unit, started["made_up_premiums"]) == ("GBP k", False)
    assert read.book.lines[["premium", "max_change"]].to_numpy().tolist() == [[900, 0.05], [400, 0.2]]
    assert read.book.losses.mean.tolist() == approx([639, 220])
    assert "Took 'GWP 2027 (£000)' as the premium" in said
    assert "A sheet was not used" in said
    assert "sheet Front" in said


def test_made_up_premiums_are_said_above_the_answer(tmp_path):
    started = document_of("init", tmp_path / "out", workbook(tmp_path, Ratios=RATIOS))
    assert "made-up" in document_of("optimise", started["files"][0])["doubts"][0]


def test_a_table_of_lines_with_no_premium_is_told_its_headings(tmp_path):
    workbook(tmp_path, Ratios=RATIOS, Plan=[["Class", "GWP 2027"], ["Car", 9], ["Home", 4]])
    (tmp_path / "plan.toml").write_text('[book]\nhistory = "book.xlsx#Ratios"\nlines = "book.xlsx#Plan"\n')
    with pytest.raises(lm.InputError, match=r"No column is headed 'premium'\. The headings are Class and GWP 2027"):
        lm.load_plan(tmp_path / "plan.toml")


def test_expenses_in_parts_and_blank_years_are_named(tmp_path):
    plan = [["Class", "GWP", "Commission %", "Admin expense %"], ["Car", 9, 0.1, 0.1], ["Home", 4, 0.2, 0.1]]
    ratios = [RATIOS[0], [2014, 0.7, None], *RATIOS[1:]]
    said = " ".join(document_of("init", tmp_path / "out", workbook(tmp_path, Ratios=ratios, Plan=plan))["warnings"])
    assert "Commission % and Admin expense % were not used, and so not read as expenses" in said
    assert "blank, for Home (2014)" in said


def test_a_listing_is_converted_to_the_unit_of_the_premiums(tmp_path):
    files = saved(tmp_path, claims=CLAIMS, segments=SEGMENTS)
    started = document_of("init", tmp_path / "out", *files)
    plan = lm.load_plan(started["files"][0])
    assert plan.unit == "EUR m"
    assert "threshold = 0.25\n" in (tmp_path / "out" / "plan.toml").read_text(encoding="utf-8")
    assert plan.book.fits()["estimate"].iloc[0] == approx(24 / 8)
    assert not [warning for warning in started["warnings"] if "Outstanding" in warning or "was converted" in warning]
    assert "cannot give a listing its own unit" in refusal(tmp_path / "other", *files, "--workbook")


def test_a_heading_in_another_size_than_the_plans_is_doubted(tmp_path):
    saved(tmp_path, claims=CLAIMS.replace("50000,", "40000,"), segments=SEGMENTS.replace("Attritional l", "L"))
    large = '[[large_losses]]\nline = "Fire"\nlisting = "claims.csv"\nthreshold = 250000\nyears = 8\n'
    book = '[book]\nlines = "segments.csv"\nsimulate = { years = 1000 }\n'
    (tmp_path / "plan.toml").write_text(f'unit = "EUR m"\n{book}{large}')
    said = " ".join(lm.load_plan(tmp_path / "plan.toml").warnings)
    assert "'Incurred (EUR)' is in single units, and the plan is in EUR m" in said
    assert "The figures under Paid and Outstanding were not used" in said


def test_a_brokers_quotes_are_not_taken_for_years(tmp_path):
    quotes = saved(tmp_path, quotes="Limit,Retention,ROL\n25,15,0.17\n60,40,0.075\n150,100,0.025\n")
    assert "table of reinsurance quotes (see 'ROL')" in refusal(tmp_path / "out", *quotes)


@pytest.mark.parametrize(("first", "years", "warned"), [(2016, 10, True), (1, 200, False)])
def test_a_few_years_of_single_losses_may_be_past_claims(tmp_path, first, years, warned):
    rows = "".join(f"{first + row % years},Fire,{1 + row / 100}\n" for row in range(3 * years))
    files = saved(tmp_path, losses=f"year,line,loss\n{rows}", segments=SEGMENTS)
    said = " ".join(document_of("init", tmp_path / "out", *files)["warnings"])
    assert f"Check years = {years}" in said
    assert ("name it as the listing of [[large_losses]]" in said) == warned
