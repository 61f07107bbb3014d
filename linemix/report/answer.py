"""The answer in sentences. Each is built from the figures, not from the goal, so that it is true whatever happened."""

import re

from allocation.core.wording import figure, listing, percent
from linemix.report import choice
from linemix.report.document import Document, Repriced, Totals
from linemix.report.margins import WAY, AtMargin
from linemix.report.units import Units
from optimiser.problem.limits.kinds import LIMIT_KINDS

#: A smaller move in a scale or a share is the solver's noise.
STILL = 1e-4
#: A smaller move in a line, or in a cover's share, is not worth a place in the opening sentence.
_SLIGHT = 0.02
#: The gap within which the solver calls an answer optimal, and that past which a search's bound says nothing useful.
_PROVEN, _LOOSE = 1e-6, 0.1


def headline(document: Document) -> str:
    """What the optimum earns, and what changes, in one sentence."""
    if unchanged(document):
        return _no_change(document)
    said = f"{_subject(document)} {_effect(document)}: {_changes(document)}."
    if not repricing(document):
        return said
    return f"{_worse(document)}At the prices quoted, {said[0].lower()}{said[1:]}"


def repricing(document: Document) -> str:
    """The warnings that the advice leans on the prices quoted, if it does. They stand beside the headline."""
    return " ".join(_on_prices(document))


def _on_prices(document: Document) -> list[str]:
    return [each for each in (document.repriced and document.repriced.warning, document.unpaid_growth) if each]


def _worse(document: Document) -> str:
    worse = document.repriced and document.repriced.is_worse
    return "With fixed-price layers repriced, this advice is worse than today's plan. " if worse else ""


def decision(document: Document) -> tuple[str, str, str]:
    """What to change, what that earns, and how sure it is."""
    if unchanged(document):
        return _no_change(document), f"{standing(document)} {repricing(document)}".strip(), certainty(document)
    breach = f"today's plan {_breach(document)}" if broken(document) else ""
    lead = "Before any stress, that" if document.plan.robust else "That"
    earns = "; ".join(filter(None, [f"{lead} {_effect(document)}", _merit(document), breach]))
    if warning := repricing(document):
        change = f"{_worse(document)}At the prices quoted, {_changes(document)}."
        return change, f"At the prices quoted, {earns[0].lower()}{earns[1:]}. {warning}", certainty(document)
    return _sentence(_changes(document)), _sentence(earns), certainty(document)


def context(document: Document) -> list[str]:
    """What must follow the headline where it alone might mislead."""
    said = [warning] if (warning := repricing(document)) else []
    if not unchanged(document) and (merit := _merit(document)):
        said.append(_sentence(merit))
    if broken(document):
        said.append(f"Today's plan {_breach(document)}.")
    return said


def standing(document: Document) -> str:
    today, units = document.current, Units.of(document)
    result = "earns an expected profit of" if today.profit >= 0 else "is expected to lose"
    ratio = "" if today.solvency_ratio is None else f" Its solvency ratio is {percent(today.solvency_ratio, 3)}."
    return (
        f"Today's plan {result} {units.money(abs(today.profit))} on premium of {units.money(today.premium)}, "
        f"at a risk ({units.risk_name}) of {units.risk(today.risk)}.{ratio}"
    )


def verdicts(document: Document) -> str:
    """Which of today's lines earn their keep at the margin. Empty where there are no verdicts."""
    lines, margin, said = document.current.lines, AtMargin.of(document), []
    for verdict in ("grow", "shrink"):
        names = [name for name in lines if lines[name].verdict == verdict]
        if names := sorted(names, key=lambda name: -abs(margin.excess(name))):
            said.append(f"{verdict} {listing(names, most=4)}")
    if said:
        return f"At the margin, and limits aside, it would pay to {', and to '.join(said)}."
    if margin.on_kinks():
        return "At the margin, it would not pay to grow any line."
    if any(line.verdict for line in lines.values()):
        return "At the margin, every line earns just what its risk requires."
    return ""


def returns_picture(document: Document) -> str:
    """How to read the picture of profit against risk."""
    margin, said = AtMargin.of(document), []
    if margin.differs:
        said.append(
            "Here profit and risk do not grow in proportion to the lines, so the picture shows them at the margin."
        )
    if margin.rate is not None:
        said.append("Lines above the dashed line earn more than their risk requires.")
    return " ".join([*said, *margin.exceptions()])


