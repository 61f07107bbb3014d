"""The plan file itself: its keys, how it may be saved and typed, and what it refuses."""

import dataclasses
import hashlib
import inspect
import math
import subprocess
import sys

import pytest

import linemix as lm
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep
from linemix.inputs.plan import load_plan, schema
from optimiser.problem.limits.limit import Limit
from optimiser.problem.problem import Settings
from optimiser.problem.stress import Stress
from tests.plans import (
    BOOK,
    LINE_ROWS,
    LINES,
    LOSS_ROWS,
    WIDE,
    assert_clean,
    assert_says,
    load,
    refusal,
    workbook,
    write,
)

FULL = f"""format = 1
name = "Plan für 2027"
unit = "USD m"
risk = "tvar 99%"
goal = "max_eva"
cost_of_capital = "15%"
capital = 500
time_limit = 30
robust = true

[book]
{BOOK}

[[limit]]
on = "risk"
max = "90% of current"

[[limit]]
name = "Steady"
on = "change"
of = ["Motor", "Marine & Cargo"]
min = -0.25
max = 0.25

[[cover]]
name = "QS"
kind = "quota_share"
commission = "30%"
share = "10%"

[[cover]]
name = "Cat"
kind = "occurrence_xl"
of = "Propriété"
attachment = 65
limit = 35
price = 6.5
reinstatements = ["100%", 0.5]
inuring = ["QS"]
all_or_nothing = true

[[stress]]
name = "Inflation"
of = "Motor"
loss_ratio = "5%"

[[sweep]]
name = "Stop loss"
kind = "aggregate_xl"
attachments = [100, 200]
limits = [50, inf]
multiple = 2

[sampling]
folds = 0
seed = 7

[pricing]
var_level = "99%"
discount_rate = {{ Motor = "2%" }}
"""
SETTINGS = [
    ["Our plan"],
    ["Setting", "Value", "Note"],
    ["Name", "Plan für 2027"],
    ["unit", "USD m", "as in the accounts"],
    ["Risk", "tvar 99%"],
    ["goal", "Max EVA"],
    ["Cost of capital", 0.15],
    ["capital", 500],
    ["time_limit", 30],
    ["robust", True],
    ["# format", 9],
    ["shrinkage", None],
    ["sampling.folds", 0],
    ["sampling.seed", 7],
    ["pricing.var_level", "99%"],
    ["pricing.discount_rate.Motor", 0.02],
]
SHEETS = {
    "Settings": SETTINGS,
    "Lines": LINE_ROWS,
    "Losses": LOSS_ROWS,
    "Limits": [
        ["Name", "On", "Of", "Min", "Max", "Note"],
        [None, "Risk", None, None, "90% of current", "from the board"],
        [],
        ["Steady", "change", "Motor; Marine & Cargo", -0.25, 0.25],
    ],
    "Covers": [
        [
            "name",
            "kind",
            "of",
            "attachment",
            "limit",
            "price",
            "commission",
            "share",
            "reinstatements",
            "inuring",
            "All or nothing",
        ],
        ["QS", "Quota share", None, None, None, None, 0.3, "10%"],
        ["Cat", "occurrence_xl", "Propriété", 65, 35, 6.5, None, None, "100%, 50%", "QS", "yes"],
    ],
    "Stresses": [["name", "of", "loss ratio"], ["Inflation", "Motor", 0.05]],
    "Sweeps": [
        ["name", "kind", "attachments", "limits", "multiple"],
        ["Stop loss", "aggregate_xl", "100; 200", "50; unlimited", 2],
    ],
    "Workings": [[1]],
}


def loaded(folder, content, name="plan.toml", **files):
    write(folder, {"lines.csv": LINES, "losses.csv": WIDE, name: content, **files})
    return load_plan(folder / name)


