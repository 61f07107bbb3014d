import json

import pytest
from pytest import approx
from typer.testing import CliRunner

from allocation.capital.allocate import METHODS
from allocation.pricing.rules import RULES
from linemix.cli import app
from tests.published import INSCO, SEVEN, SEVEN_WEIGHTS, skewed


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Write a plan in the working folder: by default, InsCo's."""
    monkeypatch.chdir(tmp_path)

    def write(top='risk = "tvar 99%"\ncost_of_capital = 0.15', rest="", losses=INSCO, lines=None):
        losses.to_csv("losses.csv", index=False)
        (tmp_path / "lines.csv").write_text(lines or "line,premium\nA,13.9\nB,18.7\nC,19.6\n", encoding="utf-8")
        text = f'{top}\n[book]\nlines = "lines.csv"\nscenarios = "losses.csv"\n{rest}\n'
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")

    write()
    return write


def run(words, code=0):
    result = CliRunner().invoke(app, words.split(), env={"COLUMNS": "80"}, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def document(words, code=0):
    found = json.loads(run(f"{words} --json", code).stdout)
    assert found["format"] == 1
    return found


def seven_plan(plan, pricing=""):
    lines = "line,premium,group\nA,12,Small\nB,10,Large\nC,10,Large\n"
    plan(
        'cost_of_capital = 0.2\nunit = "GBP m"',
        f'[pricing]\nrisk_free = "5%"\n{pricing}',
        SEVEN.assign(weight=SEVEN_WEIGHTS),
        lines,
    )


def test_allocate_gives_the_co_measure_by_default(plan):
    found = document("allocate plan.toml")
    assert list(found["methods"]) == ["co-measure"]
    assert found["methods"]["co-measure"]["lines"] == approx({"A": 2.1, "B": 1.3, "C": 44.4})
    assert found["methods"]["co-measure"]["total"] == approx(47.8)
    assert "thin" in found["warnings"][0]
    assert "44.4" in run("allocate plan.toml").stdout
    assert "shares of first-in do not add up" in run("allocate plan.toml --method first-in --method shapley").stdout


def test_allocate_takes_the_measure_the_total_and_the_covers(plan):
    cover = '[[cover]]\nname = "Cat"\nkind = "aggregate_xl"\nattachment = 65\nlimit = 35\nprice = 6.5\nshare = 1'
    plan('risk = "tvar 99%"\ncapital = 50', cover)
    assert document("allocate plan.toml")["risk"] == approx(19.3)
    found = document("allocate plan.toml --risk sd --method first-in --method shapley --total capital")
    assert (found["measure"], [split["total"] for split in found["methods"].values()]) == ("sd", approx([50, 50]))


def test_a_method_that_does_not_apply_is_an_error_only_when_alone(plan):
    assert "It shares a VaR" in document("allocate plan.toml --method smoothed-co-var", 2)["error"]["message"]
    found = document("allocate plan.toml --method all")
    assert found["methods"].keys() | found["skipped"].keys() == METHODS.keys()
    assert "It shares a VaR" in found["skipped"]["smoothed-co-var"]
    assert "Did you mean 'shapley'" in run("price plan.toml --method shapely", 2).stderr


def test_a_plan_with_no_measure_can_be_priced_but_not_allocated(plan):
    seven_plan(plan)
    assert "--risk" in run("allocate plan.toml", 2).stderr
    found = document("price plan.toml --method wang --method shared-asset")["methods"]
    assert found["wang"]["parameters"] == approx({"lambda": 0.749723}, abs=1e-6)
    assert found["shared-asset"]["lines"] == approx({"A": 13.4175, "B": 12.8969, "C": 13.0006}, abs=1e-4)


def test_every_method_is_reached_from_a_plan(plan):
    seven_plan(
        plan,
        "call_cost = [1.5, 3]\ncall_bands = [40]\npayment_pattern = { B = [0.7, 0.3] }\nleverage = [[0, 0], [50, 1]]",
    )
    assert list(document("price plan.toml --method all")["methods"]) == list(RULES)
    assert list(document("allocate plan.toml --method all --risk var99.5%")["methods"]) == list(METHODS)


def test_nesting_floors_and_the_two_tests(plan):
    seven_plan(plan, 'nest = "co-tvar"\nfloor = 1.1')
    words = "price plan.toml --method wang --method equalise --non-renewal --competition"
    found = document(words)
    assert found["methods"]["wang"]["before_floor"]["A"] == approx(10.0820, abs=1e-4)
    assert found["methods"]["wang"]["lines"]["A"] == approx(1.1 * 9.888)
    assert found["non_renewal"]["wang"]["changes"].keys() == {"Small", "Large"}
    assert found["competition"]["wang"]["duels"]["equalise"]["premium"] == approx(
        found["competition"]["wang"]["premium"]
    )
    text = run(words).stdout
    assert "Non-renewal" in text
    assert "Price competition" in text


@pytest.mark.parametrize(("command", "chart"), [("allocate", "allocation.png"), ("price", "loads.png")])
def test_all_prints_one_table_and_draws_one_chart(plan, tmp_path, command, chart):
    document(f"{command} plan.toml --method all")
    assert len(list(tmp_path.iterdir())) == 3
    lines = run(f"{command} plan.toml --method all --out charts").stdout.splitlines()
    assert [line.split() for line in lines if line.startswith("method ")] == [["method", "A", "B", "C", "Total"]]
    assert [path.name for path in (tmp_path / "charts").iterdir()] == [chart]
    assert (tmp_path / "charts" / chart).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("width", [12, 60])
def test_many_lines_fit_eighty_columns_and_stay_text(plan, width):
    losses = skewed(50, width).add_prefix("[red]A rather long name for a line ")
    plan(
        'risk = "sd"\ncost_of_capital = 0.1',
        "[pricing]\norderings = 2",
        losses,
        "line,premium\n" + "".join(f"{name},20\n" for name in losses),
    )
    methods = " ".join(f"--method {name}" for name in list(RULES)[:13])
    lines = run(f"price plan.toml {methods}").stdout.splitlines()
    assert max(len(line.rstrip()) for line in lines if "Read " not in line) <= 80
    assert any("[red]" in line and f"L{width - 1}" in line for line in lines)
    assert run("price plan.toml --method shapley").stdout.splitlines()[3].split()[-1] == "error"


def test_a_saved_calibration_quotes_without_the_book(plan, tmp_path):
    seven_plan(plan)
    premiums = document("price plan.toml --save saved.json")["methods"]
    by_plan = document("quote saved.json plan.toml --method wang")
    assert by_plan["methods"]["wang"]["lines"] == approx(premiums["wang"]["lines"])
    for name in ("plan.toml", "lines.csv", "losses.csv"):
        (tmp_path / name).unlink()
    SEVEN[["C"]].to_csv("new.csv", index=False)
    found = document("quote saved.json new.csv --expense-ratio 0.2")
    assert found["methods"]["co-tvar"]["lines"] == approx({"C": 18.598025 / 0.8})
    assert found["basis"]["cost_of_capital"] == 0.2
    by_moments = run("quote saved.json --expected-loss 10 --sd 4 --correlation 0 --method covariance").stdout
    assert "GBP m" in by_moments
    assert by_moments.splitlines()[3].split() == ["New", "risk", "10.000", "0.000"]
    assert "--expected-loss and --sd" in run("quote saved.json --sd 4", 2).stderr
    assert "not a calibration" in run("quote new.csv new.csv", 2).stderr


def test_a_calibration_is_never_saved_over_an_input(plan, tmp_path):
    before = (tmp_path / "losses.csv").read_bytes()
    assert "one of the inputs" in run("price plan.toml --method wang --save losses.csv", 2).stderr
    assert (tmp_path / "losses.csv").read_bytes() == before


@pytest.mark.parametrize(("command", "names"), [("allocate", METHODS), ("price", RULES)])
def test_help_names_every_method(command, names):
    text = "".join(run(f"{command} --help").stdout.split())
    assert [name for name in names if name not in text] == []
