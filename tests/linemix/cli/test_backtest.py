"""A forecast and its back-test, from a user's files to what is shown."""

import json

import openpyxl
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import linemix as lm
from linemix.cli import app
from tests.histories import NOISY, STEADY, WORSE, history

NAMES = ["Motor", "<b>$x$</b>", "=Marine"]
PAST = history(dict(zip(NAMES, [STEADY, WORSE, [*NOISY[:9], 2.5]], strict=True)))
PLAN = """risk = "xtvar 95%"
sampling = { folds = 0, resamples = 0 }
limit = [{ on = "risk", max = "current" }, { on = "change", min = "-20%", max = "20%" }]
[book]
lines = "lines.csv"
history = "history.csv"
simulate = { years = 2000 }
"""
FORECAST = 'estimate = "forecast"\nforecast = { drift = "5%" }'


def call(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def written(folder, book=FORECAST):
    PAST.to_csv(folder / "history.csv", index=False)
    pd.DataFrame({"line": NAMES, "premium": 100, "expense_ratio": 0.2}).to_csv(folder / "lines.csv", index=False)
    (folder / "plan.toml").write_text(PLAN + book)
    return folder / "plan.toml"


def in_python():
    book = lm.Book.from_history(PAST, estimate="forecast", forecast={"drift": 0.05}, expense_ratio=0.2)
    return book.simulate(2000).forecast()


def test_a_run_shows_the_forecast_everywhere(tmp_path):
    shown = call("run", written(tmp_path), "--out", tmp_path / "out", "--points", 2, "--verbose")
    assert "Next year's loss ratio, by line" in shown.stdout
    results, table = lm.load_results(tmp_path / "out"), in_python()
    forecast = results.to_dict()["forecast"]
    assert forecast["constants"]["drift"] == 0.05
    assert forecast["lines"]["Motor"]["history"] == approx(STEADY)
    assert [line["high"] for line in forecast["lines"].values()] == approx(table.high.tolist())
    assert results.tables["Forecast"]["Credibility"].tolist() == approx(table.credibility.tolist())
    assert results.tables["History"]["2020"].tolist() == approx([0.6, 0.79, 2.5])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count('<figure id="picture-forecast-') == 3
    assert NAMES[1] not in page


@pytest.mark.parametrize("flags", [[], ["--workbook"]])
def test_init_starts_a_forecast(tmp_path, flags):
    written(tmp_path)
    assert call("init", tmp_path / "new", tmp_path / "history.csv", tmp_path / "lines.csv", *flags).exit_code == 0
    (path,) = (tmp_path / "new").glob("plan.*")
    assert lm.load_plan(path).book.forecast().catastrophe_load["=Marine"] > 0.1


def test_a_workbook_sets_the_constants(tmp_path):
    written(tmp_path)
    call("init", tmp_path / "new", tmp_path / "history.csv", tmp_path / "lines.csv", "--workbook")
    book = openpyxl.load_workbook(tmp_path / "new" / "plan.xlsx")
    book["Settings"].append(["forecast.drift", "5%"])
    book.save(tmp_path / "new" / "plan.xlsx")
    assert lm.load_plan(tmp_path / "new" / "plan.xlsx").book.forecast().sd.tolist() == approx(in_python().sd.tolist())


@pytest.mark.parametrize(
    ("book", "says"),
    [
        ("forecast = { drift = 0.05 }", 'goes only with estimate = "forecast"'),
        ('estimate = "forecast"\nforecast = { drift = 5 }', "'drift' is 5. It must be a rate"),
        ('estimate = "forecast"\nforecast = { drfit = 0.05 }', "Did you mean 'drift'?"),
        ('estimate = "best"', "Use one of average or forecast"),
    ],
)
def test_a_slip_in_the_plan_is_named(tmp_path, book, says):
    with pytest.raises(lm.InputError, match=r"plan\.toml") as refusal:
        lm.load_plan(written(tmp_path, book))
    assert says in str(refusal.value)


def test_the_command_prints_the_replay_and_draws_it(tmp_path):
    path = written(tmp_path)
    shown = call("backtest", path, "--out", tmp_path / "out", "--min-years", 8)
    text, replayed = " ".join(shown.stdout.split()), lm.backtest(path, min_years=8)
    assert text.startswith("In the 2 years replayed, the advice promised")
    assert all(part in text for part in (*NAMES, "prove little", "2020 was worse than the 1-in-200 year"))
    assert (tmp_path / "out" / "backtest.png").read_bytes().startswith(b"\x89PNG")
    printed = json.loads(call("backtest", path, "--out", tmp_path / "out", "--min-years", 8, "--json").stdout)
    assert printed == {"format": 1, **replayed.to_dict()}
    assert printed["years"]["2019"]["scales"] == replayed.scales.loc["2019"].to_dict()
