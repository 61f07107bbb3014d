"""Counts that would make a run hang, and settings that would fail late, are refused before any solving."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import linemix as lm
from allocation.lines import MOST_DEPTH
from optimiser.exact.search import ExactSearch
from tests.plans import BOOK, assert_says, refusal
from tests.runs import HELD, QUICK, invoke, two_lines

GRID = f"attachments = {list(range(50))}\nlimits = {list(range(1, 51))}\nmultiple = 2"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.setattr(ExactSearch, "best", lambda *_: pytest.fail("It began to solve."))
    return lm.load_plan(two_lines(tmp_path))


def many(table, terms, count):
    return "".join(f'[[{table}]]\nname = "n{number}"\n{terms}\n' for number in range(count))


@pytest.mark.parametrize(
    ("top", "rest", "says"),
    [
        pytest.param("", many("limit", 'on = "risk"\nmax = 9', 2001), "2,001 limits on risk, and the most", id="risk"),
        pytest.param("", many("cover", 'kind = "quota_share"', 501), "501 covers, and the most is 500", id="covers"),
        pytest.param("", many("stress", "", 50_001), "50,001 stresses, and the most", id="stresses"),
        pytest.param("robust = true", many("stress", "", 2001), "2,001 stresses in a robust plan", id="robust"),
        pytest.param("", many("sweep", f'kind = "aggregate_xl"\n{GRID}', 41), "102,500 layers", id="sweeps"),
        ("", "[sampling]\nresamples = 1000000000", "[sampling]: 'resamples' is 1,000,000,000. Give 2 to 10,000"),
        ("", "[sampling]\nresamples = 1", "'resamples' is 1."),
        ("", "[sampling]\nfolds = 101", "Give 2 to 100"),
        ("", '[pricing]\nnest = "wong"', "[pricing]: 'wong' is not a nesting method"),
    ],
)
def test_a_plan_is_refused_before_its_tables_are_read(tmp_path, top, rest, says):
    assert_says(refusal(tmp_path, f"{BOOK}\n{rest}", top=top, losses=""), "plan.toml", says)


def test_groups_have_a_greatest_depth(tmp_path):
    def nested(depth):
        path = two_lines(tmp_path, HELD + QUICK)
        (tmp_path / "lines.csv").write_text(f"line,premium,group\nA,10,{'g/' * depth}\nB,10,h\n")
        return invoke("run", path, "--points", 2, "--out", tmp_path / "out")

    assert nested(MOST_DEPTH).exit_code == 0
    assert_says(nested(MOST_DEPTH + 1).stderr, "lines.csv, row 2, column group", "201 deep, and the most is 200")


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"limits": [lm.Limit("risk", max=9)] * 2001}, "2,001 limits on risk"),
        ({"limits": [lm.Limit("premium", max=9)] * 50_001}, "50,001 limits"),
        ({"stresses": [lm.Stress(str(number)) for number in range(2001)], "robust": True}, "2,001 stresses"),
        ({"sampling": {"resamples": 10**9}}, "Give 2 to 10,000"),
        ({"sampling": {"seed": -1}}, "'seed' is -1"),
        ({"sampling": 5}, "must be a dict"),
        ({"time_limit": "soon"}, "Give it in seconds"),
        ({"robust": "no"}, "True or False"),
        ({"pricing": {"floor": 1}}, "must be a Pricing"),
        ({"sweeps": ["Top"]}, "must be a Sweep"),
    ],
)
def test_a_run_from_python(plan, settings, says):
    with pytest.raises(lm.InputError, match=says):
        lm.run(replace(plan, **settings))


def test_limits_on_change_are_counted_by_line():
    book = lm.Book.from_scenarios(np.eye(100), premium=1)
    with pytest.raises(lm.InputError, match="200,100 bounds on single lines"):
        lm.optimise(book, risk="sd", limits=[lm.Limit("change", max=1)] * 2001)


def test_a_limit_on_the_risk_of_each_line_of_a_long_book():
    book = lm.Book.from_scenarios(np.ones((2, 1500)), premium=2)
    with pytest.raises(lm.InputError, match="2,250,000 pairs"):
        lm.optimise(book, risk="sd", limits=[lm.Limit("risk", of=line, max=1) for line in book.terms.names])


def test_a_sweep_that_does_not_suit_the_book(plan):
    sweep = lm.Sweep("Top", "occurrence_xl", attachments=[1], limits=[1], multiple=2)
    with pytest.raises(lm.InputError, match="no event loss table"):
        plan.reinsure(sweeps=[sweep])
    with pytest.raises(lm.InputError, match="no event loss table"):
        lm.run(replace(plan, sweeps=[sweep]))


def test_an_endless_time_limit_drops_nothing(tmp_path):
    assert lm.run(two_lines(tmp_path, HELD + QUICK), points=2, time_limit=math.inf).document["sampling"]


@pytest.mark.parametrize("command", ["run", "frontier", "reinsure", "allocate", "price"])
@pytest.mark.parametrize("inner", ["", "new/deeper"])
def test_a_folder_that_cannot_be_written(tmp_path, monkeypatch, command, inner):
    monkeypatch.setattr(lm.Plan, "_ask", lambda *_: pytest.fail("It began to solve."))
    (tmp_path / "out").mkdir()

    # Real permissions would bind neither an administrator nor Windows.
    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", denied)
    monkeypatch.setattr(Path, "mkdir", denied)
    result = invoke(command, two_lines(tmp_path), "--out", tmp_path / "out" / inner)
    assert result.exit_code == 2
    assert_says(result.stderr, f"Nothing can be written in {tmp_path / 'out'}:", "--out")
