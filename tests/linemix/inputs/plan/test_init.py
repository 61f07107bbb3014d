"""``linemix init`` writes a plan that loads as it stands."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from linemix.cli import app
from linemix.inputs.plan import load_plan
from tests.plans import (
    LINE_ROWS,
    LINES,
    LOSS_ROWS,
    LOSSES,
    NAMES,
    WIDE,
    assert_clean,
    assert_says,
    cells,
    workbook,
    write,
)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, ["init", *arguments])


@pytest.fixture(params=["plan.toml", "plan.xlsx"])
def started(request, tmp_path):
    def start(files):
        write(tmp_path, files)
        result = run("new", *files, *["--workbook"] * (request.param == "plan.xlsx"))
        assert result.exit_code == 0, result.output
        return load_plan(tmp_path / "new" / request.param)

    return start


def test_with_no_files(started):
    plan = started({})
    assert (plan.book.losses.count, plan.risk, len(plan.limits), plan.covers, plan.warnings) == (
        5000,
        "xtvar 99%",
        2,
        (),
        (),
    )
    assert plan.cost_of_capital == 0.1
    assert plan.check().warnings == ()


def test_the_commented_lines_work(tmp_path):
    run("new")
    path = tmp_path / "new" / "plan.toml"
    path.write_text(re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", path.read_text("utf-8")), "utf-8")
    plan = load_plan(path)
    assert (plan.cost_of_capital, len(plan.covers), len(plan.stresses)) == (0.1, 1, 1)


def test_around_losses_alone_it_says_that_premiums_are_made_up(started):
    plan = started({"my data/run 7.csv": "Run 7\n" + WIDE.replace(",", ";").replace(".", ",")})
    assert (list(plan.book.terms.names), cells(plan.book).tolist()) == (NAMES, LOSSES.tolist())
    assert_says(plan.warnings, "made-up")


def test_around_lines_and_losses(started):
    assert_clean(started({"a.csv": WIDE, "b.csv": LINES}))


def test_around_a_workbook(started):
    assert_clean(started({"model.xlsx": workbook(About=[["Read me"]], Plan=LINE_ROWS, Sims=LOSS_ROWS)}))


def npy():
    content = io.BytesIO()
    np.save(content, np.array([[1.0, 2], [3, 4]]))
    return content.getvalue()


OWN = {
    "long": ("sim,line,loss\n1,A,1\n1,B,2\n2,A,3\n2,B,4\n", [2, 3]),
    "codes": ("sim,1,17.1\n1,1,2\n2,3,4\n", [2, 3]),
    "events": ("year,event,line,loss\n2,1,A,8\n4,1,B,12\n", [2, 3]),
    "ord": ("Period,PeriodWeight,EventId,Year,SummaryId,SampleId,Loss\n1,0.5,1,1,1,1,4\n1,0.5,1,1,2,1,6\n", [2, 3]),
    "history": ("year,line,premium,loss\n1,A,10,1\n2,A,10,3\n1,B,10,4\n2,B,10,2\n", [2, 3]),
    "correlation": (",A,B\nA,1,\nB,0.3,1\n", [65, 65]),
    "covariance": (",A,B\nA,9,1\nB,1,4\n", [65, 65]),
    "npy": (npy(), [2, 3]),
    "parquet": (pd.DataFrame({"A": [1, 3], "B": [2, 4]}).to_parquet(), [2, 3]),
    "formula for a name": ('=1+1,"a ""b"", c"\n1,2\n3,4\n', [2, 3]),
}


@pytest.mark.parametrize("kind", OWN)
def test_around_each_kind_of_file(started, kind):
    content, mean = OWN[kind]
    book = started({"own.dat": content}).book
    # A history starts as a forecast, which keeps the plain average beside it.
    read = book.forecast()["average"].to_numpy() * book.terms.premium if kind == "history" else book.losses.mean
    assert read == pytest.approx(mean)


def test_nothing_is_overwritten(tmp_path):
    write(tmp_path, {"new/lines.csv": "mine"})
    result = run("new", "--json")
    assert (result.exit_code, json.loads(result.stdout)["error"]["kind"]) == (2, "input")
    assert [(path.name, path.read_text()) for path in (tmp_path / "new").iterdir()] == [("lines.csv", "mine")]


@pytest.mark.parametrize(
    ("files", "says"),
    [
        ({"a.csv": LINES}, "their losses as well"),
        ({"a.csv": WIDE, "b.csv": WIDE}, "only one"),
        ({"a.csv": "A,B\n1,\n"}, "row 2"),
    ],
)
def test_files_that_make_no_plan(tmp_path, files, says):
    write(tmp_path, files)
    result = run("new", *files)
    assert (result.exit_code, says in result.stderr, (tmp_path / "new").exists()) == (2, True, False)
