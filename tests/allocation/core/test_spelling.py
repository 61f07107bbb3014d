import pytest

from allocation.core.spelling import nearest
from allocation.core.wording import suggestion
from allocation.measures import MEASURES
from linemix.inputs.books.lines import LINES
from linemix.inputs.plan.schema import PRICING_KEYS, keys_at
from optimiser.problem.goals import GOALS
from optimiser.problem.limits.kinds import LIMIT_KINDS
from tests.plans import BOOK, refusal

COVER, LIMIT = keys_at(("cover",)), keys_at(("limit",))


@pytest.mark.parametrize(
    ("typed", "known", "meant"),
    [
        ("atachment", COVER, "attachment"),
        ("reinstatment", COVER, "reinstatements"),
        ("Agregate deductable", COVER, "aggregate_deductible"),
        ("minshare", COVER, "min_share"),
        ("priority", COVER, "attachment"),
        ("type", COVER, "kind"),
        ("maximum", LIMIT, "max"),
        ("amx", LIMIT, "max"),
        ("Propriete", ["Propriété"], "Propriété"),
        ("Marine and Cargo", ["Marine & Cargo"], "Marine & Cargo"),
        ("Moter 2", ["Motor 2", "Motor 3"], "Motor 2"),
    ],
)
def test_a_slip_or_a_synonym_is_offered(typed, known, meant):
    assert suggestion(typed, known) == f"Did you mean '{meant}'?"


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("tax", LIMIT),
        ("rate", LIMIT),
        ("mix", LIMIT),
        ("aggregate_cap", COVER),
        ("aggregate_attachment", COVER),
        ("deductible", COVER),
        ("min_return", GOALS),
        ("maximum", ["min"]),
        ("Motor 2", ["Motor 3"]),
        ("Motor 1.5", ["Motor 15"]),
        ("Motor II", ["Motor III"]),
        ("Motor UK", ["Motor US"]),
        ("Motor A", ["Motor"]),
        ("Motor (net)", ["Motor (gross)"]),
        ("Life", ["Line", "Non-life"]),
        ("Insurance", ["Reinsurance"]),
        ("Austria", ["Australia"]),
        ("Moter", ["Motor", "Meter"]),
        ("", ["-"]),
    ],
)
def test_another_term_is_not_offered(typed, known):
    assert suggestion(typed, known).startswith("Use one of")


def test_no_term_is_taken_for_a_slip_of_another():
    for terms in (
        COVER,
        LIMIT,
        keys_at(()),
        keys_at(("book",)),
        PRICING_KEYS,
        GOALS,
        LIMIT_KINDS,
        MEASURES,
        LINES.fields,
    ):
        offered = {term: nearest(term, set(terms) - {term}) for term in terms}
        assert {term: other for term, other in offered.items() if other} == {}


def test_a_layers_retention_is_sent_to_its_attachment(tmp_path):
    layer = '[[cover]]\nname = "Cat"\nkind = "aggregate_xl"\nretention = 5\nlimit = 5\nprice = 1'
    assert "Did you mean 'attachment'?" in refusal(tmp_path, f"{BOOK}\n{layer}")


def test_every_key_is_listed():
    assert all(key in suggestion("tax", PRICING_KEYS) for key in PRICING_KEYS)


def test_a_sweeps_limit_is_not_sent_to_the_top_of_the_plan(tmp_path):
    assert "Did you mean 'limits'?" in refusal(tmp_path, f"{BOOK}\n[[sweep]]\nlimit = 5")
