"""Small plans for the commands and the report, and runs of them that tests share."""

import json
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from linemix.cli import app
from linemix.results.results import run

#: Names that markup, a spreadsheet, matplotlib or the terminal would each like to interpret.
AWKWARD = ["<b>", "=1+1", "US$ 5m $", "_火災保険", "[bold]x[/]"]
HELD = '[[limit]]\non = "premium"\nmin = "current"\nmax = "current"\n'
QUARTER = '[[limit]]\nname = "A quarter"\non = "change"\nmin = -0.25\nmax = 0.25\n'
QUICK = "[sampling]\nfolds = 2\nresamples = 2\n"


def risk_at_most(bound):
    return f'[[limit]]\nname = "Appetite"\non = "risk"\nmax = {json.dumps(bound)}\n'


def write_plan(folder, lines, losses, top, rest):
    pd.DataFrame(lines).to_csv(folder / "lines.csv", index=False)
    pd.DataFrame(losses).to_csv(folder / "losses.csv", index=False)
    text = f'{top}\n[book]\nlines = "lines.csv"\nscenarios = "losses.csv"\n{rest}'
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return folder / "plan.toml"


def two_lines(folder, rest=HELD, *, premium=10, top='risk = "tvar 75%"'):
    """At a premium of 10, today's profit is 4 and its risk 16. With risk up to 22, scales (0.5, 1.5) earn 5."""
    lines = {"line": ["A", "B"], "premium": premium}
    return write_plan(folder, lines, {"A": [0, 0, 0, 36], "B": [0, 0, 28, 0]}, top, rest)


def random_book(folder, names, top, rest, *, groups=None, size=1.0, years=400):
    rng, count = np.random.default_rng(3), len(names)
    premium = size * rng.uniform(50, 150, count)
    ratios = rng.uniform(0.55, 0.68, count) * rng.lognormal(0, rng.uniform(0.1, 0.4, count), (years, count))
    lines = {"line": names, "premium": premium, "expense_ratio": 0.25} | ({"group": groups} if groups else {})
    return write_plan(folder, lines, dict(zip(names, (premium * ratios).T, strict=True)), top, rest)


def awkward_plan(folder):
    """It has something of everything: groups, a stress, a cover and a sweep."""
    top = 'name = "</title><i>Plan $1 $2"\nunit = "USD m"\nrisk = "xtvar 90%"\ncost_of_capital = 0.1'
    rest = f"""{HELD}{QUARTER}{risk_at_most("current")}{QUICK}
[[stress]]
name = "@SUM(A1)"
loss_ratio = 0.05
[[cover]]
name = "</script>Quota"
kind = "quota_share"
of = "<b>"
commission = 0.3
[[sweep]]
name = "Stop loss"
kind = "aggregate_xl"
attachments = [330, 360]
limits = [50]
multiple = 1.2
"""
    return random_book(folder, AWKWARD, top, rest, groups=["P/Cat", "P/Cat", "P", "C", None])


@cache
def awkward_results():
    with tempfile.TemporaryDirectory() as folder:
        return run(awkward_plan(Path(folder)), points=5)


@cache
def awkward_files():
    return awkward_results().files()


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "80"}, catch_exceptions=False)


def document_of(*arguments, code=0):
    result = invoke(*arguments, "--json")
    assert result.exit_code == code, result.output
    return json.loads(result.stdout, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


def flowed(text):
    return " ".join(text.split())
