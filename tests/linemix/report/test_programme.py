"""The buyer's report on a programme with every kind of cover, on a mix that is not today's."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from matplotlib.figure import Figure

import linemix as lm
from linemix.results import schema
from tests import programmes
from tests.runs import document_of, flowed, invoke, random_book

YEARS, GROWTH = 100, {"Home": 1.2, "Commercial": 0.9, "Motor": 1.1}
QUOTA = '[[cover]]\nname = "=1+1 <b>"\nkind = "quota_share"\ncommission = 0.3\n'
TOP = 'risk = "xtvar 90%"\ncost_of_capital = 0.1'


@pytest.fixture(scope="module")
def results():
    """Every line and share is pinned, which leaves nothing to search for."""
    shares = {"Cat 1": 0, "Back-up": 0, "Cat top": 1, "Cat agg": 0.5, "Stop loss": 1}
    covers = [
        replace(cover, min_share=shares.get(cover.name, cover.share), max_share=shares.get(cover.name, cover.share))
        for cover in programmes.covers()
    ]
    limits = [lm.Limit("change", of=line, min=scale - 1, max=scale - 1) for line, scale in GROWTH.items()]
    plan = lm.Plan(book=programmes.book(YEARS), risk="tvar 90%", cost_of_capital=0.1, covers=covers, limits=limits)
    return lm.run(replace(plan, sampling={"folds": 0, "resamples": 0}), points=2)


def test_the_account_reconciles_to_each_mixs_profit(results):
    for mix, placement in results.document["programmes"].items():
        account = placement["account"]
        assert account["net"]["profit"] == pytest.approx(results.document[mix]["profit"], rel=1e-9)
        assert account["gross"]["premium"] == pytest.approx(results.document[mix]["premium"])
        for entry, ceded in account["ceded"].items():
            assert sum(cover[entry] for cover in placement["by_cover"].values()) == pytest.approx(ceded)
    sheet = results.tables["Account"].set_index("").sum()
    profits = [results.document[mix]["profit"] for mix in ("current", "optimum")]
    assert [sheet["Net today"], sheet["Net advised"]] == pytest.approx(profits)
    assert -results.tables["Programme"]["Premium advised"].sum() == pytest.approx(account["ceded"]["premium"])


@pytest.mark.parametrize(("column", "growth"), [("Gross", dict.fromkeys(GROWTH, 1)), ("Gross at optimum", GROWTH)])
def test_each_mix_has_its_own_gross_curves(results, column, growth):
    events, attritional = programmes.losses(YEARS)
    events["loss"] *= events["line"].map(growth)
    storms = events[events["peril"] == "wind"]

    def one_in_20(by_year):
        return np.sort(by_year.reindex(range(YEARS), fill_value=0))[-6]

    def largest(rows):
        return one_in_20(rows.groupby(["year", "event"])["loss"].sum().groupby("year").max())

    total = events.groupby("year")["loss"].sum().add(attritional.mul(growth).sum(axis=1), fill_value=0)
    for sheet, year, rows in (
        ("Return periods", total, events),
        ("Catastrophes", storms.groupby("year")["loss"].sum(), storms),
    ):
        row = results.tables[sheet].set_index("One year in").loc[20]
        assert [row[f"{column}: year"], row[f"{column}: event"]] == pytest.approx([one_in_20(year), largest(rows)])


def test_stored_results_never_set_a_new_mix_against_todays_gross():
    stored = lm.load_results(Path(__file__).parents[2] / "fixtures" / "format1")
    assert "optimum" in stored.document["return_periods"]
    assert [column for column in stored.tables["Return periods"] if "optimum" in column] == []


def test_the_files_have_it_all(results):
    jsonschema.validate(results.document, schema.json_schema())
    assert schema.fault_in(results.document) is None
    assert results.tables["Event retention"].iloc[:, 1:4].to_numpy().tolist() == [
        ["Today", 20, 150],
        ["Advised", 50, "unlimited"],
    ]
    page = results.files()["report.html"].decode()
    assert page.count('<figure id="picture-tower-') == 6
    assert all(part in page for part in ("picture-cat_aep", "Only wind events", "There are no bands on the shares"))
    picture = Figure()
    results.plot("towers", picture.add_subplot())
    assert [ax.get_title("left") for ax in picture.axes[1:]] == list(results.document["towers"])


def test_reinsure_writes_a_report_with_bands_that_opens_again(tmp_path):
    plan = random_book(tmp_path, ["A", "B"], TOP, f"[sampling]\nfolds = 0\nresamples = 3\n{QUOTA}", years=60)
    printed = document_of("reinsure", plan, "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out" / "results.json").read_text()) == printed
    opened, (band,) = lm.load_results(tmp_path / "out"), printed["sampling"]["bands"]["covers"].values()
    (row,) = opened.tables["Share bands"][["Cover", "Best share", "Low", "High"]].to_numpy().tolist()
    assert row == ["=1+1 <b>", band["share"], band["low"], band["high"]]
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "gross_at_optimum" not in printed["return_periods"]
    assert "The shares have no bands here" in flowed(invoke("reinsure", plan).stdout)


def test_reinsure_never_writes_over_an_input(tmp_path):
    plan = random_book(tmp_path, ["A", "B"], TOP, QUOTA, years=30).rename(tmp_path / "report.html")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refused = document_of("reinsure", plan, "--out", tmp_path, code=2)
    assert "report.html is one of the" in refused["error"]["message"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