def assert_full(plan):
    assert_clean(plan)
    assert (plan.name, plan.unit, plan.risk, plan.goal) == ("Plan für 2027", "USD m", "tvar 99%", "max_eva")
    assert (plan.cost_of_capital, plan.capital, plan.time_limit, plan.robust) == (0.15, 500, 30, True)
    assert plan.limits == (
        Limit("risk", max="90% of current"),
        Limit("change", name="Steady", of=["Motor", "Marine & Cargo"], min=-0.25, max=0.25),
    )
    layer = {"attachment": 65, "limit": 35, "price": 6.5, "reinstatements": [1, 0.5], "all_or_nothing": True}
    assert plan.covers == (
        Cover("QS", "quota_share", commission=0.3, share=0.1),
        Cover("Cat", "occurrence_xl", of="Propriété", inuring=["QS"], **layer),
    )
    assert plan.stresses == (Stress("Inflation", of="Motor", loss_ratio=0.05),)
    assert plan.sweeps == (
        Sweep("Stop loss", "aggregate_xl", attachments=[100, 200], limits=[50, math.inf], multiple=2),
    )
    assert plan.pricing == Pricing(var_level=0.99, discount_rate={"Motor": 0.02})
    assert (plan.sampling, plan.seeds) == ({"folds": 0, "seed": 7}, {"sampling": 7})


