"""A solvency ratio, a VaR limit and an event limit, from a plan's file to each command's output."""

import io

import openpyxl
import pytest
from pytest import approx

import linemix as lm
from linemix.results.schema import fault_in
from tests.plans import workbook, write
from tests.runs import document_of, flowed, invoke

LINES = [["line", "premium"], ["A", 20], ["B", 10]]
EVENTS = [["year", "event", "peril", "line", "loss"], [1, 1, "Wind", "A", 100], [2, 2, "Wind", "A", 60]]
EVENTS += [[2, 3, "Fire", "B", 20], [3, 4, "Fire", "B", 50]]
LIMITS = (
    lm.Limit("solvency_ratio", min="160%", name="Solvency"),
    lm.Limit("risk", measure="var 80%", max=25, name="Earnings"),
    lm.Limit("risk", measure="oep 1-in-10", max=66, of="A", perils=["Wind", "Fire"], name="Storm"),
)
PLAN = """risk = "tvar 90%"
capital = 140
limit = [
    { name = "Solvency", on = "solvency_ratio", min = "160%" },
    { name = "Earnings", on = "risk", measure = "var 80%", max = 25 },
    { name = "Storm", on = "risk", measure = "oep 1-in-10", max = 66, of = "A", perils = ["Wind", "Fire"] },
    { on = "change", min = -0.5, max = 0.5 },
]
option = [{ name = "More A", change = { A = "+30%" } }]
cover = [{ name = "Dear", kind = "quota_share", of = "B", commission = 0 }]
book = { lines = "lines.csv", events = "events.csv", years = 10 }
sampling = { folds = 0, resamples = 0 }
"""


@pytest.fixture
def plan(tmp_path):
    lines, events = ("\n".join(",".join(map(str, row)) for row in table) for table in (LINES, EVENTS))
    write(tmp_path, {"plan.toml": PLAN, "lines.csv": lines, "events.csv": events})
    return tmp_path / "plan.toml"


def test_the_limits_are_the_same_in_a_workbook_a_toml_plan_and_python(plan):
    rows = [
        ["name", "on", "measure", "min", "max", "of", "perils"],
        ["Solvency", "solvency ratio", None, "160%"],
        ["Earnings", "risk", "var 80%", None, 25],
        ["Storm", "risk", "oep 1-in-10", None, 66, "A", "Wind; Fire"],
    ]
    write(plan.parent, {"plan.xlsx": workbook(Lines=LINES, Events=EVENTS, Limits=rows)})
    for path in (plan, plan.with_suffix(".xlsx")):
        read = lm.load_plan(path).limits[:3]
        assert [(each.on, each.level("min"), each.max, each.label, each.perils) for each in read] == [
            (each.on, each.level("min"), each.max, each.label, each.perils) for each in LIMITS
        ]


def test_a_run_reports_each_limit_everywhere(plan):
    """The second storm holds A to 66 / 60. Then B's fire is the third worst year: 50 b - 22 - 10 b is at most 25."""
    results = lm.run(plan, points=3)
    document, files = results.to_dict(), results.files()
    assert [line["scale"] for line in document["optimum"]["lines"].values()] == approx([1.1, 47 / 40])
    limits = {limit["name"]: limit for limit in document["limits"]}
    assert [limits["Solvency"][key] for key in ("current", "value", "min")] == approx([2, 140 / 76.25, 1.6])
    # B earns 3, and A earns 4 and lets B grow by half as much.
    assert [limits[name]["shadow_price"] for name in ("Earnings", "Storm")] == approx([3 / 40, 5.5 / 60])
    assert document["options"]["More A"]["breaks"] == ["Solvency", "Storm"]
    assert document["frontier_without_covers"]

    table = results.tables["Appetite"].set_index("")
    assert table.loc["Solvency ratio (tvar 90%)"].tolist() == approx([2, 2, 140 / 94, 140 / 76.25])
    assert table["Optimum"].tolist()[-2:] == approx([66, 110])
    along = results.tables["Frontier appetite"]
    assert along["Solvency ratio"].tolist() == approx((140 / along["Risk"]).tolist())
    assert "Appetite" in openpyxl.load_workbook(io.BytesIO(files["results.xlsx"])).sheetnames
    assert "oep 1-in-10 of A (Wind and Fire)" in files["report.html"].decode()
    assert lm.load_results(results.write(plan.parent / "out")[0].parent).summary == results.summary
    del document["options"]["More A"]["tails"]
    assert fault_in(document) == "its parts do not all have the same tails"


@pytest.mark.parametrize("command", ["check", "optimise", "frontier", "reinsure", "compare"])
def test_every_command_takes_a_var_and_shows_the_ratio_and_the_tail(plan, command):
    flags = [command, plan, "--risk", "var 90%", *(["--points", 3] if command == "frontier" else [])]
    today = document_of(*flags)["current"]
    assert (today["solvency_ratio"], today["tails"]["var 90%"]) == (approx(140 / 50), approx({"var": 50, "tvar": 70}))
    assert "Solvency ratio (var 90%) 280.0%" in flowed(invoke(*flags).stdout)


def test_a_ratio_with_no_end_is_null_and_said_in_words(plan):
    document = document_of("optimise", plan, "--risk", "var 50%")
    assert (document["current"]["solvency_ratio"], document["limits"][0]["value"]) == (None, None)
    assert "no capital is needed" in flowed(invoke("optimise", plan, "--risk", "var 50%").stdout)
