import json
import re
from dataclasses import replace

import pytest
from rich.cells import cell_len

from linemix import __version__, examples
from linemix.inputs.plan import load_plan
from tests.runs import (
    AWKWARD,
    HELD,
    QUARTER,
    QUICK,
    awkward_plan,
    document_of,
    flowed,
    invoke,
    random_book,
    risk_at_most,
    two_lines,
)

FILES = {"report.html", "results.xlsx", "results.json", "frontier.png"}


def test_optimise_gives_the_optimum_and_its_limits(tmp_path):
    document = document_of("optimise", two_lines(tmp_path, HELD + risk_at_most(22)))
    assert (document["format"], document["status"]) == (1, "optimal")
    assert [line["scale"] for line in document["optimum"]["lines"].values()] == pytest.approx([0.5, 1.5])
    appetite = document["limits"][1]
    assert (appetite["current"], appetite["value"], appetite["met_today"]) == (16, pytest.approx(22), True)
    assert appetite["shadow_price"] == pytest.approx(2 / 28)


def test_flags_override_the_plan(tmp_path):
    plan = two_lines(tmp_path)
    assert document_of("optimise", plan, "--goal", "min_risk")["optimum"]["risk"] == pytest.approx(11.5)
    assert document_of("check", plan, "--risk", "TVaR 50%")["current"]["risk"] == pytest.approx(12)


def test_robust_takes_the_worst_stress(tmp_path):
    plan = two_lines(tmp_path, HELD + '[[stress]]\nname = "B worse"\nof = "B"\nloss_ratio = 0.5\n')
    assert document_of("optimise", plan)["optimum"]["lines"]["A"]["scale"] == pytest.approx(0, abs=1e-7)
    assert document_of("optimise", plan, "--robust")["optimum"]["lines"]["A"]["scale"] == pytest.approx(2)
    assert "Before any stress, the best mix for the worst case earns 2.00 less" in flowed(
        invoke("optimise", plan, "--robust").stdout
    )


def test_frontier(tmp_path):
    plan = two_lines(tmp_path)
    points = document_of("frontier", plan, "--points", 3, "--out", tmp_path / "out")["frontier"]
    assert [mix["risk"] for mix in points] == pytest.approx([11.5, 23.75, 36])
    assert (tmp_path / "out" / "frontier.png").read_bytes().startswith(b"\x89PNG")
    assert re.search(r"2 +23.75 +5.1[23] +20.00 +-56.[23]% +\+56.[23]%", invoke("frontier", plan, "--points", 3).stdout)


def test_reinsure_answers_in_a_buyers_terms(tmp_path):
    cover = '[[cover]]\nname = "Top"\nkind = "aggregate_xl"\nattachment = 28\nlimit = 8\nprice = 2.5\n'
    plan = two_lines(tmp_path, cover, top='risk = "tvar 75%"\ncost_of_capital = 0.15')
    value = document_of("reinsure", plan, "--out", tmp_path / "out")["covers"]["Top"]
    assert (value["net_cost"], value["risk_relief"], value["verdict"]) == (0.5, 5.5, "buy")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        *("covers.png", "aep.png", "towers.png"),
        *("report.html", "results.xlsx", "results.json"),
    }
    text = flowed(invoke("reinsure", plan).stdout)
    assert text.startswith(
        "The best programme earns 0.50 less (-12.5%) with 5.50 less risk (-34.4%): buy all of 'Top'."
    )
    assert "Spend on covers 0.00 2.50 +2.50" in text
    assert "Top buy 2.50 0.50 5.50 9.1% 0.0% 100.0%" in text


