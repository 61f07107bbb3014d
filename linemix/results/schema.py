"""``results.json``: a ``Document`` with a run's parts required. As a module, it prints ``results.schema.json``."""

import json
from typing import Any, get_args

from pydantic import ValidationError, create_model

from linemix.report.document import PROGRAMMES, AnyMix, Document, Method, Mix, Overview, Point
from optimiser.problem.option import TODAY

FORMAT = 1
#: A run leaves none of these out, though another command may. A new key stays off the list, so that old files open.
_REQUIRED = (
    *("format", "status", "gap", "goal", "optimum", "limits", "bridge", "stresses", "spend", "frontier"),
    *("frontier_status", "frontier_without_covers", "covers", "sweeps", "return_periods", "methods"),
    *("sampling", "command"),
)
_types: dict[str, Any] = {name: Document.model_fields[name].annotation for name in _REQUIRED}
# A run always has an optimum, so these three lose their "| None".
_types |= {name: get_args(_types[name])[0] for name in ("status", "optimum", "spend")}
# A file may have come from anywhere, so its frontier is checked in full.
_types["frontier"] = list[Mix]
_ABOUT = "What linemix run, and reinsure with --out, write to results.json and print with --json."
Results = create_model("linemix results", __base__=Document, __doc__=_ABOUT, **_types)


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Results.model_json_schema()}


def fault_in(document: dict[str, Any]) -> str | None:
    """The first thing that keeps a document from being read as results."""
    try:
        results = Results.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        return f"at {'.'.join(map(str, first['loc']))}, {first['msg'][0].lower()}{first['msg'][1:]}"
    mixes: list[AnyMix | Point] = [results.current, results.best, *results.frontier, *results.options.values()]
    parts: list[AnyMix | Point | Method | Overview] = [*mixes, *results.methods.values()]
    parts += filter(None, [results.overview])
    if any(lines.keys() != results.plan.lines.keys() for lines in [results.bridge, *(part.lines for part in parts)]):
        return "its parts do not all have the same lines"
    if (forecast := results.forecast) and any(
        name not in results.plan.lines or len(line.history) != len(forecast.years)
        for name, line in forecast.lines.items()
    ):
        return "its forecast is of other lines or years"
    if any(mix.covers.keys() != results.covers.keys() for mix in mixes):
        return "its parts do not all have the same covers"
    if any(mix.tails.keys() != results.current.tails.keys() for mix in mixes):
        return "its parts do not all have the same tails"
    if not _programmes_agree(results):
        return "its programmes do not all have the same covers and towers"
    names = results.options.keys()
    if (
        (names and TODAY not in names)
        or results.best_option not in (None, *names)
        or any(limit.figures.keys() != names for limit in results.option_limits)
    ):
        return "its parts do not all have the same options"
    return None


def _programmes_agree(results: Document) -> bool:
    if not results.programmes:
        return True
    if results.programmes.keys() != PROGRAMMES.keys():
        return False
    today, advised, covers = results.programmes["current"], results.programmes["optimum"], results.covers.keys()
    return (
        today.covers.keys() == advised.covers.keys() == covers
        and all(covers >= set(tower.covers) for tower in results.towers.values())
        and today.event_retention.keys() == advised.event_retention.keys()
        and today.event_retention.keys() <= results.towers.keys()
    )


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
