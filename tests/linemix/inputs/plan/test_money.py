"""A percentage is not money."""

import pytest

import linemix as lm
from tests.plans import BOOK, LINE_ROWS, LOSS_ROWS, assert_says, load, refusal, workbook
from tests.runs import invoke, two_lines

COVER = {"name": "Cat", "kind": "occurrence_xl", "attachment": 100, "limit": 50, "price": 10}
SWEEP = {"name": "Top", "kind": "occurrence_xl", "attachments": [100], "limits": [50], "multiple": 2}
TERMS = [
    *(("cover", COVER, term, "20%") for term in ("attachment", "limit", "price", "aggregate_deductible")),
    ("cover", COVER, "price", "20 ％"),
    ("sweep", SWEEP, "attachments", [100, "20%"]),
    ("sweep", SWEEP, "limits", "20%"),
    ("sweep", SWEEP, "aggregate_deductible", "20%"),
    *(("limit", {"on": on}, "max", "20%") for on in ("risk", "premium", "spend")),
    ("limit", {"on": "profit"}, "min", "20%"),
]
PRICING = [("assets", "20%"), ("risk_tolerance", "20%"), ("call_bands", ["20%"]), ("leverage", [["20%", 1], [5, 2]])]


def entry(table, terms):
    return "\n".join([BOOK, f"[[{table}]]", *(f"{key} = {value!r}" for key, value in terms.items())])


@pytest.mark.parametrize(("table", "terms", "term", "value"), TERMS)
def test_in_a_cover_a_sweep_or_a_limit(tmp_path, table, terms, term, value):
    terms = terms | {term: value}
    said = "but of what?" if table == "limit" else "a percentage, where an amount of money is needed"
    assert_says(refusal(tmp_path, entry(table, terms)), f"plan.toml, [[{table}]] number 1", term, said)

    cells = ["; ".join(map(str, each)) if isinstance(each, list) else each for each in terms.values()]
    sheets = {"Lines": LINE_ROWS, "Losses": LOSS_ROWS, f"{table.title()}s": [list(terms), cells]}
    (tmp_path / "plan.xlsx").write_bytes(workbook(**sheets))
    with pytest.raises(lm.InputError) as caught:
        lm.load_plan(tmp_path / "plan.xlsx")
    assert_says(str(caught.value), "row 2", term, said)

    with pytest.raises(lm.InputError, match=term):
        getattr(lm, table.title())(**terms)


@pytest.mark.parametrize(("key", "value"), PRICING)
def test_under_pricing(tmp_path, key, value):
    assert_says(refusal(tmp_path, f"{BOOK}\n[pricing]\n{key} = {value!r}"), "[pricing]", key, "20%", "amount of money")
    with pytest.raises(lm.InputError, match=key):
        lm.Pricing(**{key: value})


@pytest.mark.parametrize(("key", "value"), [("capital", "20%"), ("risk", "epd 20%"), ("risk", "xtvar above 20%")])
def test_in_a_setting(tmp_path, key, value):
    assert_says(refusal(tmp_path, top=f"{key} = {value!r}"), "plan.toml", value, "amount of money")
    with pytest.raises(lm.InputError, match="amount of money"):
        lm.check(load(tmp_path).book, **{"risk": "sd", key: value})


@pytest.mark.parametrize(
    "words",
    [("allocate", "--total", "20%"), ("check", "--risk", "epd 20%"), ("quote", "--sd", "20%")],
)
def test_in_a_flag(tmp_path, words):
    result = invoke(*words, two_lines(tmp_path))
    assert result.exit_code == 2
    assert "20%" in result.stderr


def test_rates_and_typed_amounts_are_still_read(tmp_path):
    terms = COVER | {"price": "$1,200", "limit": "unlimited", "aggregate_deductible": "0%", "share": "20%"}
    rest = '[pricing]\nfloor = "120%"\nleverage = [[0, "50%"], [9, "200%"]]\n'
    rest += '[[limit]]\non = "risk"\nmax = "90% of current"'
    plan = load(tmp_path, f"{entry('cover', terms)}\n{rest}")
    (cover,) = plan.covers
    assert (cover.price, cover.limit, cover.aggregate_deductible, cover.share) == (1200, float("inf"), 0, 0.2)
    assert (plan.pricing.floor, plan.pricing.leverage) == (1.2, [[0, 0.5], [9, 2]])
    assert plan.limits[0].level("max") == (0.9, True)