@pytest.mark.parametrize("command", ["check", "optimise", "frontier", "reinsure", "run"])
def test_text_fits_80_columns_and_keeps_names_as_typed(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    result = invoke(command, awkward_plan(tmp_path), *["--points", 3] * (command in ("frontier", "run")))
    assert result.exit_code == 0, result.output
    assert max(map(cell_len, result.stdout.splitlines())) <= 80
    names = ["</script>Quota"] if command == "reinsure" else AWKWARD
    assert [name for name in names if name not in result.stdout and command != "frontier"] == []
    assert result.stdout.replace("火災保険", "").isascii()


def test_optimise_shows_subtotals_reasons_and_stresses(tmp_path):
    plan = awkward_plan(tmp_path)
    text, document = flowed(invoke("optimise", plan).stdout), document_of("optimise", plan)
    group = document["optimum"]["groups"]["P"]
    assert f"P {group['scale'] - 1:+.1%} {group['premium']:.2f} {group['profit']:.2f} {group['risk']:.2f}" in text
    for part in ("Held by", "Every line is held by", "Raising the maximum risk by USD", "The bridge", "@SUM(A1)"):
        assert part in text
    assert "Verdict" not in text


def test_long_figures_are_never_cut(tmp_path):
    plan = random_book(tmp_path, ["x" * 70, "y"], 'risk = "sd"\nunit = "lira thousands"', QUARTER, size=1e11)
    text, today = invoke("check", plan).stdout, document_of("check", plan)["current"]
    for key in ("premium", "profit", "risk", "required_profit", "target_premium"):
        assert f"{today['lines']['y'][key]:,.0f}" in text
    assert max(map(len, text.splitlines())) <= 80


def test_a_name_gives_the_terminal_no_orders(tmp_path):
    plan = two_lines(tmp_path, top='risk = "sd"\nname = "Plan\\u001b[2J"')
    assert "\x1b" not in invoke("check", plan).output


def test_run_holds_every_part_and_writes_it(tmp_path):
    plan = two_lines(tmp_path, HELD + QUICK)
    document = document_of("run", plan, "--out", tmp_path / "out", "--points", 3)
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES
    assert json.loads((tmp_path / "out" / "results.json").read_bytes()) == document
    assert {*document_of("optimise", plan), *document_of("frontier", plan), "sampling"} < {*document}
    assert document["covers"] == {}
    assert document["command"] == "linemix run plan.toml --points 3"


def test_a_frontier_without_end_does_not_cost_the_optimum(tmp_path):
    plan = two_lines(tmp_path, '[[limit]]\non = "profit"\nmin = 3\n' + QUICK)
    document = document_of("run", plan, "--goal", "min_risk", "--out", tmp_path / "out")
    assert (document["frontier"], document["optimum"]["profit"]) == ([], pytest.approx(3))
    assert any(warning.startswith("There is no frontier. The plan is unbounded") for warning in document["warnings"])
    assert "There is no frontier" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_failed_run_leaves_earlier_results(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.html").write_text("earlier")
    assert invoke("run", two_lines(tmp_path, HELD + risk_at_most(9)), "--out", tmp_path / "out").exit_code == 3
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("rest", "arguments", "code", "kind", "said"),
    [
        (HELD + risk_at_most(9), ["optimise"], 3, "infeasible", "11.5"),
        ("", ["optimise"], 3, "unbounded", "without end"),
        (HELD, ["optimise", "--goal", "profit"], 2, "input", "max_profit"),
        (HELD, ["optimise", "--time-limit", "0"], 2, "input", "above 0"),
        (HELD, ["run", "--points", "1"], 2, "input", "1,000"),
        (HELD, ["frontier", "--points", "many"], 2, "input", "--points"),
        (HELD, ["check", "--colour"], 2, "input", "--colour"),
        (HELD, ["reinsure"], 2, "input", "[[cover]]"),
        (HELD, ["optimize"], 2, "input", "optimize"),
    ],
)
def test_errors_have_their_code_and_their_json(tmp_path, rest, arguments, code, kind, said):
    arguments = [arguments[0], two_lines(tmp_path, rest), *arguments[1:]]
    error = document_of(*arguments, code=code)["error"]
    assert (error["kind"], said in error["message"]) == (kind, True)
    assert ("Appetite" in error["conflict"]) == (kind == "infeasible")
    plain = invoke(*arguments)
    assert (plain.exit_code, plain.stdout, said in plain.stderr) == (code, "", True)


def test_a_plan_needs_a_measure(tmp_path):
    assert "--risk" in document_of("check", two_lines(tmp_path, top=""), code=2)["error"]["message"]


def test_a_fault_of_our_own_shows_no_traceback_unless_asked(tmp_path, monkeypatch):
    monkeypatch.setattr("linemix.results.documents.check_document", lambda plan: 1 / 0)
    plan = two_lines(tmp_path)
    error = document_of("check", plan, code=1)["error"]
    assert (error["kind"], "ZeroDivisionError" in error["message"]) == ("internal", True)
    monkeypatch.setenv("LINEMIX_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        invoke("check", plan)


def test_version():
    assert invoke("--version").stdout == f"linemix {__version__}\n"


def test_the_default_demo_writes_inputs_that_run_again(tmp_path, monkeypatch):
    no_reruns = {"folds": 0, "resamples": 0}
    monkeypatch.setattr(examples, "load_plan", lambda path: replace(load_plan(path), sampling=no_reruns))
    (tmp_path / "plan.toml").write_text("# mine")
    document = document_of("demo", "--out", tmp_path, "--points", 3)
    assert document["optimum"]["profit"] > document["current"]["profit"]
    assert (tmp_path / "plan-yours.toml").read_text() == "# mine"
    assert "plan-yours.toml" in document["warnings"][-1]
    assert {path.name for path in tmp_path.iterdir()} > FILES
    assert document_of("check", tmp_path / "plan.toml")["current"] == document["current"]


def test_one_demo_replaces_anothers_inputs_without_fuss(tmp_path):
    for name in examples.DEMOS:
        contents, said = examples.copies(examples.plan_of(name), tmp_path)
        assert (tmp_path / "plan.toml" in contents, said) == (True, [])
        for path, content in contents.items():
            path.write_bytes(content)
    assert "Did you mean 'reinsurance'?" in invoke("demo", "reinsure").stderr
