"""A treaty's terms are the same in a TOML plan, in a workbook and in Python."""

import openpyxl
import pandas as pd
import pytest

import linemix as lm
from tests.plans import assert_says, workbook

LINES = [["line", "premium"], ["Fire", 100]]
EVENTS = [
    ["year", "event", "peril", "line", "sum insured", "loss"],
    [1, 1, "Fire", "Fire", 5, 4],
    [2, 2, "Wind", "Fire", 2.5, 2],
]
PROFILE = [["from", "to", "premium"], [0, 2, 60], [2, 8, 40]]
SURPLUS = {"name": "S", "kind": "surplus", "retention": 1, "surplus_lines": 4}
SLIDE = [[0.55, 0.35], [0.7, 0.2]]


def from_row(folder, terms, **sheets):
    covers = [list(terms), list(terms.values())]
    (folder / "plan.xlsx").write_bytes(workbook(Lines=LINES, Events=EVENTS, Covers=covers, **sheets))
    return lm.load_plan(folder / "plan.xlsx")


@pytest.mark.parametrize(
    ("term", "cell", "value"),
    [
        ("sliding_scale", "35% at 55%; 20% at 70%", SLIDE),
        ("sliding_scale", "35% @ 55%, 20% @ 70%", SLIDE),
        ("sliding_scale", "55%: 35%; 70%: 20%", SLIDE),
        ("sliding_scale", "[[0.55, 0.35], [0.70, 0.20]]", SLIDE),
        *(("corridor", cell, [0.6, 0.7]) for cell in ("60%; 70%", "60% to 70%", "60%-70%", "60-70%", "[0.6, 0.7]")),
        ("perils", "Fire; Wind", ["Fire", "Wind"]),
        ("subject_premium", "Net", "net"),
    ],
)
def test_a_list_in_one_cell(tmp_path, term, cell, value):
    terms = {"name": "Q", "kind": "quota_share"}
    assert from_row(tmp_path, terms | {term: cell}).covers == (lm.Cover(**terms, **{term: value}),)


@pytest.mark.parametrize(
    ("term", "cell"),
    [("sliding_scale", "55%; 35%; 70%; 20%"), ("sliding_scale", "55% at 35%; 70% at 20%"), ("corridor", 0.6)],
)
def test_a_list_that_cannot_be_read_is_refused_with_its_row(tmp_path, term, cell):
    with pytest.raises(lm.InputError) as caught:
        from_row(tmp_path, {"name": "Q", "kind": "quota_share", term: cell})
    assert_says(str(caught.value), "sheet Covers, row 2", term)


def test_a_cell_formatted_as_a_percentage_is_a_loss_ratio(tmp_path):
    from_row(tmp_path, {"name": "SL", "kind": "stop loss", "attachment": 0.8, "limit": 0.4, "ROL": 0.25})
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    for cell in book["Covers"][2][2:]:
        cell.number_format = "0%"
    book.save(tmp_path / "plan.xlsx")
    expected = lm.Cover("SL", "aggregate_xl", attachment="80%", limit="40%", rate_on_line=0.25)
    assert lm.load_plan(tmp_path / "plan.xlsx").covers == (expected,)


def test_a_profile_is_a_sheet_or_a_file(tmp_path):
    expected = lm.Cover(**SURPLUS, profile=pd.DataFrame({"sum_insured": [1, 5], "premium": [60, 40]}))
    in_sheet = from_row(tmp_path, SURPLUS | {"profile": "Bands"}, Bands=PROFILE)
    assert not any("not in Bands" in note for note in in_sheet.notes)
    for name, rows in {"lines": LINES, "events": EVENTS, "bands": PROFILE}.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    text = ["[book]", 'lines = "lines.csv"', 'events = "events.csv"', "years = 2", "[[cover]]"]
    text += [f"{key} = {value!r}" for key, value in (SURPLUS | {"profile": "bands.csv"}).items()]
    (tmp_path / "plan.toml").write_text("\n".join(text))
    in_file = lm.load_plan(tmp_path / "plan.toml")
    assert any("bands.csv" in str(each) for each in in_file.inputs)
    for plan in (in_sheet, in_file):
        assert plan.covers == (expected,)
        value = plan.reinsure(risk="sd").covers["S"]
        assert (value.subject_premium, value.expected_recovery) == pytest.approx((32, (0.8 * 4 + 0.6 * 2) / 2))