def dissent(document: Document) -> str:
    """A word of explanation where the optimum moves a line against its verdict."""
    today, best = document.current.lines, document.best.lines
    against = [name for name in best if WAY.get(today[name].verdict, 0) * (best[name].scale - 1) < -STILL]
    if not against:
        return ""
    covers = ", and the change in reinsurance" if _cover_moves(document) else ""
    return (
        f"The optimum moves {listing(against, most=3)} the other way: a verdict is for one small step, while the "
        f"optimum weighs the goal, the limits and the whole move{covers}."
    )


def span(document: Document) -> str:
    """The frontier in a sentence."""
    points, units = document.frontier, Units.of(document)
    first, last = (
        f"a profit of {units.money(point.profit)} at a risk of {units.risk(point.risk)}"
        for point in (points[0], points[-1])
    )
    if len(points) == 1:
        return f"The frontier is one point: {first} ({units.risk_name})."
    return f"The frontier runs from {first} to {last} ({units.risk_name})."


def certainty(document: Document) -> str:
    sampled = f" {Units.of(document).prose(document.sampling.summary)}" if document.sampling else ""
    return f"{proof(document)}.{sampled}"


def proof(document: Document) -> str:
    """What the status and the gap say, without a full stop."""
    status, gap = document.status, document.gap
    if status == "optimal":
        return "On the losses given, this is proven best within the limits"
    reach = "is not proven best" if gap is None else f"is proven within {percent(gap, 2)} of the best"
    if status == "local":
        if is_proven(document):
            return "This is the best that a search found and, on the losses given, a bound proves that none is better"
        if gap is None or gap > _LOOSE:
            return "This is the best that a search found, but is not proven best"
        return f"This is the best that a search found, and {reach}"
    return f"Time ran out, so this is the best found so far, and {reach}"


def is_proven(document: Document) -> bool:
    """A search under a VaR is local, but on a small book its bound may leave no room for a better mix."""
    closed = document.status == "local" and document.gap is not None and document.gap <= _PROVEN
    return document.status == "optimal" or closed


def limit_name(name: str) -> str:
    """A limit that the plan leaves unnamed goes by what it bounds, which alone would not read as a name."""
    return f"Limit on {name}" if re.fullmatch(rf"({'|'.join(LIMIT_KINDS)})(( of | \(|: ).*)?", name) else name


def broken(document: Document) -> list[str]:
    """The limits that today's plan does not meet."""
    return [limit.name for limit in document.limits if not limit.met_today]


def unchanged(document: Document) -> bool:
    return not (_moves(document) or broken(document) or any(_differences(document)))


def in_money(document: Document, mix: Totals | Repriced) -> float:
    """A mix's risk as rates and ratios use it."""
    return float(max(mix.risk, 0) ** 0.5 if document.plan.risk == "variance" else mix.risk)


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _no_change(document: Document) -> str:
    if document.plan.mix_held and not document.covers:
        return " ".join(sweep.advice for sweep in document.sweeps.values())
    what = "programme" if document.plan.mix_held else "plan"
    if document.status == "optimal":
        return f"Today's {what} is already the best within the limits, so change nothing."
    in_time = "" if document.status == "local" else " in the time allowed"
    return f"Nothing better than today's {what} was found{in_time}."


def _subject(document: Document) -> str:
    best = {"min_risk": "safest"}.get(document.goal, "best")
    found = {"optimal": "", "local": " found"}.get(document.status or "", " found in the time allowed")
    what = "programme" if document.plan.mix_held else "mix"
    if document.plan.robust:
        return f"Before any stress, the {best} {what}{found} for the worst case"
    return f"The {best} {what}{found}"


def _breach(document: Document) -> str:
    names = [f"'{name}'" for name in broken(document)]
    return f"breaks the limit{'s' if len(names) > 1 else ''} {listing(names, most=2)}, so it is not an option"


def _differences(document: Document) -> tuple[float, float]:
    """The change in profit and in risk, each 0 if it is within the solver's tolerance."""
    today, best, lines = document.current, document.best, document.current.lines.values()

    def change(before: float, after: float, parts: list[float]) -> float:
        size = max(abs(before), sum(map(abs, parts)))
        return after - before if abs(after - before) > max(2e-6 * size, 1e-12 * today.premium) else 0.0

    profits, risks = [line.profit for line in lines], [line.risk for line in lines]
    return change(today.profit, best.profit, profits), change(today.risk, best.risk, risks)


