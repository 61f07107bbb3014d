"""Small plans, entered as a buyer would, whose answers can be worked out by hand."""

import json

import pytest
from pytest import approx

import linemix as lm
from tests.plans import assert_says
from tests.runs import invoke

#: Premium 100, expenses 30, attritional losses of 45 every year, and one storm of 110 in ten years.
STORM = {
    "lines": "line,premium,expense_ratio\nHome,100,30%",
    "scenarios": "year,Home\n" + "\n".join(f"{year},45" for year in range(1, 11)),
    "events": "year,event,line,loss\n10,1,Home,110",
}
TEN_YEARS = 'risk = "tvar 90%"\ncost_of_capital = "10%"'


def write(folder, tables, *entries, top=TEN_YEARS, years=10):
    text = [top, "[book]", *(f'{key} = "{key}.csv"' for key in tables)]
    text += [f"years = {years}"] if "events" in tables else []
    for key, table in tables.items():
        (folder / f"{key}.csv").write_text(table)
    for key, terms in entries:
        text += [f"[[{key}]]", *(f"{term} = {json.dumps(value)}" for term, value in terms.items())]
    (folder / "plan.toml").write_text("\n".join(text))
    return folder / "plan.toml"


def cover(kind, name="Cat", **terms):
    return "cover", {"name": name, "kind": kind, **terms}


