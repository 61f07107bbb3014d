import pytest

from frontiers.plots.fonts import font_warnings
from linemix.report.pictures import Pictures
from tests.runs import HELD, QUICK, document_of, random_book

#: Its last character is unassigned, so no font has it.
UNDRAWABLE = "Fire \U000efffd"


@pytest.fixture
def plan(tmp_path):
    return random_book(tmp_path, ["Motor", UNDRAWABLE], 'risk = "sd"\ncost_of_capital = 0.1', HELD + QUICK)


def named(warnings):
    return [warning.split("'")[1] for warning in warnings if "No installed font" in warning]


def test_names_that_can_be_drawn_earn_no_warning():
    assert font_warnings(["Propriété", "Пожар", "Ζημιές €", "two\nlines\u200d", None]) == []


def test_the_pictures_of_a_result(plan):
    assert named(Pictures(document_of("check", plan)).warnings) == [UNDRAWABLE]


@pytest.mark.parametrize(("command", "method"), [("allocate", "covariance"), ("price", "mean")])
def test_a_command_warns_only_if_it_draws(plan, command, method):
    assert named(document_of(command, plan, "--method", method, "--out", plan.parent)["warnings"]) == [UNDRAWABLE]
    assert named(document_of(command, plan, "--method", method)["warnings"]) == []


@pytest.mark.parametrize("command", ["run", "frontier"])
def test_results_with_pictures_carry_the_warning(plan, command):
    assert named(document_of(command, plan, "--points", 2, "--out", plan.parent)["warnings"]) == [UNDRAWABLE]
