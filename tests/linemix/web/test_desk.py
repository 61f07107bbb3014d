"""What the page is sent as its fields change, and the plan that it gives back."""

import io

import openpyxl
import pandas as pd
import pytest

import linemix as lm
from allocation.core.settings import declared
from allocation.reinsurance.cover import TREATIES
from linemix.inputs.plan import loading
from linemix.inputs.plan.schema import PlanFile
from linemix.inputs.plan.starter import as_workbook, start
from linemix.results.documents import Stages
from linemix.web.draft import Draft
from linemix.web.fields import boxes
from optimiser.problem.limits.kinds import LIMIT_KINDS
from tests.live import LIMITS, LINES, NAMES, csv, events, history, losses, plan_text, write

APPETITE, STEADY = ("limit", "1"), ("limit", "2")
LAYER = '[[cover]]\nname = "Layer"\nkind = "aggregate_xl"\nof = "Property"\nattachment = 60\nlimit = 40\nprice = 3\n'
_WITH_LINES = 'lines = "lines.csv"\n'
_SIMULATED = "simulate = { years = 400, seed = 3 }"
_STATED = """line,premium,expense_ratio,loss_ratio,cv
Motor,120,0.25,0.7,0.1
Property,80,0.3,0.4,0.2
Marine,40,0.28,0.5,0.3
"""
_PROFITS = [90, 56, 28.8] - losses()
#: A plan for each way in which losses come, and so for each way in which they can depend on the lines' terms.
BOOKS = {
    "scenarios": {},
    "events": {
        "plan.toml": plan_text(f'{_WITH_LINES}scenarios = "losses.csv"\nevents = "cat/events.csv"'),
        "cat/events.csv": csv(events()),
    },
    "profits": {
        "plan.toml": plan_text(f'{_WITH_LINES}scenarios = "losses.csv"\nvalues = "profits"'),
        "losses.csv": csv(_PROFITS),
    },
    "profits by heading": {
        "losses.csv": csv(_PROFITS.reset_index(names="scenario").melt("scenario", var_name="line", value_name="profit"))
    },
    "forecast": {
        "plan.toml": plan_text(f'{_WITH_LINES}history = "past.csv"\nestimate = "forecast"\n{_SIMULATED}'),
        "past.csv": csv(history()),
    },
    "history alone": {"plan.toml": plan_text('history = "past.csv"', 'risk = "sd"'), "past.csv": csv(history())},
    "stated": {"plan.toml": plan_text(_WITH_LINES, 'risk = "sd"'), "lines.csv": _STATED},
    "large losses": {
        "plan.toml": plan_text(
            _WITH_LINES + _SIMULATED,
            more=f'{LIMITS}[[large_losses]]\nline = "Property"\nfrequency = 1\nthreshold = 5\nshape = 3\n',
        ),
        "lines.csv": _STATED,
    },
    "multiplied already": {"lines.csv": "line,premium,loss_multiplier\nMarine,40,\nProperty,80,1.2\nMotor,120,1.1\n"},
}


def assert_same(shown, plan):
    best, advice = plan.optimise(), shown["advice"]
    figures = [advice[mix][figure] for mix in ("optimum", "today") for figure in ("profit", "risk")]
    assert figures == pytest.approx([best.profit, best.risk, best.current.profit, best.current.risk], rel=1e-9)
    assert advice["change"] == pytest.approx((best.scale - 1).to_dict(), abs=1e-7)


@pytest.mark.parametrize("kind", BOOKS)
def test_the_download_gives_the_figures_on_the_page(client, opened, tmp_path, kind):
    first = opened(BOOKS[kind])
    own = {path: path.read_bytes() for path in (tmp_path / "own").rglob("*.*")}
    assert_same(first, lm.load_plan(tmp_path / "own" / "plan.toml"))

    shown = client.set(
        (("lines", "Marine", "max_change"), "10"),
        (("lines", "Motor", "expense_ratio"), "21.5%"),
        (("lines", "Property", first["form"]["loss_ratio_term"]), "61"),
        ((*APPETITE, "max"), "97% of current"),
    )
    plan = client.downloaded(tmp_path / "download")
    assert_same(shown, plan)
    lines = plan.book.lines
    assert lines.loc["Property", "expected_loss"] == pytest.approx(0.61 * 80)
    assert (lines.loc["Marine", "max_change"], lines.loc["Motor", "expense_ratio"]) == (0.1, 0.215)
    assert {path: path.read_bytes() for path in (tmp_path / "own").rglob("*.*")} == own


