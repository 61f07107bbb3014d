"""Which curves of loss by return period may stand together: a net one only beside the gross one of its own mix."""

from collections.abc import Mapping
from typing import NamedTuple

from linemix.report.document import Curve, Document, ReturnPeriod
from optimiser.review import SAME_SCALE

Curves = Mapping[Curve, list[ReturnPeriod]]
_ONE_MIX: dict[Curve, str] = {"gross": "Gross", "current": "Net today", "optimum": "Net at optimum"}


class Shown(NamedTuple):
    """The curves' labels, in order, and what must be said of their mixes."""

    labels: dict[Curve, str]
    note: str


def shown(document: Document, curves: Curves) -> Shown:
    lines = document.best.lines.items()
    if "gross_at_optimum" in curves:
        labels: dict[Curve, str] = {
            "gross": "Gross",
            "current": "Net today",
            "gross_at_optimum": "Gross at optimum",
            "optimum": "Net at optimum",
        }
        note = "Gross and net today are on today's mix, and those at optimum are both on the new mix."
    elif any(abs(line.scale - document.current.lines[name].scale) > SAME_SCALE for name, line in lines):
        labels = {"gross": "Gross", "current": "Net today"}
        note = "These stored results have no gross losses for the new mix, so only today's are shown."
    else:
        labels, note = _ONE_MIX, "All are on today's mix."
    if not document.covers:
        return Shown({curve: label for curve, label in labels.items() if curve.startswith("gross")}, "")
    return Shown(labels, note)
