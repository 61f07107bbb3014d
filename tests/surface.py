"""The public surface, as lines of text. ``python -m tests.surface`` prints them."""

import importlib
import inspect
import json
import tempfile
from importlib.resources import files
from pathlib import Path

import typer
from typer.testing import CliRunner

import linemix as lm
from allocation import papers
from allocation.lines import LineTerms
from linemix.cli import app
from linemix.inputs.books.lines import LINES
from linemix.inputs.plan import schema

PACKAGES = ("linemix", "allocation", "optimiser", "frontiers", "allocation.papers")
METHODS = (
    *("Book.from_scenarios", "Book.from_events", "Book.from_moments", "Book.from_history", "Book.simulate"),
    *("Book.from_sources", "Book.source_checks", "Book.fits", "Book.multiplied"),
    *("Frontier.plot", "Results.plot", "Results.write"),
)
SETTINGS = ("Limit", "Cover", "Sweep", "Stress", "Option", "Pricing", "Plan", "EventRates", "OEPCurve", "LargeLosses")
#: What only the reader of a plan file fills in.
READ_ONLY = ("inputs", "notes", "warnings", "seeds", "scheduler")


def signature(name, root=lm):
    target = root
    for part in name.split("."):
        target = getattr(target, part)
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(target).parameters.values()
        if each.name != "self" and not (name == "Plan" and each.name in READ_ONLY)
    ]
    return f"{name}{inspect.Signature(parameters)}".replace("<factory>", "...")


def calls():
    return [*(name for name in lm.__all__ if name.islower()), *METHODS, *SETTINGS]


def commands():
    """Each command's arguments and flags."""
    return {
        name: [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        for name, command in typer.main.get_command(app).commands.items()
    }


def plan_keys():
    tables = [(), ("book",), ("book", "lines"), ("book", "simulate"), ("sampling",)]
    tables += [(name,) for name in ("limit", "cover", "stress", "sweep", "option", "large_losses")]
    return {".".join(path) or "top": schema.keys_at(path) for path in tables} | {"columns": list(LINES.fields)}


def json_keys():
    published = json.loads((files("linemix.results") / "results.schema.json").read_text(encoding="utf-8"))
    parts = {"run": published, **published["$defs"]}
    return {name: list(part["properties"]) for name, part in parts.items() if "properties" in part}


def printed_keys():
    """The keys that each command but ``run`` prints, and those of one method's answer."""
    plan = str(Path(__file__).parent / "fixtures" / "format1" / "plan.toml")
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder) / "saved.json")
        for name, *rest in (
            *([name, plan] for name in ("check", "optimise", "reinsure", "compare", "allocate")),
            ["frontier", plan, "--points", "2"],
            ["price", plan, "--method", "mean", "--save", saved],
            ["quote", saved, "--expected-loss", "5", "--sd", "1"],
            ["init", folder],
        ):
            document = json.loads(CliRunner().invoke(app, [name, *rest, "--json"]).stdout)
            yield name, sorted(document)
            for answer in document.get("methods", {}).values():
                yield f"{name}.methods", sorted(answer)
        yield "error", sorted(json.loads(CliRunner().invoke(app, ["init", folder, "--json"]).stdout)["error"])


def surface():
    for package in PACKAGES:
        yield f"names {package}: {' '.join(sorted(importlib.import_module(package).__all__))}"
    yield from (f"call {signature(name)}" for name in calls())
    yield from (f"paper {signature(name, papers)}" for name in papers.__all__)
    yield f"terms: {' '.join(LineTerms.__annotations__)}"
    for sort, groups in (("command", commands()), ("plan", plan_keys()), ("json", json_keys())):
        yield from (f"{sort} {name}: {' '.join(keys)}" for name, keys in groups.items())
    yield from (f"prints {name}: {' '.join(keys)}" for name, keys in printed_keys())


if __name__ == "__main__":
    print("\n".join(surface()))
