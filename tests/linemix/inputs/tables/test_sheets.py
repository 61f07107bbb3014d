"""A sheet is read as its user sees it: merged cells, hidden parts, number formats and formulas."""

import io

import pytest
import xlsxwriter

from allocation.core.errors import InputError
from linemix.inputs.plan import load_plan
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.workbooks import sheet_names
from tests.linemix.inputs.tables.sheets import FORMATS, Percent, Sheet, xlsx
from tests.plans import LINE_ROWS, LOSS_ROWS, LOSSES, NAMES, assert_clean, assert_says, load, refusal

DOUBLED = [NAMES, *(2 * LOSSES).tolist()]


@pytest.fixture(params=FORMATS)
def saved(request):
    return FORMATS[request.param]


def with_column(heading, *values):
    return [[*row, value] for row, value in zip(LINE_ROWS, [heading, *values], strict=True)]


def test_a_merged_group_holds_for_each_of_its_lines(tmp_path, saved):
    sheet = Sheet(with_column("group", "Personal", "Commercial", None), [(2, 3, 3, 3)])
    plan = load(tmp_path, lines=saved(sheet))
    assert_clean(plan)
    assert plan.book.terms.groups["Commercial"].tolist() == [False, True, True]
    assert not plan.warnings


def test_a_merged_rate_keeps_its_format(tmp_path, saved):
    plan = load(tmp_path, lines=saved(Sheet(with_column("Max change (%)", Percent(1.5), None, 2), [(1, 3, 2, 3)])))
    assert plan.book.terms.max_change.tolist() == [1.5, 1.5, 0.02]
    assert not plan.warnings


def test_a_merged_amount_may_be_a_total(tmp_path, saved):
    rows = [LINE_ROWS[0], LINE_ROWS[1], LINE_ROWS[2], [NAMES[2], None, 0.125]]
    plan = load(tmp_path, lines=saved(Sheet(rows, [(2, 1, 3, 1)])))
    assert plan.book.terms.premium.tolist() == [1200.5, 2500, 2500]
    assert_says(plan.warnings, "merged cell B3", "their total")


def test_merged_titles_and_footnotes_are_not_data(tmp_path, saved):
    sheet = Sheet([["Premium"], *LINE_ROWS, [], ["Prepared by Finance"]], [(0, 0, 0, 2), (6, 0, 7, 2)])
    assert_clean(load(tmp_path, lines=saved(sheet)))


def test_cells_merged_only_to_be_larger_add_no_rows_or_columns(tmp_path):
    rows = [row for first, *rest in LOSS_ROWS for row in ([first, None, *rest], [])]
    merges = [(row, left, row + 1, right) for row in range(0, 10, 2) for left, right in ((0, 1), (2, 2), (3, 3))]
    assert_clean(load(tmp_path, losses=xlsx(S=Sheet(rows, merges))))


def test_hidden_rows_and_columns_are_read_with_a_warning(tmp_path, saved):
    plan = load(tmp_path, losses=saved(Sheet(LOSS_ROWS, hidden_rows=[2, 3], hidden_columns=[1, 7])))
    assert_clean(plan)
    assert_says(plan.warnings, "2 hidden rows", "3 and 4", "hidden column B was read")


def test_a_percentage_format_is_not_money(tmp_path, saved):
    rows = [*LINE_ROWS[:3], [NAMES[2], Percent(0.2), 0.125]]
    assert_says(refusal(tmp_path, lines=saved(Sheet(rows))), "row 4, column premium", "'20%' is a percentage")


def test_a_percentage_format_settles_a_percent_heading(tmp_path, saved):
    rows = [["line", "premium", "Expense ratio (%)"], *([*row[:2], Percent(row[2])] for row in LINE_ROWS[1:])]
    plan = load(tmp_path, lines=saved(Sheet(rows)))
    assert plan.book.terms.expense_ratio.tolist() == [0.25, 0.3, 0.125]
    assert not plan.warnings


def test_a_quoted_percent_sign_in_a_format_scales_nothing(tmp_path):
    rows = with_column("Max change (%)", *map(Percent, (2, 2, 10)))
    assert load(tmp_path, lines=xlsx('0"%"', S=Sheet(rows))).book.terms.max_change.tolist() == [0.02, 0.02, 0.1]