def _effect(document: Document) -> str:
    today, best, units = document.current, document.best, Units.of(document)
    more, riskier = _differences(document)
    before, after = today.profit, best.profit
    if not more:
        earns = "earns the same"
    elif before < 0 and after <= 0:
        earns = f"is expected to lose {units.money(abs(more))} {'less' if more > 0 else 'more'}"
    elif before * after < 0:
        was, now = ("loss", "profit") if more > 0 else ("profit", "loss")
        earns = f"turns an expected {was} of {units.money(abs(before))} into a {now} of {units.money(abs(after))}"
    else:
        earns = f"earns {units.money(abs(more))} {'more' if more > 0 else 'less'}{_relative(before, after)}"
    if not riskier:
        return f"{earns} at the same risk"
    amount = f"{units.risk(abs(riskier))} {'more' if riskier > 0 else 'less'}"
    return f"{earns} with {amount} risk{_relative(today.risk, best.risk)}"


def _relative(before: float, after: float) -> str:
    """A change in per cent means something only between two figures above zero."""
    if before <= 0 or after < 0 or after > 11 * before:
        return ""
    return f" ({after / before - 1:+.1%})" if abs(after / before - 1) >= 5e-4 else ""


def _merit(document: Document) -> str:
    """The goal's own figure, as a clause, where it is neither profit nor risk."""
    mixes: list[Totals | Repriced] = [document.current, document.best]
    if document.repriced and document.repriced.warning:
        mixes.append(document.repriced)
    if document.goal == "max_eva" and (rate := document.current.rate) is not None:
        left = [Units.of(document).money(mix.profit - rate * in_money(document, mix)) for mix in mixes]
        return f"with risk charged at {percent(rate)}, the profit left {_goes(*left)}"
    if document.goal == "max_return" and all(in_money(document, mix) > 0 for mix in mixes):
        return f"the return on risk {_goes(*(percent(mix.profit / in_money(document, mix)) for mix in mixes))}"
    return ""


def _goes(before: str, after: str, repriced: str = "") -> str:
    return f"goes from {before} to {after}{f', or to {repriced} once repriced' if repriced else ''}"


def _changes(document: Document) -> str:
    return (
        "; ".join(_moves(document, _SLIGHT) or _moves(document))
        or f"move no line or cover by more than {percent(STILL)}"
    )


def _moves(document: Document, least: float = STILL) -> list[str]:
    today, best = document.current.lines, document.best.lines
    change = {name: line.scale - 1 for name, line in best.items() if today[name].scale and abs(line.scale - 1) > least}
    moved = sorted(change, key=lambda name: -abs(change[name]) * today[name].premium)
    exits = [name for name in moved if best[name].scale < 1e-7]
    said = []
    for verb, sign in (("grow", 1), ("shrink", -1)):
        if names := [name for name in moved if sign * change[name] > 0 and name not in exits]:
            said.append(f"{verb} {_by(names, change)}")
    if exits:
        said.append(f"exit {listing(exits, most=3)}")
    if entered := [name for name, line in best.items() if not today[name].scale and line.scale > STILL]:
        sizes = (f"{name} at {percent(best[name].scale, 3)} of its modelled size" for name in entered)
        said.append(f"enter {listing(sizes, most=3)}")
    return said + _cover_moves(document, least)


def _by(names: list[str], change: dict[str, float]) -> str:
    """The lines with how far each moves, or, if they are many, their count and the largest in money."""
    if len(names) > 4:
        return f"{len(names):,} lines, led by {listing(names[:3])}"
    sizes = [percent(abs(change[name]), 2 if abs(change[name]) < 0.995 else 3) for name in names]
    if len(set(sizes)) == 1:
        return f"{listing(names)} by {sizes[0]}"
    return listing(f"{name} by {size}" for name, size in zip(names, sizes, strict=True))


def _cover_moves(document: Document, least: float = STILL) -> list[str]:
    today, best = document.current.covers, document.best.covers
    moves: dict[str, list[str]] = {"buy": [], "raise": [], "cut": [], "drop": []}
    for name, share in best.items():
        if abs(share - today[name]) <= least:
            continue
        part = f"{figure(100 * share, 2 if share < 0.99 else 4)}%"
        if share <= STILL:
            moves["drop"].append(f"'{name}'")
        elif today[name] == 0:
            moves["buy"].append(f"{'all' if share > 1 - STILL else part} of '{name}'")
        else:
            moves["raise" if share > today[name] else "cut"].append(f"'{name}' to {part}")
    return [f"{verb} {listing(covers, most=4)}" for verb, covers in moves.items() if covers]


def split_warnings(document: Document) -> tuple[list[str], list[str]]:
    """The doubts about the book itself, which go above the answer, and the other warnings that matter."""
    said = {*document.doubts, *document.remarks, *_on_prices(document), *choice.on_prices(document)}
    return document.doubts, [warning for warning in document.warnings if warning not in said]
