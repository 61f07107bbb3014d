"""Totals and subtotals within each year of a history, beside a real line whose name starts with Total."""

import pytest

from tests.plans import assert_says, load, refusal

BOOK = 'history = "market.csv"'
HOME, CARS, SHIPS, REAL = "Home", "Cars", "Ships", "Total loss cover"
LINES = {HOME: (100, [60, 75, 66]), CARS: (50, [20, 26, 35]), SHIPS: (37, [30, 11, 16]), REAL: (20, [12, 9, 15])}
SUMS = {
    "Total": list(LINES),
    "Total direct": [HOME, CARS],
    "Total other": [SHIPS, REAL],
    "Total home": [HOME],
    "Total cars": [CARS],
    "Total mixed": [HOME, REAL, CARS],
}
USUAL = [HOME, CARS, "Total direct", REAL, SHIPS, "Total"]


def row(name, years, label=None):
    parts = [LINES[part] for part in SUMS.get(name, [name])]
    premium, loss = len(years) * sum(part[0] for part in parts), sum(part[1][year] for part in parts for year in years)
    return f"{label or f'{2021 + years[0]},{name}'},{premium},{loss}\n"


def by_year(names):
    return "".join(row(name, [year]) for year in range(3) for name in names)


def files(rows):
    return {"market.csv": f"year,line,premium,loss\n{rows}"}


LAYOUTS = {
    "subtotal": by_year(USUAL),
    "line first": by_year([REAL, SHIPS, HOME, CARS, "Total"]),
    "line within a subtotal": by_year([HOME, REAL, CARS, "Total mixed", SHIPS, "Total"]),
    "nested": by_year([HOME, "Total home", CARS, "Total cars", "Total direct", SHIPS, REAL, "Total other", "Total"]),
    "totals first": by_year(["Total", "Total direct", HOME, CARS, "Total other", SHIPS, REAL]),
    "sorted by line": "".join(row(name, [year]) for name in USUAL for year in range(3)),
    "all years": by_year(USUAL) + "".join(row(name, range(3), f"Total,{name}") for name in USUAL),
    "pivot": "".join(
        "".join(row(name, [year]) for name in USUAL[:-1]) + row("Total", [year], f"{2021 + year} Total,")
        for year in range(3)
    )
    + row("Total", range(3), "Grand Total,"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_lines_are_kept(tmp_path, layout):
    plan = load(tmp_path, BOOK, files=files(LAYOUTS[layout]))
    assert set(plan.book.terms.names) == set(LINES)
    assert plan.check(risk="sd").profit == pytest.approx(33 + 23 + 18 + 8)
    assert [warning.split("'")[1] for warning in plan.warnings if "does not add up" in warning] == [REAL]


def test_a_line_that_equals_a_sum_in_one_year_keeps_that_year(tmp_path):
    rows = by_year([SHIPS, REAL]).replace(f"2021,{REAL},20,12", f"2021,{REAL},37,30")
    assert_says(load(tmp_path, BOOK, files=files(rows)).notes, "Read 6 rows of history")


@pytest.mark.parametrize(
    ("right", "wrong", "says"),
    [
        ("Total,207,121", "Total,270,121", "row 13, column premium: The row is called Total, but it has 270 where"),
        ("Total,207,121", "Total,620,121", "620 where the other rows of 2022 add up to 207."),
        ("Total,207,121", "Total,207,112", "112 where the other rows of 2022 add up to 121."),
        ("2022,Total direct,150", "2022,Total direct,205", "205 where the rows since the last total add up to 150."),
    ],
)
def test_a_wrong_total_is_shown_its_own_years_sum(tmp_path, right, wrong, says):
    assert_says(refusal(tmp_path, BOOK, files=files(by_year(USUAL).replace(right, wrong))), says)
