"""The shape of ``results.json``. Run as a module, it prints ``results.schema.json``."""

import json
from typing import Any, Literal

from pydantic import ConfigDict, ValidationError

from linemix.report import document as parts

FORMAT = 1


class Results(parts.Document):
    """What linemix run writes to results.json, and prints with --json."""

    model_config = ConfigDict(title="linemix results")

    # A run leaves none of these out, though another command may.
    format: Literal[1]
    status: parts.Status
    gap: float | None
    goal: str
    optimum: parts.Optimum
    limits: list[parts.Limit]
    bridge: dict[str, parts.Totals]
    stresses: dict[str, parts.Stress]
    spend: parts.Spend
    frontier: list[parts.Mix]
    frontier_status: parts.Status | None
    frontier_without_covers: list[parts.Totals]
    covers: dict[str, parts.Cover]
    sweeps: dict[str, parts.Sweep]
    return_periods: dict[parts.Curve, list[parts.ReturnPeriod]]
    methods: dict[str, parts.Method]
    sampling: parts.Sampling | None
    command: str | None


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Results.model_json_schema()}


def fault_in(document: dict[str, Any]) -> str | None:
    """The first thing that keeps a document from being read as results."""
    try:
        results = Results.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        return f"at {'.'.join(map(str, first['loc']))}, {first['msg'][0].lower()}{first['msg'][1:]}"
    mixes: list[parts.AnyMix] = [results.current, results.optimum, *results.frontier]
    names = [set(results.bridge), *(set(mix.lines) for mix in mixes)]
    names += [set(method.lines) for method in results.methods.values()]
    if results.overview:
        names.append(set(results.overview.lines))
    if any(lines != set(results.plan.lines) for lines in names):
        return "its parts do not all have the same lines"
    if any(mix.covers.keys() != results.covers.keys() for mix in mixes):
        return "its parts do not all have the same covers"
    return None


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
