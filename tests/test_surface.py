"""What users may rely on. It can grow, by adding to ``ADDED`` and the docs, but never shrink or change."""

import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import linemix as lm
from tests import surface

ROOT = Path(__file__).parents[1]
API, COMMANDS, *PLAN = (
    (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    for name in ("api", "commands", "plan", "files", "treaties", "reinsurance", "sources")
)
FORMAT_1 = ROOT / "tests" / "fixtures" / "format1"
RELEASE_2 = FORMAT_1.with_name("release2")
_OF_ALLOCATION = "Allocation Calibration CoverValue Exceedance Overview Premiums Prices Split SweepResult"
_OF_ALLOCATION += " EventRates OEPCurve LargeLosses"
_OF_OPTIONS = "Alternative Comparison compare"
_OPTION_KEYS = "options best_option option_limits distance_status"
_OF_BUYERS = "Placement Purchase Repriced Tower"
_BUYERS_KEYS = "catastrophe_periods catastrophe_perils cover_terms towers programmes"
_OF_LAYERS = "aggregate_limit event_limit franchise event_deductible event_cap"
_OF_PRICES = "rate_on_line rate minimum_premium"
_OF_TREATIES = (
    "retention surplus_lines profile subject_premium sliding_scale profit_commission reinsurer_margin corridor "
    "corridor_share loss_ratio_cap"
)


def optional(terms):
    return ", ".join(f"{term}=None" for term in terms.split())


#: The names and keys gained since the fixture was written, each after the one that it follows.
ADDED = {
    "names linemix": ("Book", f"Assessment Backtest backtest Option {_OF_BUYERS} {_OF_OPTIONS} {_OF_ALLOCATION}"),
    "names allocation": ("Book", _OF_ALLOCATION),
    "names optimiser": ("Mix", f"Option {_OF_BUYERS}"),
    "names frontiers": ("Frontier", f"Assessment Backtest {_OF_OPTIONS}"),
    "json Line": ("gain", "marginal_profit marginal_risk"),
    "json OptimumLine": ("gain", "marginal_profit marginal_risk"),
    "json Mix": ("rate", "marginal_hurdle solvency_ratio tails"),
    "json Optimum": ("rate", "marginal_hurdle solvency_ratio tails"),
    "json Plan": ("capital", "solvency_measure"),
    "plan limit": ("measure", "perils"),
    "json run": (
        "warnings",
        "doubts remarks overview forecast simulation",
        "bridge",
        "entries",
        "spend",
        "repriced unpaid_growth",
        "return_periods",
        f"{_BUYERS_KEYS} {_OPTION_KEYS}",
    ),
    "json Cover": ("in_place_of", "subject_premium rate expected_commission"),
    "json Terms": ("loss_discount", "fixed_expenses"),
    "terms": ("reserves", "new last_premium fixed_expenses"),
    "plan columns": ("group", "new", "reserves", "last_premium fixed_expenses", "sd", "loss_multiplier"),
    "plan stress": ("volatility", "severity"),
    "command run": ("--json", "--verbose -v"),
    "command demo": ("--json", "--verbose -v"),
    "command quote": ("--loss-discount", "--fixed-expenses"),
    "json Sweep": ("layers", "warnings"),
    "plan cover": ("inuring", f"perils {_OF_LAYERS}", "all_or_nothing", f"{_OF_PRICES} {_OF_TREATIES}"),
    "plan sweep": ("inuring", f"perils {_OF_LAYERS}", "min_rate_on_line", "min_slice_rate_on_line inures_to"),
    "plan top": ("sweep", "option", "book", "large_losses"),
    "json Sampling": ("simulation_se", "chance_of_gain"),
    "plan book": ("repair", "estimate forecast", "history", "event_rates oep_curve"),
    "call Book.from_history": ("loss_ratio=None,", "estimate='average', forecast=None,"),
    "call Plan": ("sweeps=(),", "options=(),"),
    "prints check": ("current", "doubts remarks forecast overview simulation"),
    "prints optimise": ("current", "doubts remarks entries repriced unpaid_growth"),
    "prints reinsure": ("current", f"doubts remarks entries repriced unpaid_growth {_BUYERS_KEYS}"),
    "prints frontier": ("current", f"doubts remarks {_OPTION_KEYS}"),
    "prints init": ("format", "doubts made_up_premiums overview"),
}
#: The keywords gained at the end of a call.
APPENDED = {
    "call Stress": "severity=1.0",
    "call check": "limits=()",
    "call optimise": "start=None",
    "call Frontier.plot": "*, unit=None",
    "call Limit": "perils=None",
    "call Cover": optional(f"perils {_OF_PRICES} {_OF_LAYERS} {_OF_TREATIES}"),
    "call Sweep": optional(f"min_slice_rate_on_line perils {_OF_LAYERS}") + ", inures_to=()",
}
#: The parts that are new since then.
NEW = [
    "call backtest(plan, *, min_years=5, estimate=None, risk=None, goal=None, time_limit=None)",
    "call compare(book, *, options=(), risk, goal='max_profit', limits=(), covers=(), cost_of_capital=None, "
    "capital=None, stresses=(), robust=False, constraints=None, time_limit=None)",
    "call Book.from_sources(yearly=None, *, events=None, years=None, event_rates=None, oep_curve=None, "
    "large_losses=None, loss_ratio=None, cv=None, simulate=None, **terms)",
    "call Book.source_checks()",
    "call Book.fits()",
    "call Book.multiplied(loss_multiplier)",
    "call Option(name, *, change=None, covers=None)",
    "call EventRates(table, line=None, peril=None, name=None)",
    "call OEPCurve(table, line=None, peril=None, name=None)",
    "call LargeLosses(line=None, frequency=None, severity=None, threshold=None, shape=None, scale=None, mean=None, "
    "cv=None, cap=None, contagion=0.0, peril='large', listing=None, years=None)",
    "command simulate: plan_file --out --json",
    "command serve: plan_file --port --no-browser",
    "plan large_losses: line frequency severity threshold shape scale mean cv cap contagion peril listing years",
    "json Compared: exact simulated",
    "json CurvePoint: exact simulated return_period",
    "json Fit: line severity threshold claims years parameters points",
    "json FitPoint: loss listed fitted",
    "json Parameter: estimate standard_error",
    "json Simulation: years seed sources fits",
    "json Source: kind perils events_a_year mean sd curve lines differs",
    "command compare: plan_file --risk --goal --out --points --robust --no-robust --time-limit --scheduler --json",
    "command backtest: plan_file --out --min-years --estimate --risk --goal --time-limit --json",
    "plan option: name change covers",
    "json Account: gross ceded net",
    "json Alternative: premium profit risk hurdle rate marginal_hurdle solvency_ratio tails covers groups lines "
    "spend eva score rank profit_forgone risk_to_shed beyond_frontier breaks ceded_premium reinstatement_premium "
    "commission recoveries repriced",
    "json Entries: premium reinstatement_premium commission expenses losses discounting profit",
    "json Entry: enter scale premium profit loss_ratio break_even_loss_ratio note",
    "json Forecast: years constants lines",
    "json ForecastLine: average own catastrophe_load credibility forecast planned sd low high one_in_200 history",
    "json Gross: premium expected_loss loss_ratio combined_ratio spread sd loss_1_in_200",
    "json GrossLine: premium expected_loss loss_ratio combined_ratio spread sd loss_1_in_200 kind group history_years "
    "new",
    "json OptionLimit: name limit on line measure min max figures broken_by",
    "json Overview: lines underwriting total years history_years notes",
    "json PlacedCover: share subject_premium premium attachment limit",
    "json Placement: account by_cover covers event_retention",
    "json Repriced: prices profit risk gain quoted_gain breaks warning",
    "json Retention: attaches runs_out recovered kept gross_attaches gross_runs_out",
    "json Tail: var tvar",
    "json Tower: kind lines perils net_of covers back_ups",
    "prints compare: best_option current distance_status doubts format frontier frontier_status "
    "frontier_without_covers gap goal option_limits options plan remarks repriced status unpaid_growth version "
    "warnings",
]


def with_additions(pinned):
    if (part := re.split("[:(]", pinned)[0]) in APPENDED:
        return f"{pinned.removesuffix(')')}, {APPENDED[part]})"
    if part not in ADDED:
        return pinned
    grown = pinned
    for after, keys in zip(ADDED[part][::2], ADDED[part][1::2], strict=True):
        grown = re.sub(rf" {re.escape(after)}(?!\w)", f" {after} {keys}", grown)
    if part.startswith(("names", "prints")):
        return f"{part}: {' '.join(sorted(grown.partition(':')[2].split()))}"
    return grown


def test_names_signatures_commands_flags_and_keys_are_as_pinned():
    pinned = (FORMAT_1 / "surface.txt").read_text(encoding="utf-8").splitlines()
    found = list(surface.surface())
    assert sorted(line for line in found if line in NEW) == sorted(NEW)
    assert [line for line in found if line not in NEW] == list(map(with_additions, pinned))


def test_all_that_release_2_offered_is_still_there_in_its_order():
    def by_part(lines):
        return {re.split("[:(]", line)[0]: re.findall(r"[^\s,()]+", line) for line in lines}

    found = by_part(surface.surface())
    for part, words in by_part((RELEASE_2 / "surface.txt").read_text(encoding="utf-8").splitlines()).items():
        still_to_come = iter(found[part])
        assert [word for word in words if word not in still_to_come] == [], part


def test_each_package_exports_the_same_objects_as_linemix():
    assert all(getattr(lm, name) for name in lm.__all__)
    for package in map(importlib.import_module, ("allocation", "optimiser", "frontiers")):
        assert [name for name in package.__all__ if getattr(lm, name) is not getattr(package, name)] == []


def test_the_docs_have_every_name_signature_flag_and_key():
    assert [name for name in lm.__all__ if not re.search(rf"`{name}[`(.]", API)] == []
    assert [call for call in map(surface.signature, surface.calls()) if f"`{call}`" not in API] == []
    flags = {flag for flags in surface.commands().values() for flag in flags if flag.startswith("--")}
    assert flags - set(re.findall(r"--[\w-]+", COMMANDS)) == set()
    keys = {key for keys in surface.plan_keys().values() for key in keys}
    assert [key for key in keys if not re.search(rf"[`\[]{key}[`\] ]| {key} = ", "".join(PLAN))] == []


@pytest.fixture(scope="module")
def objects():
    plan = lm.load_plan(FORMAT_1 / "plan.toml")
    purchase, prices = plan.reinsure(), plan.price(method="mean")
    calibration = lm.calibrate(plan.book, method="mean", cost_of_capital=0.1)
    compared = plan.compare(covers=())
    return {
        "`Book`": plan.book,
        "`Plan`": plan,
        "`Mix`": plan.check(),
        "`Optimum`": purchase.optimum,
        "`Frontier`": plan.frontier(points=2, covers=()),
        "`Purchase`": purchase,
        "`Comparison`": compared,
        "`Alternative`": compared.options["Today"],
        "`SweepResult`": purchase.sweeps["Top"],
        "`Assessment`": lm.assess(plan.check()),
        "`Allocation`": plan.allocate(),
        "`Premiums`": lm.quote(calibration, np.arange(4.0)),
        "`Prices`": prices,
        "`Split`": prices.methods["mean"],
        "`Calibration`": calibration,
        "`Backtest`": lm.backtest(ROOT / "examples" / "schedule_p" / "plan.toml", min_years=9),
        "`Results`": lm.load_results(FORMAT_1),
    }


def test_every_documented_attribute_is_there(objects):
    table = API[API.index("| Object |") : API.index("## Errors")]
    rows = dict(re.findall(r"^\| (.+?) \| (`.+?) \|", table, re.MULTILINE))
    assert rows.keys() == objects.keys()
    for name, listed in rows.items():
        for attribute, called in re.findall(r"`(\w+)(\(\))?`", listed):
            assert callable(getattr(objects[name], attribute)) == bool(called), (name, attribute)


def test_importing_changes_no_global_setting():
    """The libraries that linemix uses are loaded first, since what they do on import is not ours."""
    script = """
import csv, decimal, gc, importlib, locale, logging, os, pkgutil, random, signal, sys, threading, warnings
import cvxpy, highspy, jinja2, matplotlib, matplotlib.figure, numpy, pandas, pyarrow, rich.console, scipy.stats, typer
try:
    import dask.array, dask.dataframe, distributed
except ImportError:
    pass

def settings():
    options = ("display.float_format", "display.max_columns", "display.max_rows", "display.width", "display.precision")
    return repr([
        warnings.filters, dict(os.environ), sys.path, sys.excepthook, sys.getrecursionlimit(), sys.stdout,
        sys.stdout.errors, signal.getsignal(signal.SIGINT), logging.root.level, logging.root.handlers,
        locale.setlocale(locale.LC_ALL), decimal.getcontext(), csv.field_size_limit(), gc.isenabled(), os.getcwd(),
        random.getstate(), numpy.random.get_state()[1].tolist(), numpy.geterr(), numpy.get_printoptions(),
        [pandas.get_option(name) for name in options], dict(dict.items(matplotlib.rcParams)), pyarrow.cpu_count(),
        threading.active_count(), "matplotlib.pyplot" in sys.modules,
    ])

before = settings()
for package in map(importlib.import_module, ("allocation", "optimiser", "frontiers", "linemix")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        try:
            module.name.endswith("__main__") or importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            assert error.name in ("dask", "distributed", "pyscipopt")
print(json.dumps([before, settings()]))
"""
    shown = subprocess.run([sys.executable, "-c", f"import json{script}"], capture_output=True, text=True, check=True)
    before, after = json.loads(shown.stdout)
    assert after == before