def test_the_losses_are_read_once_for_limits_bounds_expenses_and_loss_ratios(client, opened, monkeypatch):
    before = opened()["advice"]["today"]["profit"]
    monkeypatch.setattr(loading, "read_book", lambda *_: pytest.fail("the book was read again"))
    client.set(((*APPETITE, "max"), "98% of current"), (("lines", "Marine", "min_change"), "0"))
    shown = client.set((("lines", "Motor", "expense_ratio"), "26"), (("lines", "Marine", "overall_loss_ratio"), "60"))
    # A point of Motor's 120, and Marine's losses from their mean to 24.
    assert shown["advice"]["today"]["profit"] == pytest.approx(before - 1.2 - (24 - losses()["Marine"].mean()))


def test_the_first_advice_has_the_figures_of_the_whole_answer(tmp_path):
    stages = Stages(lm.load_plan(write(tmp_path, {"plan.toml": plan_text(more=LIMITS + LAYER)})))
    first, whole = stages.advice(), stages.reasons()
    for mix in ("current", "optimum"):
        for name, line in first[mix]["lines"].items():
            known = {key: figure for key, figure in line.items() if figure not in (None, [])}
            assert known == pytest.approx({key: whole[mix]["lines"][name][key] for key in known})
            assert known.keys() == {"scale", "premium", "profit", "risk"}
    later = ("shadow_price", "meaning")
    assert [limit | dict.fromkeys(later) for limit in first["limits"]] == [
        limit | dict.fromkeys(later) for limit in whole["limits"]
    ]


@pytest.mark.parametrize(
    ("field", "text", "said"),
    [
        ((*APPETITE, "max"), "lots", "Write a number"),
        ((*STEADY, "of"), "Motr", "Did you mean"),
        (("settings", "risk"), "tvr 99%", "not a risk measure"),
        (("settings", "risk"), "", "Choose a measure"),
        (("settings", "cost_of_capital"), "150%", "from 0% to 100%"),
        (("settings", "goal"), "max_eva", "cost_of_capital"),
        (("cover", "3", "price"), "20%", "rate_on_line"),
        (("cover", "3", "share"), "120%", "share"),
        (("lines", "Motor", "expense_ratio"), "100%", "under 100%"),
        (("lines", "Motor", "overall_loss_ratio"), "-5%", "above 0%"),
        (("lines", "Motor", "premium"), "-5", "0 or more"),
        (("lines", "Motor", "min_change"), "half", "not a number"),
    ],
)
def test_bad_input_is_told_at_its_field_and_kept(client, opened, field, text, said):
    client.waits_for_all = False
    opened({"plan.toml": plan_text(more=LIMITS + LAYER)})
    shown = client.set((field, text))
    [(place, message)] = shown["faults"]
    assert field[: len(place)] == tuple(place) and len(place) >= 2
    assert said in message
    assert "advice" not in shown
    assert text in repr(shown["form"])
    assert client.request("GET", "/api/download/report.html").status == 400


