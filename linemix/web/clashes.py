"""Limits that cannot hold together: where each stands on the page, and the edits that would end the clash."""

import re
from typing import Any

from allocation.core.errors import InfeasibleError, Loosening
from allocation.core.wording import listing
from linemix.inputs.plan import Plan
from linemix.report.answer import limit_name
from linemix.web.draft import Draft
from linemix.web.faults import Field
from linemix.web.fields import Box, boxes
from linemix.web.lines import LINE_BOXES
from optimiser.problem.limits.bounds import distinct_names

_OF_A_LINE = re.compile(r"(min_change|max_change|min_viable|modelled size) of (.*)", re.DOTALL)
_NOT_ENOUGH = "other limits would still conflict"
_WORDS = {"min_change": "least change", "max_change": "most change", "min_viable": "least viable premium"}


def limit_ids(plan: Plan, draft: Draft) -> dict[str, str]:
    """Each limit's id on the page, by its name in results."""
    return dict(zip(distinct_names(plan.limits), draft.entries["limit"], strict=True))


def clash(error: InfeasibleError, plan: Plan, draft: Draft) -> dict[str, Any]:
    ids = limit_ids(plan, draft)
    places = {name: place for name in error.conflict if (place := _place(name, ids))}
    remedies = []
    for moves in error.remedies:
        edits = [_edit(move, ids, draft) for move in moves]
        said = listing(words for words, _, _ in edits)
        if re.search(rf"- '{re.escape(moves[0].limit)}': .*{_NOT_ENOUGH}", str(error)):
            said += f" ({_NOT_ENOUGH})"
        remedies.append(
            {
                "label": f"{said[0].upper()}{said[1:]}",
                "places": [_place(move.limit, ids) for move in moves],
                "edits": [{"do": "set", "field": field, "text": text} for _, field, text in edits],
            }
        )
    loosened = {move.limit for moves in error.remedies for move in moves}
    for name in (name for name in places if name in ids and name not in loosened):
        edit = {"do": "remove", "field": places[name]}
        remedies.append({"label": f"Take out '{limit_name(name)}'", "places": [places[name]], "edits": [edit]})
    return {"message": str(error), "places": list(places.values()), "remedies": remedies}


def _place(name: str, ids: dict[str, str]) -> Field:
    if name in ids:
        return "limit", ids[name]
    if found := _OF_A_LINE.fullmatch(name):
        return "lines", found[2], found[1] if found[1] in LINE_BOXES else "max_change"
    return ()


def _edit(move: Loosening, ids: dict[str, str], draft: Draft) -> tuple[str, Field, str]:
    """The move in words, its field, and the text to put there."""
    place, verb = _place(move.limit, ids), "raise" if move.side == "max" else "lower"
    box: Box
    if move.limit in ids:
        box, field = boxes("limit", draft.values(*place))[move.side], (*place, move.side)
        subject = f"the {move.side} of '{limit_name(move.limit)}'"
    else:
        box, field, subject = LINE_BOXES[place[2]], place, f"the {_WORDS[place[2]]} of {place[1]}"
    text = box.text(move.level + 0.0)
    return f"{verb} {subject} to {text}", field, text
