"""What a result records of its plan, so that it can be read, and repeated, without the plan at hand."""

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from allocation.book.overview import overview
from allocation.core.records import records
from allocation.sources.forecast import Forecast
from linemix.inputs.plan import Plan
from optimiser.problem.study import Study

#: A pass over this many cells takes some seconds on one machine, and longer from a cluster.
_MOST_CELLS = 5e8


def overview_of(plan: Plan) -> dict[str, Any]:
    return overview(plan.book, most_cells=_MOST_CELLS).to_dict()


def forecast_of(plan: Plan) -> dict[str, Any] | None:
    if not isinstance(source := plan.book.history, Forecast):
        return None
    past = source.experience
    ratios = dict(zip(past.lines.names, past.ratios.T, strict=True))
    lines = {name: {**line, "history": ratios[name]} for name, line in records(plan.book.forecast()).items()}
    return {"years": past.years, "constants": vars(source.constants), "lines": lines}


def describe(plan: Plan, study: Study, mix_held: bool) -> dict[str, Any]:
    terms, matrix = plan.book.terms, plan.book.losses.matrix
    columns = ("kind", "group", "expense_ratio", "loss_discount", "fixed_expenses")
    return {
        "name": None if plan.name is None else str(plan.name),
        "unit": None if plan.unit is None else str(plan.unit),
        "risk": str(study.measure),
        "cost_of_capital": plan.cost_of_capital,
        "capital": plan.capital,
        "solvency_measure": study.solvency_measure and str(study.solvency_measure),
        "robust": bool(plan.robust),
        "mix_held": mix_held,
        "scenarios": None if matrix is None else matrix.shape[0],
        "lines": {name: {key: getattr(terms, key)[line] for key in columns} for line, name in enumerate(terms.names)},
        "assumptions": list(_assumptions(plan)),
        "notes": without_paths(plan, plan.notes),
        "seeds": {**plan.book.source.seeds, **plan.seeds},
        "inputs": [{"name": _public(file.name), "sha256": file.sha256} for file in plan.inputs],
    }


def _public(name: str) -> str:
    """A file that the plan names by its full path goes by its own name alone, since results are sent on."""
    return PureWindowsPath(name).name if PureWindowsPath(name).anchor or PurePosixPath(name).anchor else name


def without_paths(plan: Plan, sentences: Iterable[str]) -> list[str]:
    said = list(sentences)
    for file in plan.inputs:
        if (public := _public(file.name)) != file.name:
            said = [sentence.replace(file.name, public) for sentence in said]
    return said


def _assumptions(plan: Plan) -> Iterator[str]:
    book = plan.book
    yield "Each line's losses scale in proportion to its volume, so growth does not diversify a line."
    yield "The horizon is one year, before tax. Profit is premium less expenses and the present value of losses."
    if book.terms.price_slope.any():
        yield "Lines with a price slope give up rate on all their premium as they grow."
    else:
        yield "Rates and expense ratios stay as planned when a line grows or shrinks."
    if book.terms.fixed_expenses[~book.terms.new].any():
        yield "Fixed expenses stay whatever a line's size, even if it is exited."
    if book.terms.new.any():
        yield "New lines are not in today's plan. Each pays its fixed expenses only if it is entered."
    if not book.terms.underwriting.all():
        yield "Reserves and assets carry risk, and stay as they are."
    yield from book.source.assumptions
    if plan.covers or plan.sweeps:
        yield "Reinsurers always pay, and each cover's terms stay as quoted when the mix or another cover changes."
    layers = [cover.treaty for cover in plan.covers if not cover.treaty.cedes_premium]
    if any(layer.rate for layer in layers):
        yield "A layer that is rated on subject premium costs more or less as that moves, down to any minimum premium."
    if not all(layer.rate for layer in layers):
        yield "A layer at a fixed price costs the same whatever is under it, except in figures marked as repriced."
    if any(cover.treaty.risk_threshold is not None or cover.treaty.by_sum_insured for cover in plan.covers):
        yield "A line grows by writing more risks, not larger ones, so terms on each risk see claims at today's size."