def answer(command, plan):
    result = invoke(command, plan, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def eva(mix):
    return mix["profit"] - 0.1 * mix["risk"]


def warned(document, *words):
    return any(all(word in warning for word in words) for warning in document["warnings"])


def grown_under(folder, **price):
    layer = cover("occurrence_xl", attachment=10, limit=200, share=1, min_share=1, **price)
    change = "limit", {"on": "change", "min": "-20%", "max": "20%"}
    return write(folder, STORM, change, layer, top=TEN_YEARS + '\ngoal = "max_eva"')


def test_a_rate_follows_the_book_down_to_its_minimum(tmp_path):
    found = answer("optimise", grown_under(tmp_path, rate="28%", minimum_premium=22.4))
    assert found["optimum"]["lines"]["Home"]["scale"] == approx(0.8)
    assert (eva(found["current"]), eva(found["optimum"])) == approx((-5.30, -4.64))
    assert not warned(found, "Repriced")


@pytest.mark.parametrize("price", [{"price": 28}, {"rate_on_line": "14%"}])
def test_growth_under_a_fixed_price_is_repriced(tmp_path, price):
    plan = grown_under(tmp_path, **price)
    found, repriced = answer("optimise", plan), lm.load_plan(plan).optimise().repriced
    assert eva(found["optimum"]) == approx(0.20)
    assert repriced.prices == approx({"Cat": 33.6})
    assert (repriced.profit - 0.1 * repriced.risk, repriced.gain) == approx((-5.96, -0.66))
    assert warned(found, "33.6, not 28", "-0.66, not 5.5", "worse than today")


def after_a_quota_share(folder, **price):
    quota = cover("quota_share", "QS", commission="42%", share="50%", max_share="50%")
    layer = cover("occurrence_xl", attachment=10, limit=100, reinstatements=[], share=1, inuring=["QS"], **price)
    return write(folder, STORM, quota, layer)


def test_dropping_an_inuring_cover_under_a_fixed_price_is_repriced(tmp_path):
    plan = after_a_quota_share(tmp_path, price=8)
    found, repriced = answer("reinsure", plan), lm.load_plan(plan).reinsure().optimum.repriced
    assert (eva(found["current"]), eva(found["optimum"])) == approx((9.55, 16.70))
    assert repriced.profit - 0.1 * repriced.risk == approx(7.90)
    assert warned(found, "16, not 8", "worse than today")
    assert found["covers"]["QS"]["verdict"] == "decline"
    assert warned(found, "The verdict on 'QS'", "the verdict is buy")


def test_a_rate_is_on_the_premium_that_an_inuring_cover_leaves(tmp_path):
    found = answer("reinsure", after_a_quota_share(tmp_path, rate="16%"))
    assert (found["covers"]["Cat"]["price"], found["covers"]["Cat"]["subject_premium"]) == approx((8, 50))
    assert (found["covers"]["QS"]["verdict"], found["optimum"]["covers"]["QS"]) == ("buy", 0.5)
    assert eva(found["current"]) == approx(9.55)


def test_a_net_quota_share_cedes_what_the_layer_leaves(tmp_path):
    layer = cover("occurrence_xl", attachment=10, limit=100, price=20, reinstatements=[], share=1, min_share=1)
    quota = cover("quota_share", "QS", commission="42%", max_share="30%", inuring=["Cat"], subject_premium="net")
    value = answer("reinsure", write(tmp_path, STORM, layer, quota))["covers"]["QS"]
    assert (value["subject_premium"], value["net_cost"], value["risk_relief"]) == approx((80, 0.4, 8.6))
    assert (value["verdict"], value["break_even_commission"]) == ("buy", approx(0.415, abs=5e-4))


@pytest.mark.parametrize("scope", [{"perils": ["event"]}, {"franchise": 5}, {"event_cap": 60}])
def test_attritional_losses_do_not_reach_a_catastrophe_aggregate(tmp_path, scope):
    found = answer("reinsure", write(tmp_path, STORM, cover("aggregate_xl", attachment=20, limit=20, price=4, **scope)))
    assert found["covers"]["Cat"]["expected_recovery"] == approx(2)
    assert not warned(found, "too good")


@pytest.mark.parametrize("command", ["check", "optimise", "reinsure", "frontier", "allocate", "price"])
def test_a_bargain_is_doubted_in_every_command(tmp_path, command):
    layer = cover("aggregate_xl", attachment=20, limit=20, price=4, share=1)
    plan = write(tmp_path, STORM, layer, ("limit", {"on": "change", "min": "-10%", "max": "10%"}))
    assert warned(answer(command, plan), "too good", "recover 20 for a cost of 4", "every year", "name its perils")


def test_the_risks_of_one_event_are_not_added_up_for_a_per_risk_layer(tmp_path):
    rows = [f"1,1,{risk},Fire,0.8" for risk in "ABCD"] + ["2,2,E,Fire,3"]
    tables = {"lines": "line,premium\nFire,20", "events": "\n".join(["year,event,risk,line,loss", *rows])}
    for kind, recovery in (("risk_xl", 1.0), ("occurrence_xl", 2.1)):
        layer = cover(kind, "Per risk 4 xs 1", attachment=1, limit=4, price=2.5)
        found = answer("reinsure", write(tmp_path, tables, layer, years=2))
        assert found["covers"]["Per risk 4 xs 1"]["expected_recovery"] == approx(recovery)
        assert warned(found, 'kind = "risk_xl"') == (kind == "occurrence_xl")


def test_a_per_risk_layer_can_be_kept_from_catastrophes(tmp_path):
    rows = ["1,1,fire,Home,3", "2,2,wind,Home,12", "4,3,wind,Home,8", "7,4,wind,Home,30", "10,5,fire,Home,11"]
    tables = STORM | {"events": "\n".join(["year,event,peril,line,loss", *rows])}
    for scope, recovery in (({"perils": "Fire"}, 0.6), ({}, 1.8)):
        found = answer("reinsure", write(tmp_path, tables, cover("risk_xl", attachment=1, limit=4, price=2, **scope)))
        assert found["covers"]["Cat"]["expected_recovery"] == approx(recovery)
        assert warned(found, "fire and wind", "name the perils") == (not scope)
    refused = invoke("check", write(tmp_path, tables, cover("risk_xl", attachment=1, limit=4, price=2, perils="fires")))
    assert_says(" ".join(refused.stderr.split()), "plan.toml", "[[cover]] number 1", "no event has", "'fire'")


@pytest.mark.parametrize(("term", "recovery"), [({"aggregate_limit": 25}, 5.4), ({"franchise": 10}, 5.8)])
def test_an_aggregate_limit_and_a_franchise(tmp_path, term, recovery):
    events = "year,event,line,loss\n1,1,Home,18\n1,2,Home,16\n1,3,Shops,14\n4,4,Shops,7"
    tables = {"lines": "line,premium\nHome,12\nShops,8", "events": events}
    plan = write(tmp_path, tables, cover("occurrence_xl", attachment=5, limit=10, price=4, **term), years=5)
    assert answer("reinsure", plan)["covers"]["Cat"]["expected_recovery"] == approx(recovery)


def test_a_limit_on_each_risk_is_pointed_to_its_kind(tmp_path):
    refused = invoke(
        "check", write(tmp_path, STORM, cover("occurrence_xl", attachment=5, limit=9, price=4, risk_limit=8))
    )
    assert refused.exit_code == 2
    assert 'kind = "risk_xl"' in " ".join(refused.stderr.split())


def test_a_stop_loss_in_loss_ratios(tmp_path):
    losses = "\n".join(map(str, ["Hail", 60, 80, 90, 100, 110, 120, 140, 170, 210, 280]))
    tables, top = {"lines": "line,premium\nHail,200", "scenarios": losses}, 'risk = "tvar 80%"\ncost_of_capital = 0.1'
    for price, verdict in (({"price": 18}, "buy"), ({"rate_on_line": "25%"}, "decline")):
        plan = write(tmp_path, tables, cover("stop_loss", attachment="80%", limit="40%", **price), top=top)
        value = answer("reinsure", plan)["covers"]["Cat"]
        assert (value["expected_recovery"], value["break_even_price"]) == approx((14, 20.5 / 1.1))
        assert value["verdict"] == verdict
    refused = invoke("reinsure", write(tmp_path, tables, cover("stop_loss", attachment=160, limit=80, price="25%")))
    assert_says(" ".join(refused.stderr.split()), "a percentage", "rate_on_line")


@pytest.mark.parametrize(
    ("minimum", "prices"), [("min_rate_on_line", [15, 15, 15]), ("min_slice_rate_on_line", [15, 18.5, 25.5])]
)
def test_each_slice_of_a_sweep_costs_its_minimum(tmp_path, minimum, prices):
    sweep = {"name": "Cat", "kind": "occurrence_xl", "attachments": [10], "limits": [100, 200, 400], "multiple": 1.5}
    found = answer("reinsure", write(tmp_path, STORM, ("sweep", sweep | {minimum: "3.5%"})))
    assert [layer["price"] for layer in found["sweeps"]["Cat"]["layers"]] == approx(prices)
    assert warned(found, "0% on line", "min_slice_rate_on_line") == (minimum == "min_rate_on_line")


def test_a_verdict_to_grow_under_a_fixed_price_is_doubted(tmp_path):
    """The layer takes all growth in the storm. It is free at a fixed price, and costs 28% of premium at a rate."""
    fixed = answer("check", grown_under(tmp_path, price=28))
    rated = answer("check", grown_under(tmp_path, rate="28%"))
    assert [each["current"]["lines"]["Home"]["verdict"] for each in (fixed, rated)] == ["grow", "shrink"]
    assert [warned(each, "would turn: Home to shrink") for each in (fixed, rated)] == [True, False]


@pytest.mark.parametrize("price", [{"price": 12}, {"rate": "6%"}])
def test_a_shift_towards_the_riskier_line_under_a_layer_is_told_beside_the_headline(tmp_path, price):
    """Both lines expect to lose 60. Moving half of Motor to Wind adds 5 to the layer's 10, and gross profit stays."""
    losses = "\n".join(["Wind,Motor", *["48.888888888889,60"] * 9, "160,60"])
    tables = {"lines": "line,premium\nWind,100\nMotor,100", "scenarios": losses}
    layer = cover("aggregate_xl", attachment=120, limit=500, share=1, min_share=1, **price)
    limits = {"on": "change", "min": "-50%", "max": "50%"}, {"on": "premium", "min": "current", "max": "current"}
    plan = write(tmp_path, tables, layer, *(("limit", each) for each in limits))
    found = answer("optimise", plan)
    assert (found["optimum"]["profit"] - found["current"]["profit"], found["repriced"]) == (approx(5), None)
    assert "'Cat' from 10 to 15" in found["unpaid_growth"]
    text = " ".join(invoke("optimise", plan).stdout.split())
    assert text.startswith("At the prices quoted") and text.count("from 10 to 15") == 1


def test_solvency2_credit_for_a_capped_quota_share_is_doubted(tmp_path):
    tables = STORM | {"lines": "line,premium,segment\nHome,100,4"}
    for terms, doubted in (({"loss_ratio_cap": "30%"}, True), ({}, False)):
        plan = write(tmp_path, tables, cover("quota_share", share=0.5, **terms), top='risk = "solvency2"')
        assert warned(answer("check", plan), "full credit") == doubted
