"""Advice that leans on a fixed price says so beside its headline.

Home has a premium of 100 and loses 40 a year, with a storm of 100 in one year of four. The layer pays all of a storm
above 20, for 35. With Home at a scale s and the price at p, profit is 60 s - 5 - p: that is 20 today and 32 at +20%.
Repriced, p is 42 and the profit 25. With expenses at 30%, the three are -10, -4 and -11.
"""

import pytest

import linemix as lm
from tests.runs import QUICK, document_of, flowed, invoke

PLAN = f"""risk = "tvar 75%"
[book]
lines = "lines.csv"
scenarios = "losses.csv"
events = "events.csv"
years = 4
{QUICK}
[[limit]]
on = "change"
min = -0.2
max = 0.2
[[cover]]
name = "Cat"
kind = "occurrence_xl"
attachment = 20
limit = 200
price = 35
share = 1
min_share = 1
[[option]]
name = "Grow"
change = {{ Home = "+10%" }}
[[option]]
name = "Shrink"
change = {{ Home = "-10%" }}
"""
WORSE = "With fixed-price layers repriced, this advice is worse than today's plan."
WARNING = "The advice puts more business under a layer whose price is fixed."


def plan_in(folder, expenses=0.3, text=PLAN):
    (folder / "lines.csv").write_text(f"line,premium,expense_ratio\nHome,100,{expenses}\n")
    (folder / "losses.csv").write_text("year,Home\n1,40\n2,40\n3,40\n4,40\n")
    (folder / "events.csv").write_text("year,event,line,loss\n4,1,Home,100\n")
    (folder / "plan.toml").write_text(text)
    return folder / "plan.toml"


def test_a_gain_that_is_lost_leads_the_answer_and_is_said_once(tmp_path):
    plan = plan_in(tmp_path)
    found = document_of("optimise", plan)["repriced"]
    assert [found["prices"]["Cat"], found["profit"], found["gain"], found["quoted_gain"]] == pytest.approx(
        [42, -11, -1, 6]
    )
    text = flowed(invoke("optimise", plan).stdout)
    assert text.startswith(f"{WORSE} At the prices quoted,")
    assert text.count(WARNING) == 1
    assert text.index("the gain in profit is -1, not 6") < text.index("The optimum, by line")


def test_a_gain_that_shrinks_is_qualified_and_an_adjustable_price_is_not(tmp_path):
    text = flowed(invoke("optimise", plan_in(tmp_path, expenses=0)).stdout)
    assert text.startswith("At the prices quoted,")
    assert "the gain in profit is 5, not 12" in text
    rated = plan_in(tmp_path, 0, PLAN.replace("price = 35", "rate = 0.35"))
    assert document_of("optimise", rated)["repriced"] is None
    assert invoke("optimise", rated).stdout.startswith("The best mix")


def test_the_page_and_the_frontier_say_so_too(tmp_path):
    results = lm.run(plan_in(tmp_path), points=2)
    assert results.summary.startswith(WORSE)
    page = results.files()["report.html"].decode()
    assert page.count(WARNING) == page.split('id="decision"')[1].split("</dl>")[0].count(WARNING) == 1
    assert results.tables["Summary"].set_index("The whole book").loc[
        "Expected profit, repriced", "Optimum"
    ] == pytest.approx(-11)
    assert any("leans on fixed prices" in warning and "up to 7 lower" in warning for warning in results.warnings)


def test_options_are_repriced_and_show_what_they_cede(tmp_path):
    plan = plan_in(tmp_path)
    options = document_of("compare", plan)["options"]
    grown = options["Grow"]
    assert [grown["profit"], grown["repriced"]["profit"], grown["ceded_premium"], grown["recoveries"]] == pytest.approx(
        [-7, -10.5, 35, 22.5]
    )
    assert (options["Gross"]["ceded_premium"], options["Gross"]["repriced"], options["Today"]["repriced"]) == (
        0,
        None,
        None,
    )
    text = flowed(invoke("compare", plan).stdout)
    opening = text[: text.index("The options side by side")]
    assert "repriced, 'Grow' is worse than today's plan" in opening
    for warning in (WARNING, "The option 'Grow' puts more business"):
        assert text.count(warning) == opening.count(warning) == 1
    assert "the best option is 'Shrink', not 'Grow'" in text
