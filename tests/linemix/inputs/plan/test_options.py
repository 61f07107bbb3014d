"""Options in a TOML plan and in a workbook."""

import pytest
from pytest import approx

import linemix as lm
from tests.plans import BOOK, LINE_ROWS, LOSS_ROWS, assert_says, load, refusal, workbook

COVERS = "".join(f'\n[[cover]]\nname = "{name}"\nkind = "quota_share"\ncommission = 0.2' for name in ("Q1", "Q2"))
HEADINGS = ["Option", "Line", "Change", "Cover", "Share", "Note"]


def from_sheets(folder, **sheets):
    covers = [["name", "kind", "commission"], ["Q1", "quota_share", 0.2], ["Q2", "quota_share", 0.2]]
    (folder / "plan.xlsx").write_bytes(workbook(Lines=LINE_ROWS, Losses=LOSS_ROWS, Covers=covers, **sheets))
    return lm.load_plan(folder / "plan.xlsx")


def test_toml_and_a_workbook_give_the_same_options(tmp_path):
    text = """
[[option]]
name = "2027"
change = { Motor = "+10%", "Marine & Cargo" = -1 }
covers = { Q2 = "80%" }
[[option]]
name = "As it is"
"""
    rows = [
        HEADINGS,
        [2027, "Motor", "+10%", "Q2", 0.8, "The board's"],
        ["As it is"],
        ["# Dropped", "Motor", 0.5],
        [2027, "Marine & Cargo", -1],
    ]
    for plan in (load(tmp_path, BOOK + COVERS + text), from_sheets(tmp_path, Options=rows)):
        first, second = plan.options
        assert (first.name, second) == ("2027", lm.Option("As it is"))
        assert first.scales(plan.book.terms) == approx([1.1, 1, 0])
        assert plan.compare(risk="sd", time_limit=1e-9).options["2027"].covers == approx({"Q1": 0, "Q2": 0.8})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("change = { Motr = 0.1 }", "Did you mean 'Motor'"),
        ("change = { Motor = 10 }", 'Write "+10%"'),
        ('change = "10%"', "is not a table"),
        ('covers = ["Q1"]', "is not a table"),
        ("covers = { Q1 = true }", "is not a number"),
        ("covers = { Q3 = 1 }", "'Q3', which is not a cover"),
        ("covers = { Q1 = 0.6, Q2 = 0.6 }", "would recover 120%"),
        ("cover = { Q1 = 1 }", "Did you mean 'covers'"),
    ],
)
def test_a_refusal_names_the_file_and_the_option(tmp_path, text, said):
    options = f'\n[[option]]\nname = "A"\n[[option]]\nname = "B"\n{text}'
    assert_says(refusal(tmp_path, BOOK + COVERS + options), "plan.toml, [[option]] number 2", said)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (["A", "Motr", 0.1], "Did you mean 'Motor'"),
        (["A", "Propriété", 10], 'Write "+10%"'),
        (["A", "Motor", 0.2], "has 'Motor' twice"),
        (["A", "Propriété"], "has a line and no change"),
        (["A", None, None, None, 1], "has a share and no cover"),
        (["A", None, None, "Q1", 80], "A share is from 0 to 1"),
        ([None, "Propriété", 0.1], "has no name"),
        (["Gross", "Motor", 0.1], "cannot be called"),
    ],
)
def test_a_refusal_names_the_row(tmp_path, row, said):
    with pytest.raises(lm.InputError) as caught:
        from_sheets(tmp_path, Options=[HEADINGS, ["A", "Motor", 0.1], row])
    assert_says(str(caught.value), "plan.xlsx, sheet Options, row 3", said)


@pytest.mark.parametrize("sheet", ["Options", "Option 1"])
def test_a_sheet_of_the_users_own_is_left_with_a_warning(tmp_path, sheet):
    plan = from_sheets(tmp_path, **{sheet: [["Currency"], ["USD"], ["EUR"]]})
    assert plan.options == ()
    assert_says(plan.warnings, f"The sheet {sheet} was not read")
