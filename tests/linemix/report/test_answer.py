"""The opening sentence is true whatever happened."""

from copy import deepcopy

import pytest

from linemix.inputs.plan import load_plan
from linemix.report import answer
from linemix.report.document import Document
from linemix.report.units import Units
from linemix.results.documents import check_document, optimise_document
from tests.runs import HELD, QUARTER, risk_at_most, two_lines

TVAR = 'risk = "tvar 75%"\n'


@pytest.fixture
def solved(tmp_path):
    return lambda *args, **options: Document.model_validate(
        optimise_document(load_plan(two_lines(tmp_path, *args, **options)))
    )


# By hand: at scales (a, 2 - a) and premium p, profit is 2p - 14 - 2a, and risk is max(36a, 56 - 28a) - 2p.
@pytest.mark.parametrize(
    ("limits", "premium", "goal", "expected"),
    [
        (
            risk_at_most("current"),
            10,
            "max_profit",
            "The best mix earns 0.57 more (+14.3%) at the same risk: grow B by 29%; shrink A by 29%.",
        ),
        (
            risk_at_most(22),
            10,
            "max_profit",
            "The best mix earns 1.00 more (+25.0%) with 6.00 more risk (+37.5%): grow B by 50%; shrink A by 50%.",
        ),
        ("", 10, "max_profit", "earns 2.00 more (+50.0%) with 20.00 more risk (+125.0%): grow B by 100%; exit A."),
        ("", 10.5, "min_risk", "The safest mix earns 0.25 more (+5.0%) with 4.50 less risk (-30.0%)"),
        (QUARTER, 7, "max_profit", "The best mix is expected to lose 0.50 less with 1.00 less risk (-4.5%)"),
        ("", 7.5, "max_profit", "turns an expected loss of 1.00 into a profit of 1.00 with 20.00 more risk"),
        (QUARTER, 19, "max_profit", "earns 0.50 more (+2.3%) with 1.00 less risk: grow B"),
    ],
)
def test_the_headline_gives_the_figures(solved, limits, premium, goal, expected):
    document = solved(HELD + limits, premium=premium, top=f'{TVAR}goal = "{goal}"')
    assert expected in answer.headline(document)


def test_an_optimum_that_earns_less_says_which_limit_today_breaks(solved):
    document = solved(HELD + '[[limit]]\nname = "Keep A"\non = "share"\nof = "A"\nmin = 0.75\n')
    assert "earns 1.00 less (-25.0%) with 18.00 more risk" in answer.headline(document)
    assert answer.context(document) == ["Today's plan breaks the limit 'Keep A', so it is not an option."]
    assert "breaks the limit 'Keep A'" in answer.decision(document)[1]


def test_the_other_goals_give_their_own_figure(solved):
    eva = solved(top=f'{TVAR}goal = "max_eva"\ncost_of_capital = 0.2')
    assert answer.context(eva) == ["With risk charged at 20%, the profit left goes from 0.80 to 1.95."]
    ratio = solved(top=f'{TVAR}goal = "max_return"')
    assert answer.context(ratio) == ["The return on risk goes from 25% to 37%."]


@pytest.mark.parametrize(
    ("status", "gap", "subject", "proof"),
    [
        ("optimal", 0.0, "The best mix earns", "is proven best"),
        ("local", None, "The best mix found earns", "not proven best"),
        ("local", 0.5, "The best mix found earns", "not proven best"),
        ("local", 0.04, "The best mix found earns", "proven within 4% of the best"),
        ("local", 0.0, "The best mix found earns", "a bound proves that none is better"),
        ("time_limit", None, "The best mix found in the time allowed earns", "not proven best"),
        ("time_limit", 0.031, "The best mix found in the time allowed earns", "within 3.1% of the best"),
    ],
)
def test_only_a_proven_optimum_is_called_one(solved, status, gap, subject, proof):
    document = solved().model_copy(update={"status": status, "gap": gap})
    assert answer.headline(document).startswith(subject)
    assert proof in answer.certainty(document)


def test_when_nothing_changes(solved):
    document = solved('[[limit]]\non = "change"\nmin = 0\nmax = 0\n')
    assert answer.headline(document) == "Today's plan is already the best within the limits, so change nothing."
    assert answer.decision(document)[1].startswith("Today's plan earns an expected profit of 4.00 on premium of 20.00")
    assert (
        answer.headline(document.model_copy(update={"status": "local"}))
        == "Nothing better than today's plan was found."
    )
    breaking = deepcopy(document)
    breaking.limits[0].met_today = False
    assert "already" not in answer.headline(breaking)


def test_a_loss_making_book_has_no_verdicts(tmp_path):
    document = Document.model_validate(check_document(load_plan(two_lines(tmp_path, premium=7))))
    assert answer.standing(document).startswith("Today's plan is expected to lose 2.00")
    assert answer.verdicts(document) == ""


@pytest.mark.parametrize(
    ("unit", "size", "places", "amount", "expected"),
    [
        ("USD m", 1, 1, 12.34, "USD 12.3m"),
        ("USD m", 1, 1, -0.02783, "-USD 0.028m"),
        ("$m", 1, 0, 1234.4, "$1,234m"),
        ("EUR", 1e6, 1, 2_345_678, "EUR 2.346m"),
        ("EUR", 1e6, 1, 345_678, "EUR 345,678"),
        (None, 1e6, 1, 3.2e9, "3.2bn"),
        ("USD thousands", 1, 0, 2_345_678, "2,345,678 USD thousands"),
    ],
)
def test_money_reads_as_people_write_it(unit, size, places, amount, expected):
    assert Units(unit, "sd", size, places, places).money(amount) == expected


def test_cells_have_no_signed_zero():
    units = Units("EUR", "variance", 1e6, 1, 0)
    assert [units.cell(value, "money_change") for value in (-1, 1, 2.5e6, None)] == ["0.0", "0.0", "+2.5", ""]
    assert units.cell(4e12, "risk") == "4"
    assert units.caption == "Money is in EUR millions. Risk is variance, in money squared."