@pytest.mark.parametrize(
    ("more", "changes", "clashing"),
    [
        ("", [((*APPETITE, "max"), "50% of current")], [APPETITE, STEADY]),
        (LAYER, [((*APPETITE, "max"), "10% of current")], [APPETITE, STEADY]),
        (
            "",
            [(("lines", "Marine", "min_change"), "30"), (("lines", "Marine", "max_change"), "10")],
            [("lines", "Marine", "min_change"), ("lines", "Marine", "max_change")],
        ),
        (
            '[[limit]]\non = "solvency_ratio"\nmin = "900%"',
            [(("settings", "capital"), "100")],
            [STEADY, ("limit", "3")],
        ),
    ],
    ids=["limits", "with a cover", "a line's bounds", "solvency"],
)
def test_a_clash_is_marked_and_each_remedy_ends_it(client, opened, more, changes, clashing):
    client.waits_for_all = False
    opened({"plan.toml": plan_text(more=LIMITS + more)})
    shown = client.set(*changes)
    assert shown["advice"] is None
    assert sorted(map(tuple, shown["clash"]["places"])) == sorted(clashing)
    assert shown["clash"]["remedies"][0]["edits"][0]["do"] == "set"
    for remedy in shown["clash"]["remedies"]:
        assert client.edit({"do": "clear", "field": ["trial"]}, *remedy["edits"])["advice"], remedy["label"]
        client.post("undo")
        assert client.settled()["clash"] == shown["clash"]


def test_the_loosening_is_the_least(client, opened, tmp_path):
    opened()
    least = lm.load_plan(tmp_path / "own" / "plan.toml").optimise(goal="min_risk").risk
    [edit] = client.set(((*APPETITE, "max"), "1"))["clash"]["remedies"][0]["edits"]
    assert least <= float(edit["text"]) < least + 0.011


def test_a_mix_that_is_tried_is_valued_as_compare_values_it(client, opened, tmp_path):
    quota = '[[cover]]\nname = "Quota"\nkind = "quota_share"\nof = "Marine"\ncommission = "30%"'
    opened({"plan.toml": plan_text(more=LIMITS + quota)})
    assert client.set((("trial", "change", "Motor"), "-150"))["trial"]["fault"][0] == ["trial", "change", "Motor"]
    shown = client.set((("trial", "change", "Motor"), "30"), (("trial", "covers", "3"), "50"))
    assert shown["advice"] and "'Steady'" in shown["trial"]["said"][1]
    client.edit({"do": "pin", "text": "Mine"})
    pinned = client.set((("cover", "3", "name"), "Renamed"))
    option = client.downloaded(tmp_path / "download").compare().options["Mine"]
    assert (option.scale["Motor"], option.covers) == (1.3, {"Renamed": 0.5})
    for point in (shown["trial"]["point"], *pinned["options"]["points"]):
        assert (point["profit"], point["risk"], point["breaks"]) == (option.profit, option.risk, True)


def test_a_newer_question_stops_an_older_one_whose_answer_is_never_sent(client, opened, held):
    today = opened()["advice"]["today"]["risk"]
    gate = held(Stages, "advice")
    client.post("edit", edits=[{"do": "set", "field": [*APPETITE, "max"], "text": "90% of current"}])
    assert "advice" not in client.until(lambda part: part("work").get("stage") == "The advice: waiting at the gate")
    client.post("edit", edits=[{"do": "set", "field": [*APPETITE, "max"], "text": "95% of current"}])
    gate.set()
    assert client.until(lambda part: part("advice"))["advice"]["optimum"]["risk"] == pytest.approx(0.95 * today)


def test_a_file_that_has_changed_is_not_sent_with_the_old_figures(client, opened, tmp_path):
    opened()
    (tmp_path / "own" / "losses.csv").write_text(csv(losses(300)))
    assert b"losses.csv has changed since it was read" in client.request("GET", "/api/download/plan.zip").content
    client.post("check")
    assert "losses.csv has changed" in client.settled()["faults"][0][1]


def test_with_no_lines_table_no_premium_is_made_up(client, tmp_path):
    shown = client.drop({"losses.csv": csv(losses())})
    assert [field for field, _ in shown["faults"]] == [["lines", name, "premium"] for name in NAMES]
    shown = client.set(
        *((("lines", name, "premium"), text) for name, text in zip(NAMES, ("90", "60", "30.5"), strict=True))
    )
    plan = client.downloaded(tmp_path)
    assert plan.book.lines["premium"].tolist() == [90, 60, 30.5]
    assert_same(shown, plan)


