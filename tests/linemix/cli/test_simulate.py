import json

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import linemix as lm
from linemix.cli import app
from tests.plans import assert_says, cells, write

FILES = {
    "lines.csv": "line,premium,expense_ratio,group,loss_ratio,cv\n=Home,60,30%,P,40%,10%\nYear,40,25%,Q,50%,5%\n",
    "wind.csv": "event,rate,line,loss,sd\n1,0.3,=Home,9,3\n1,0.3,Year,2,1\n2,0.02,=Home,70,20\n",
    "claims.csv": "loss\n" + "".join(f"{(count / 21) ** -0.5}\n" for count in range(1, 22)),
    "plan.toml": """name = "A <b>plan</b>"
risk = "tvar 95%"
cost_of_capital = "10%"
sampling = { folds = 2, resamples = 2 }

[book]
lines = "lines.csv"
event_rates = { file = "wind.csv", peril = "Wind" }
simulate = { years = 1000 }

[[large_losses]]
line = "Year"
listing = "claims.csv"
threshold = 1
years = 10
cap = 30

[[cover]]
name = "Cat"
kind = "occurrence_xl"
perils = ["Wind"]
attachment = 20
limit = inf
price = 2
share = "50%"

[[cover]]
name = "Risk"
kind = "risk_xl"
perils = "large"
attachment = 3
limit = 10
price = 1
share = 1

[[limit]]
on = "change"
min = "-10%"
max = "10%"
""",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    write(tmp_path, FILES)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def call(*words):
    return CliRunner().invoke(app, list(words))


def test_the_saved_years_give_the_same_figures(folder):
    printed = json.loads(call("simulate", "plan.toml", "--out", "saved", "--json").stdout)
    assert list(printed) == ["format", "files", "warnings", "overview", "simulation"]
    first, again = lm.load_plan("plan.toml"), lm.load_plan("saved/plan.toml")
    assert cells(again.book) == approx(cells(first.book), rel=1e-12)
    assert again.book.lines.drop(columns="expected_loss").equals(first.book.lines.drop(columns="expected_loss"))
    assert (again.check().profit, again.check().risk) == approx((first.check().profit, first.check().risk))
    assert (again.name, again.limits, again.sampling, again.book.warnings) == (
        first.name,
        first.limits,
        first.sampling,
        (),
    )
    events = pd.read_parquet("saved/events.parquet")
    assert events.groupby("peril", observed=True)["event"].nunique().to_dict() == {"Wind": 320, "large": 2100}
    assert (folder / "saved" / "sources.png").read_bytes().startswith(b"\x89PNG")
    assert_says(call("simulate", "plan.toml", "--out", "saved").output, "Simulated 1,000 years", "1-in-100 event")


def test_it_replaces_nothing_of_the_users(folder):
    write(folder, {"other/lines.csv": "mine"})
    for out, said in ((".", "one of the inputs"), ("other", "exists already")):
        result = call("simulate", "plan.toml", "--out", out)
        assert (result.exit_code, said in result.stderr) == (2, True)
    assert [path.read_text() for path in (folder / "other").iterdir()] == ["mine"]
    assert call("init", "given").exit_code == 0
    assert "simulates nothing" in call("simulate", "given/plan.toml").stderr


def test_the_report_shows_the_checks_and_the_fit(folder):
    lm.run("plan.toml", points=2).write("results")
    results, page = lm.load_results("results"), (folder / "results" / "report.html").read_text(encoding="utf-8")
    assert_says(page, "Where the losses come from", "Large losses, Year: the fit against the claims", "Listed claims")
    assert results.document["sampling"]["source"] == "claims"
    assert results.tables["Fits"]["Estimate"].tolist() == approx(
        lm.load_plan("plan.toml").book.fits()["estimate"].tolist()
    )
    assert results.document["simulation"]["sources"]["Event rates, Wind"]["mean"]["exact"] == approx(4.7)
