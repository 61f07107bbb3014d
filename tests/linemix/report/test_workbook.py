import shutil
import subprocess
from io import BytesIO

import openpyxl
import pytest

from tests.runs import AWKWARD, awkward_files, awkward_results


@pytest.fixture(scope="module")
def book():
    return openpyxl.load_workbook(BytesIO(awkward_files()["results.xlsx"]))


def column(sheet, heading):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == heading)


def test_figures_are_numbers_in_their_formats(book):
    best, sheet = awkward_results().document["optimum"], book["Optimum"]
    assert [cell.value for cell in column(sheet, "Line")[:10]] == [*AWKWARD, None, "P", "Cat", "C", "Total"]
    profits = column(sheet, "New profit")
    assert [cell.value for cell in profits[:5]] == pytest.approx([line["profit"] for line in best["lines"].values()])
    assert (profits[9].value, profits[9].number_format) == (pytest.approx(best["profit"]), "#,##0.00")
    assert "%" in column(sheet, "Change")[0].number_format


def test_subtotals_agree_with_the_json(book):
    groups, sheet = awkward_results().document["current"]["groups"], book["Targets"]
    rows = {cell.value: place for place, cell in enumerate(column(sheet, "Line"))}
    for heading, key in (("Target premium", "target_premium"), ("Target combined ratio", "target_combined_ratio")):
        assert column(sheet, heading)[rows["Cat"]].value == pytest.approx(groups["P/Cat"][key])


def test_no_name_becomes_a_formula_and_every_header_is_frozen(book):
    assert {"Summary", "Limits", "Frontier", "Allocations", "Covers", "Stresses", "Inputs"} < set(book.sheetnames)
    for sheet in book:
        assert sheet.freeze_panes == "B2"
        assert not [cell for row in sheet for cell in row if cell.data_type == "f"]


def test_the_chart_keeps_a_copy_of_every_point(book):
    for cells in (axis.numRef for series in book["Summary"]._charts[0].series for axis in (series.xVal, series.yVal)):
        assert len(cells.numCache.pt) == cells.numCache.ptCount > 0


def test_the_chart_reads_the_frontiers_cells(book):
    (chart,) = book["Summary"]._charts
    assert chart.series[0].xVal.numRef.f == "Frontier!$B$2:$B$6"
    risks = [mix["risk"] for mix in awkward_results().document["frontier"]]
    assert [cell.value for (cell,) in book["Frontier"]["B2:B6"]] == pytest.approx(risks)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_opens_it(tmp_path):
    (tmp_path / "results.xlsx").write_bytes(awkward_files()["results.xlsx"])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    second_sheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true,false,false,2"
    command = ["soffice", profile, "--headless", "--convert-to", second_sheet, "results.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    shown = next(tmp_path.glob("*.csv")).read_text(encoding="utf-8")
    assert [row.split(",")[0] for row in shown.splitlines()[1:6]] == AWKWARD
    assert f",{awkward_results().document['optimum']['profit']:.2f}," in shown
