"""The options in each command, and in the files of a run."""

import io
import json
import zipfile

import pytest
from matplotlib.figure import Figure
from pytest import approx

import linemix as lm
from tests.plans import assert_says
from tests.runs import AWKWARD, HELD, QUICK, document_of, flowed, invoke, risk_at_most, two_lines

TOP = 'risk = "tvar 75%"\ncost_of_capital = 0.1'
KEYS = ("options", "best_option", "option_limits", "distance_status")


def option(name, a, b):
    return f"[[option]]\nname = {json.dumps(name)}\nchange = {{ A = {a}, B = {b} }}\n"


OPTIONS = option("Mild", -0.2, 0.2) + option("Bold", -0.8, 0.8)


def test_compare_run_and_frontier_agree(tmp_path):
    plan = two_lines(tmp_path, HELD + risk_at_most(22) + OPTIONS + QUICK, top=TOP)
    compared = document_of("compare", plan)
    figures = {name: (mix["eva"], mix["breaks"]) for name, mix in compared["options"].items()}
    assert figures == {
        "Today": (approx(4 - 1.6), []),
        "Mild": (approx(4.4 - 1.36), []),
        "Bold": (approx(5.6 - 3.04), ["Appetite"]),
        "Optimum": (approx(5 - 2.2), []),
    }
    assert (compared["best_option"], compared["status"]) == ("Mild", "optimal")
    assert compared["option_limits"][1]["figures"] == approx({"Today": 16, "Mild": 13.6, "Bold": 30.4, "Optimum": 22})
    ran, traced = document_of("run", plan, "--out", tmp_path / "out", "--points", 3), document_of("frontier", plan)
    for other in (ran, traced):
        assert other["best_option"] == "Mild"
        assert other["options"]["Today"]["profit_forgone"] == approx(2 + 36 / 14 - 4)
    assert list(ran["options"]) == list(compared["options"])
    assert lm.load_results(tmp_path / "out").tables["Options"]["Mild"].tolist() == approx(
        [20, 4.4, 13.6, 3.04, 0, 0, 0]
    )


def test_the_text_names_the_best_and_what_the_others_break(tmp_path):
    plan = two_lines(tmp_path, HELD + risk_at_most(22) + OPTIONS, top=TOP)
    text = flowed(invoke("compare", plan, "--out", tmp_path / "out", "--points", 3).stdout)
    assert text.startswith("The best option within the limits is 'Mild', by expected profit: 4.40, against 4.00 for")
    assert_says(text, "'Bold' breaks a limit.", "Bold Appetite", "Appetite 22.00 16.00 13.60 30.40 22.00")
    assert (tmp_path / "out" / "frontier.png").exists()


@pytest.mark.parametrize(
    ("rest", "said"),
    [
        (HELD, "The plan has no options to compare."),
        (HELD + option("Large", 0, 1), "Every option breaks a limit"),
        (HELD + option("Worse", 0.2, -0.2), "today's plan is better than any option"),
        (HELD + OPTIONS, "After the cost of risk, 'Mild' earns most: 3.04, against 2.56 for 'Bold'."),
        (OPTIONS, "The plan has no optimum"),
    ],
)
def test_the_text_says_what_the_best_option_alone_would_hide(tmp_path, rest, said):
    assert said in flowed(invoke("compare", two_lines(tmp_path, rest, top=TOP)).stdout)


def test_a_run_with_no_optimum_points_to_compare(tmp_path):
    error = document_of("run", two_lines(tmp_path, OPTIONS), "--out", tmp_path / "out", code=3)["error"]
    assert "use linemix compare" in error["message"]


def test_a_run_without_options_compares_nothing(tmp_path):
    results = lm.run(two_lines(tmp_path, HELD + QUICK), points=2)
    assert [results.to_dict()[key] for key in KEYS] == [{}, None, [], None]
    assert "Options" not in results.tables


def test_names_stay_text_and_each_option_is_marked_where_it_lies(tmp_path):
    names = [*AWKWARD, "Min"]
    options = "".join(option(name, -number / 10, number / 10) for number, name in enumerate(names, 1))
    results = lm.run(two_lines(tmp_path, HELD + options + QUICK), points=3)
    labels = {text.get_text(): text.xy for text in results.plot("frontier", Figure().add_subplot()).texts}
    for number, name in enumerate(names, 1):
        a, b = 1 - number / 10, 1 + number / 10
        assert labels[name] == approx((max(36 * a, 28 * b) - 20, a + 3 * b))
    files = results.files()
    page = files["report.html"].decode()
    assert "<b>" not in page[page.index("The options side by side") : page.index("What each buys and changes")]
    assert '<th scope="col">&lt;b&gt;</th>' in page
    with zipfile.ZipFile(io.BytesIO(files["results.xlsx"])) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets/" in name)
        chart = book.read("xl/charts/chart1.xml").decode()
    assert_says(chart, "Options!$C$1", "Options!$C$3", "Options!$C$4")


def test_stored_results_with_a_stray_best_option_are_refused(tmp_path):
    document = lm.run(two_lines(tmp_path, HELD + OPTIONS + QUICK), points=2).to_dict()
    (tmp_path / "results.json").write_text(json.dumps(document | {"best_option": "Other"}))
    with pytest.raises(lm.InputError, match="the same options"):
        lm.load_results(tmp_path)