def test_sheets_are_chosen_among_the_visible(tmp_path):
    plan = load(tmp_path, losses=xlsx(Losses=Sheet(DOUBLED, hidden=True), Current=Sheet(LOSS_ROWS)))
    assert_clean(plan)
    assert_says(plan.warnings, "Read the sheet Current, as Losses is hidden")
    assert sheet_names(tmp_path / "losses.csv", Findings("")) == ["Current"]
    assert not load(tmp_path, losses=xlsx(Addin=Sheet([["x"]], hidden=True), Run=Sheet(LOSS_ROWS))).warnings


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    losses = xlsx(Old=Sheet(LOSS_ROWS, hidden=True), Empty=Sheet([]))
    assert_says(refusal(tmp_path, losses=losses), "visible sheets are empty", "losses.csv#Old")
    plan = load(tmp_path, 'lines = "lines.csv"\nscenarios = "losses.csv#Old"', losses=losses)
    assert_clean(plan)
    assert_says(plan.warnings, "sheet Old", "hidden")


def plan_workbook(folder, **sheets):
    (folder / "plan.xlsx").write_bytes(xlsx(**{"Lines": Sheet(LINE_ROWS), "Losses": Sheet(LOSS_ROWS), **sheets}))
    return load_plan(folder / "plan.xlsx")


LIMITS = [["on", "of", "max"], ["premium", "Motor", 1300], ["premium", "Propriété", None]]


def test_a_plan_workbook_spreads_merged_cells(tmp_path):
    plan = plan_workbook(tmp_path, Limits=Sheet([["My limits"], *LIMITS], [(0, 0, 0, 2), (2, 2, 3, 2)], [3]))
    assert [limit.max for limit in plan.limits] == [1300, 1300]
    assert_says(plan.warnings, "sheet Limits", "hidden row 4")


def test_a_plan_workbook_keeps_hidden_limits_but_prefers_visible_losses(tmp_path):
    plan = plan_workbook(tmp_path, Limits=Sheet(LIMITS[:2], hidden=True), Scenarios=Sheet(DOUBLED, hidden=True))
    assert_clean(plan)
    assert [limit.max for limit in plan.limits] == [1300]
    assert_says(plan.warnings, "Limits is hidden, but was read", "Scenarios is hidden, and was not read")


def test_a_plan_workbook_reads_a_percentage_format_as_if_typed(tmp_path):
    def limits(on, most):
        return plan_workbook(tmp_path, Limits=Sheet([["on", "max"], [on, most]])).limits

    assert limits("change", Percent(0.07))[0].max == limits("change", "7%")[0].max
    with pytest.raises(InputError, match="'90%', but of what"):
        limits("risk", Percent(0.9))


def with_formulas(*values):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(LINE_ROWS):
            sheet.write_row(row, 0, cells)
        for row, value in enumerate(values, 1):
            sheet.write_formula(row, 2, f"=300/B{row + 1}", None, value)
    return content.getvalue()


def test_a_placeholder_of_0_is_not_a_saved_value(tmp_path):
    assert_says(refusal(tmp_path, lines=with_formulas(0, 0)), "row 2, column expense_ratio", "no saved value")


def test_real_saved_values_are_read(tmp_path):
    plan = load(tmp_path, lines=with_formulas(0.25, 0.3))
    assert_clean(plan)
    assert not plan.warnings
    plan = load(tmp_path, lines=with_formulas(0.25, 0))
    assert plan.book.terms.expense_ratio.tolist() == [0.25, 0, 0.125]
    assert_says(plan.warnings, "formula in C3")


@pytest.mark.parametrize(("row", "column", "name"), [(1_048_575, 25, "Z1048576"), (499, 16_383, "XFD500")])
def test_a_stray_cell_is_named(tmp_path, row, column, name):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, NAMES)
        sheet.write(row, column, "x")
    assert_says(refusal(tmp_path, losses=content.getvalue()), name, "stray")


def test_a_stray_cell_in_xls(tmp_path):
    rows = [*LOSS_ROWS, *[[]] * 59_994, [*[None] * 99, 1]]
    assert_says(refusal(tmp_path, losses=FORMATS["xls"](Sheet(rows))), "CV60000", "stray")


def test_a_far_cell_that_is_only_formatted_is_no_stray(tmp_path):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(LOSS_ROWS):
            sheet.write_row(row, 0, cells)
        sheet.write_blank("XFD1048576", None, book.add_format({"num_format": "0%"}))
    assert_clean(load(tmp_path, losses=content.getvalue()))


def test_a_stray_cell_in_a_plan_names_its_sheet(tmp_path):
    with pytest.raises(InputError, match=r"sheet Limits.*CV50000"):
        plan_workbook(tmp_path, Limits=Sheet([*LIMITS, *[[]] * 49_996, [*[None] * 99, 1]]))
