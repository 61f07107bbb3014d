"""What release 2 added to a plan, and to its results, must always open and mean what it meant."""

import json
from math import log
from pathlib import Path

import pytest
from pytest import approx

import linemix as lm
from linemix.inputs.plan import schema
from linemix.inputs.plan.loading import written_settings

RELEASE_2 = Path(__file__).parents[3] / "fixtures" / "release2"


@pytest.mark.parametrize("name", ["plan.toml", "plan.xlsx"])
def test_a_plan_of_release_2_opens_and_means_the_same(name):
    plan, stored = lm.load_plan(RELEASE_2 / name), lm.load_results(RELEASE_2).document
    lines, means = plan.book.lines, plan.book.source_checks().xs("mean", level="figure")["exact"]
    assert lines[["segment", "fixed_expenses", "new"]].to_numpy().tolist() == [
        [4, 2, False],
        [1, 0, False],
        [5, 0.5, True],
    ]
    # By hand: rates times means; and a generalised Pareto's mean is its threshold and its scale over 1 less its shape.
    assert means[["Event rates, Wind", "Large losses, Cyber", "Large losses, Home"]].tolist() == approx([3.8, 0.5, 0.5])
    assert plan.book.fits()["estimate"].tolist() == approx([0.5, 5 / log(1.1 * 1.3 * 1.6 * 2.4 * 5)])
    assert means.to_dict() == approx(
        {key: each["mean"]["exact"] for key, each in stored["simulation"]["sources"].items()}
    )

    # By hand: only Motor has a layer, so its sigma is 8% and Home's 8%, on last year's premium or more.
    today = plan.check()
    assert today.solvency_ratio == approx(90 / (3 * (3.2**2 + 4.8**2 + 0.5 * 3.2 * 4.8) ** 0.5))
    # Another version of numpy may draw other years.
    assert (today.profit, today.risk) == approx((stored["current"]["profit"], stored["current"]["risk"]), rel=0.05)
    valued = plan.reinsure(limits=(), sweeps=())
    assert valued.cover_terms == stored["cover_terms"]
    assert ([each.severity for each in plan.stresses], [each.name for each in plan.options]) == ([1.1], ["Enter Cyber"])


def test_its_results_open_whole():
    results = lm.load_results(RELEASE_2)
    assert results.document == json.loads((RELEASE_2 / "results.json").read_text(encoding="utf-8"))
    assert {"Sources", "Fits", "Options", "Appetite", "Forecast", "Terms"} <= results.tables.keys()
    assert "enter Cyber" in results.summary


def test_the_two_releases_plans_use_every_key_of_a_cover_and_of_large_losses():
    plans = [written_settings(folder / "plan.toml") for folder in (RELEASE_2, RELEASE_2.with_name("format1"))]
    old = (RELEASE_2.with_name("format1") / "surface.txt").read_text(encoding="utf-8")
    for table in ("cover", "large_losses"):
        used = {key for plan in plans for entry in plan.get(table, ()) for key in entry}
        assert [key for key in schema.keys_at((table,)) if key not in used and f" {key}" not in old] == []