def test_a_sheet_that_is_not_understood_must_be_left_out_in_so_many_words(client, tmp_path):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        pd.read_csv(io.StringIO(LINES)).to_excel(writer, sheet_name="Budget", index=False)
        losses().to_excel(writer, sheet_name="Model", index=False)
        pd.DataFrame({"Read me": ["Prepared for the board"]}).to_excel(writer, sheet_name="Cover", index=False)
    assert (
        "book #1.xlsx, sheet Cover could not be read"
        in client.drop({"book #1.xlsx": content.getvalue()})["faults"][0][1]
    )
    shown = client.set((("tables", "book #1.xlsx, sheet Cover", "left_out"), "true"))
    assert [table["key"] for table in shown["read"]["tables"]] == ["lines", "scenarios", None]
    assert_same(shown, client.downloaded(tmp_path))


def test_a_dropped_plan_waits_for_its_tables_and_a_new_table_keeps_the_edits(client, tmp_path):
    text = plan_text("lines = 'C:\\budget\\Lines.csv'\nscenarios = '../model/losses.csv'")
    assert "losses.csv, which is not among" in client.drop({"my.toml": text, "lines.csv": LINES})["faults"][0][1]
    client.drop({"losses.csv": csv(losses())})
    client.set(((*APPETITE, "max"), "96% of current"))
    shown = client.drop({"losses.csv": csv(losses(300))})
    plan = client.downloaded(tmp_path)
    assert (plan.book.losses.count, plan.limits[0].max) == (300, "96% of current")
    assert_same(shown, plan)


def test_two_of_a_dropped_plans_files_cannot_share_one_name(client):
    text = plan_text('lines = "a/lines.csv"\nscenarios = "b/lines.csv"')
    assert "two files called lines.csv" in client.drop({"plan.toml": text, "lines.csv": LINES})["faults"][0][1]


def test_a_plan_in_a_workbook_is_opened_and_given_back(client, tmp_path):
    workbook = openpyxl.load_workbook(io.BytesIO(as_workbook(start(tmp_path, []))["plan.xlsx"]))
    workbook["Losses"].delete_rows(400, 5000)
    workbook.save(tmp_path / "plan.xlsx")
    assert_same(client.drop({"plan.xlsx": (tmp_path / "plan.xlsx").read_bytes()}), lm.load_plan(tmp_path / "plan.xlsx"))
    assert_same(client.set((("lines", "Motor", "max_change"), "5")), client.downloaded(tmp_path / "download"))


def test_every_kind_of_limit_and_cover_can_be_added_and_every_term_has_a_field():
    draft = Draft()
    for part, kinds in (("limit", LIMIT_KINDS), ("cover", TREATIES)):
        for kind in kinds:
            draft.add(part, kind)
    for part, owner in (("limit", lm.Limit), ("cover", lm.Cover)):
        shown = {box["key"] for entry in draft.entries[part] for box in draft.fields(part, entry)}
        assert shown == declared(owner).keys() - {"profile"}


@pytest.mark.parametrize(
    ("key", "value", "text", "typed"),
    [
        ("share", 0.8, "80%", "80"),
        ("price", 6.5, "6.5", "6.5"),
        ("reinstatements", [1.0, 0.5], "100%; 50%", "100; 50"),
        ("reinstatements", [], "none", "None"),
        ("corridor", [0.6, 0.7], "60% to 70%", "60-70"),
        ("sliding_scale", [[0.55, 0.35], [0.7, 0.205]], "35% at 55%; 20.5% at 70%", "35 at 55; 20.5% at 70"),
        ("of", ["Motor", "Marine"], "Motor; Marine", "Motor;Marine"),
        ("all_or_nothing", True, "true", "true"),
    ],
)
def test_a_term_is_shown_as_it_can_be_typed(key, value, text, typed):
    box = boxes("cover", {})[key]
    assert box.text(value) == text
    for each in (text, typed):
        cover = {"name": "A", "kind": "quota_share", key: box.value(box.tidied(each))}
        read = PlanFile.model_validate({"book": {"history": "past.csv"}, "cover": [cover]}).cover[0]
        assert str(getattr(read, key)) == str(value)
