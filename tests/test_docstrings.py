"""``help()`` must teach: each public name explains its arguments and its result, and its examples run."""

import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import pytest

import linemix as lm
from allocation import papers
from allocation.lines import LineTerms
from tests import surface

API = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
ATTRIBUTES = {
    name: re.findall(r"`(\w+)(\(\))?`", listed)
    for name, listed in re.findall(r"^\| `(\w+)` \| (`.+?) \|", API[API.index("| Object |") :], re.MULTILINE)
}
NAMES = {name: getattr(lm, name) for name in lm.__all__} | {name: getattr(papers, name) for name in papers.__all__}
METHODS = {
    *surface.METHODS,
    "Book.overview",
    "Book.forecast",
    *(f"{owner}.{name}" for owner, listed in ATTRIBUTES.items() for name, called in listed if called),
}
CALLS = {name: NAMES[name] for name in NAMES if name.islower() or name in (*surface.SETTINGS, *papers.__all__)}
CALLS |= {name: getattr(NAMES[name.split(".")[0]], name.split(".")[1]) for name in sorted(METHODS)}
MAIN = (
    *("Book.from_scenarios", "Book.from_events", "Book.from_moments", "Book.from_history", "Book.simulate"),
    *("check", "optimise", "frontier", "reinsure", "assess", "allocate", "price", "quote", "load_plan", "run"),
    *("Limit", "Cover", "Stress", "Sweep", "Option", "Plan", "compare"),
)


def section(target, title):
    """The text under one of a NumPy docstring's headings."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(target) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def explained(target, title):
    """The names in a section that have a description under them."""
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n {4}\S", section(target, title), re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_explains_each_argument_and_its_result(name):
    call = CALLS[name]
    arguments = set(inspect.signature(call).parameters) - {"self", *(surface.READ_ONLY if name == "Plan" else ())}
    assert explained(call, "Parameters") == arguments
    if not inspect.isclass(call) and inspect.signature(call).return_annotation not in (None, "None"):
        assert explained(call, "Returns")


@pytest.mark.parametrize("name", [name for name in NAMES if name not in CALLS])
def test_a_result_explains_each_attribute(name):
    result = NAMES[name]
    assert result.__doc__
    if name in ATTRIBUTES:
        wanted = {attribute for attribute, called in ATTRIBUTES[name] if not called}
    else:
        wanted = {field.name for field in dataclasses.fields(result)} if dataclasses.is_dataclass(result) else set()
    assert wanted - explained(result, "Attributes") == set()


@pytest.mark.parametrize("name", [name for name in NAMES if name.endswith("Error")])
def test_an_error_explains_what_it_carries(name):
    error = NAMES[name]("A message.")
    assert explained(NAMES[name], "Attributes") == {"kind", *vars(error)}


def test_a_plan_explains_what_only_a_file_fills_in():
    assert explained(lm.Plan, "Attributes") == set(surface.READ_ONLY)


def test_a_book_explains_each_term():
    assert explained(lm.Book, "Notes") == set(LineTerms.__annotations__)


@pytest.mark.parametrize("name", [name for name in CALLS if name.startswith("Book.from_")])
def test_each_way_to_make_a_book_lists_the_terms(name):
    listed = re.findall(r"``(\w+)``", section(CALLS[name], "Parameters").split("**terms")[1])
    assert listed == list(LineTerms.__annotations__)


@pytest.mark.parametrize(
    "name", sorted({*MAIN, *(name for name, each in (NAMES | CALLS).items() if section(each, "Examples"))})
)
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(section((NAMES | CALLS)[name], "Examples"), {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted
    assert not outcome.failed