SAVED = {
    "clean": FULL,
    "byte-order mark": FULL.encode("utf-8-sig"),
    "utf-16": FULL.replace("\n", "\r\n").encode("utf-16"),
    "cp1252": FULL.encode("cp1252"),
    "old line ends": FULL.replace("\n", "\r"),
    "curly quotes": FULL.replace('"tvar 99%"', "“tvar 99%”"),
    "letter case": FULL.replace("risk =", "Risk =").replace("[book]", "[Book]").replace("max_eva", "Max EVA"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_key(tmp_path, form):
    assert_full(loaded(tmp_path, SAVED[form]))


def test_a_whole_plan_in_one_workbook(tmp_path):
    plan = loaded(tmp_path, workbook(**SHEETS), "plan.xlsx")
    assert_full(plan)
    assert [file.name for file in plan.inputs] == ["plan.xlsx"]
    assert_says(plan.notes, "not in Workings", "plan.xlsx, sheet Losses: Read 4 scenarios")


def test_a_workbook_may_name_files_and_how_to_read_them(tmp_path):
    settings = [["losses", "losses.csv"], ["lines.columns.premium", "Beitrag"], ["lines.filter.Co", "1; 3"]]
    rows = [
        ["line", "Beitrag", "expense_ratio", "Co"],
        *([*row, 1] for row in LINE_ROWS[1:3]),
        [*LINE_ROWS[3], 3],
        ["X", 1, 0, 2],
    ]
    assert_clean(loaded(tmp_path, workbook(Settings=settings, Lines=rows), "plan.xlsx"))


BAD_SHEETS = {
    "key": ({"Settings": [["risk", "sd"], ["captial", 5]]}, ["sheet Settings, row 2", "Did you mean 'capital'?"]),
    "value": ({"Settings": [[], ["cost_of_capital", 15]]}, ["sheet Settings, row 2", "15%"]),
    "twice": ({"Settings": [["risk", "sd"], ["Risk", "sd"]]}, ["row 2", "twice"]),
    "error": ({"Limits": [["on", "min", "max"], ["change", "#N/A", 1]]}, ["sheet Limits, row 2", "#N/A"]),
    "heading": ({"Limits": [["on", "mx"], ["risk", 1]]}, ["sheet Limits, row 1", "Did you mean 'max'?"]),
    "no heading": ({"Limits": [["on", "min"], ["change", 0, 1]]}, ["sheet Limits, row 2", "no heading"]),
    "line": ({"Limits": [["on", "of", "max"], [], ["share", "Moter", 1]]}, ["sheet Limits, row 3", "'Motor'?"]),
    "sheet": ({"Limts": [["on", "max"], ["risk", 1]]}, ["Did you mean 'Limits'?"]),
    "count": (
        {"Covers": [["name", "kind", "reinstatements"], ["A", "occurrence_xl", 2]]},
        ["row 2", "count or a rate"],
    ),
}


@pytest.mark.parametrize("form", BAD_SHEETS)
def test_a_workbook_plan_is_refused_at_the_row(tmp_path, form):
    sheets, parts = BAD_SHEETS[form]
    with pytest.raises(InputError) as caught:
        loaded(tmp_path, workbook(Lines=LINE_ROWS, Losses=LOSS_ROWS, **sheets), "plan.xlsx")
    assert_says(str(caught.value), "plan.xlsx", *parts)


def test_a_name_that_starts_with_a_hash_is_not_a_remark(tmp_path):
    limits = [["name", "on", "max"], ["#1 priority", "risk", 5], ["# dropped", "risk", 4]]
    plan = loaded(tmp_path, workbook(Lines=LINE_ROWS, Losses=LOSS_ROWS, Limits=limits), "plan.xlsx")
    assert [limit.name for limit in plan.limits] == ["#1 priority"]


def test_there_are_no_hidden_settings(tmp_path):
    plan = load(tmp_path)
    assert (plan.name, plan.risk, plan.goal, plan.cost_of_capital, plan.time_limit) == (None,) * 5
    assert (plan.limits, plan.covers, plan.stresses, plan.sweeps, plan.warnings) == ((),) * 5
    assert (plan.sampling, plan.seeds, plan.pricing, plan.robust) == ({}, {}, Pricing(), False)


@pytest.mark.parametrize(("key", "made"), [("limit", Limit), ("cover", Cover), ("stress", Stress), ("sweep", Sweep)])
def test_the_plan_has_the_same_keys_as_python(key, made):
    assert set(schema.keys_at((key,))) == {field.name for field in dataclasses.fields(made)}


@pytest.mark.parametrize("setting", [field.name for field in dataclasses.fields(Settings)])
def test_each_setting_reaches_the_plan_and_every_question_that_it_bears_on(setting):
    """A plan passes a question only the settings that it has keywords for, so a missing one would be dropped."""
    left_aside = {lm.check: ("goal", "robust", "time_limit"), lm.frontier: ("goal", "robust")}
    assert schema.PlanFile.model_fields[setting].description
    for taker in (lm.Plan, lm.check, lm.optimise, lm.frontier, lm.reinsure):
        assert (setting in inspect.signature(taker).parameters) != (setting in left_aside.get(taker, ()))


def test_inputs_are_named_as_written_and_hashed(tmp_path):
    plan = load(tmp_path, BOOK.replace("losses.csv", "./losses.csv"))
    assert [file.name for file in plan.inputs] == ["plan.toml", "lines.csv", "./losses.csv"]
    assert all(file.sha256 == hashlib.sha256(file.path.read_bytes()).hexdigest() for file in plan.inputs)


@pytest.mark.parametrize(
    "path", [r'"data\new\t.csv"', r'"data\\new\\t.csv"', r"'.\Data\NEW\t.csv'", r'{ file = "data\new\t.csv" }']
)
def test_windows_paths(tmp_path, path):
    assert_clean(load(tmp_path, f'lines = "lines.csv"\nscenarios = {path}', losses="", files={"data/new/t.csv": WIDE}))


def test_a_hash_in_a_file_name_is_not_a_sheet(tmp_path):
    assert_clean(load(tmp_path, BOOK.replace("losses", "run #2"), files={"run #2.csv": WIDE}))


COVER = '\n[[cover]]\nname = "A"\nkind = "quota_share"\n'
REFUSED = {
    "key": ('rsik = "sd"', BOOK, ["'rsik' is not a key", "Did you mean 'risk'?"]),
    "table": ("", f"{BOOK}\n[[limits]]\non = 'risk'", ["Did you mean 'limit'?"]),
    "book key": ("", BOOK.replace("scenarios", "scenario"), ["[book]", "Did you mean 'scenarios'?"]),
    "file key": ("", 'lines = { file = "lines.csv", colums = {} }', ["[book.lines]", "Did you mean 'columns'?"]),
    "limit key": ("", f"{BOOK}\n[[limit]]\non = 'risk'\nmaxx = 1", ["[[limit]] number 1", "Did you mean 'max'?"]),
    "pricing key": ("", f"{BOOK}\n[pricing]\nvarlevel = 0.9", ["[pricing]", "Did you mean 'var_level'?"]),
    "pricing line": ("", f"{BOOK}\n[pricing]\ndiscount_rate = {{ Moter = 0 }}", ["Did you mean 'Motor'?"]),
    "key below a table": ("", f'{BOOK}\nrisk = "sd"', ["top of the plan"]),
    "later format": ("format = 2\nnovelty = 1", BOOK, ["format 2", "upgrade"]),
    "goal": ('goal = "max_proft"', BOOK, ["Did you mean 'max_profit'?"]),
    "measure": ('risk = "tvr 99%"', BOOK, ["plan.toml", "Did you mean 'tvar'?"]),
    "rate of 15": ("cost_of_capital = 15", BOOK, ["cost_of_capital", "0.15"]),
    "nan": ("capital = nan", BOOK, ["not a number"]),
    "true": ("capital = true", BOOK, ["not a number"]),
    "two ways": ('capital = "1,200"', BOOK, ["could be 1200 or 1.2"]),
    "two ways with a point": ('capital = "1.200"', BOOK, ["could be 1.2 or 1200"]),
    "bare percentage": ("cost_of_capital = 15%", BOOK, ["line 1", "quotation marks"]),
    "nesting": ("name = " + "[" * 5000, BOOK, ["nested"]),
    "several": ("capital = -1\ntime_limit = 0", BOOK, ["2 problems", "capital", "time_limit"]),
    "no losses": ("", 'lines = "lines.csv"', ["names no losses"]),
    "no lines": ("", 'scenarios = "losses.csv"', ["has no lines"]),
    "two sources": ("", f'{BOOK}\nhistory = "h.csv"', ["scenarios and history"]),
    "idle key": ("", f"{BOOK}\nshrinkage = 0", ["only with history"]),
    "no file": ("", BOOK.replace("losses.csv", "loses.csv"), ["no such file", "Did you mean 'losses.csv'?"]),
    "long name": ("", BOOK.replace("losses.csv", "x" * 5000), ["cannot be read"]),
    "sheet of a csv": ("", BOOK.replace("losses.csv", "losses.csv#A"), ["not a workbook"]),
    "line": ("", f"{BOOK}{COVER}of = 'Moter'", ["[[cover]] number 1", "Did you mean 'Motor'?"]),
    "inuring": ("", f"{BOOK}{COVER}inuring = 'B'", ["'B', which is not a cover"]),
    "cover twice": ("", f"{BOOK}{COVER}{COVER}", ["[[cover]] number 2", "already called"]),
    "cover term": ("", f"{BOOK}{COVER}share = 30", ["[[cover]] number 1", "0.25"]),
    "limit kind": ("", f"{BOOK}\n[[limit]]\non = 'premum'\nmax = 1", ["[[limit]] number 1", "Did you mean 'premium'?"]),
    "robust alone": ("robust = true", BOOK, ["needs a stress"]),
    "one fold": ("", f"{BOOK}\n[sampling]\nfolds = 1", ["folds"]),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refused_plans(tmp_path, form):
    top, book, parts = REFUSED[form]
    assert_says(refusal(tmp_path, book, top=top), *parts)


def test_a_missing_plan_or_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_plan(tmp_path / "plan.toml")
    with pytest.raises(InputError, match="folder"):
        load_plan(tmp_path)


def test_loading_needs_no_solver_and_no_plots(tmp_path):
    load(tmp_path, BOOK + COVER, top='risk = "sd"')
    code = "import sys, linemix.inputs.plan as p; p.load_plan('plan.toml')\n"
    code += "print({'cvxpy', 'matplotlib'} & {*sys.modules})"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout == "set()\n"
    )
