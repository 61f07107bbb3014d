"""The choice among the options, in sentences."""

from allocation.core.wording import listing, percent, quoted
from linemix.report.document import Alternative, Document
from linemix.report.units import Units
from optimiser.problem.option import GROSS, OPTIMUM, RESERVED, TODAY

#: What each goal's figure is called.
SCORES = {
    "max_profit": "expected profit",
    "min_risk": "risk",
    "max_return": "return on risk",
    "max_eva": "profit after the cost of risk",
}


def proposed(document: Document) -> dict[str, Alternative]:
    """The user's own options."""
    return {name: mix for name, mix in document.options.items() if name not in RESERVED}


def verdict(document: Document) -> list[str]:
    """The best option, and then what must be said beside it. Empty where nothing was compared."""
    if not document.options:
        return []
    return [*_verdict(document), *on_prices(document)]


def on_prices(document: Document) -> list[str]:
    """The warnings on fixed prices for the mixes that the verdict names. An optimum with a headline has its own."""
    named = [document.best_option, None if document.optimum else OPTIMUM]
    mixes = [document.options[name] for name in named if name is not None and name in document.options]
    return [mix.repriced.warning for mix in mixes if mix.repriced and mix.repriced.warning]


def _verdict(document: Document) -> list[str]:
    if not (own := proposed(document)):
        return ["The plan has no options to compare. Add an [[option]] for each proposal, or a sheet called Options."]
    if (name := document.best_option) is None:
        return ["Every option breaks a limit, so none is named the best."]
    best, said = own[name], _figure(document, own[name])
    within = " within the limits" if any(mix.breaks for mix in own.values()) else ""
    others = [
        f"{figure} for {label}"
        for other, label in ((TODAY, "today's plan"), (OPTIMUM, "the optimum"))
        if other in document.options and (figure := _figure(document, document.options[other]))
    ]
    against = f", against {listing(others)}" if others else ""
    headline = f"The best option{within} is '{name}', by {_goal(document)}{f': {said}{against}' if said else ''}."
    if any(mix.repriced and mix.repriced.warning for mix in document.options.values()):
        headline = f"At the prices quoted, t{headline[1:]}"
    for label, mix in ((f"'{name}'", best), ("the optimum", document.options.get(OPTIMUM))):
        if mix and mix.repriced and mix.repriced.is_worse:
            headline += f" With fixed-price layers repriced, {label} is worse than today's plan."
    return [headline, *_cautions(document, best)]


def _goal(document: Document) -> str:
    return f"{SCORES.get(document.goal, document.goal)}{' in the worst case' if document.plan.robust else ''}"


def _figure(document: Document, mix: Alternative) -> str:
    if mix.score is None:
        return ""
    units = Units.of(document)
    if document.goal == "max_return":
        return percent(mix.score)
    return units.risk(mix.score) if document.goal == "min_risk" else units.money(mix.score)


def _cautions(document: Document, best: Alternative) -> list[str]:
    said, options, own = [], document.options, proposed(document)
    today, gross = options[TODAY], options.get(GROSS)

    def is_better(mix: Alternative) -> bool:
        return mix.rank is not None and best.rank is not None and mix.rank < best.rank

    if is_better(today):
        said.append("By that goal, today's plan is better than any option within the limits.")
    if gross and gross.covers != today.covers and is_better(gross):
        said.append("By that goal, today's mix with no reinsurance is better than any option within the limits.")
    if ruled_out := [name for name, mix in own.items() if mix.breaks]:
        said.append(f"{quoted(ruled_out)} {'breaks' if len(ruled_out) == 1 else 'break'} a limit.")
    return [*said, *_after_the_cost_of_risk(document)]


def _after_the_cost_of_risk(document: Document) -> list[str]:
    """Profit alone favours the least cover, which a buyer may not have meant to ask for."""
    if document.goal != "max_profit" or document.plan.robust:
        return []
    allowed = {name: mix for name, mix in document.options.items() if name != OPTIMUM and not mix.breaks}
    charged = {name: mix.eva for name, mix in allowed.items() if mix.eva is not None}
    if not charged:
        return []
    leader, richest = max(charged, key=charged.__getitem__), max(charged, key=lambda name: allowed[name].profit)
    most, less = (Units.of(document).money(charged[name]) for name in (leader, richest))
    if most == less:
        return []
    return [
        f"After the cost of risk, '{leader}' earns most: {most}, against {less} for '{richest}'. To choose by that, "
        "set the goal to max_eva."
    ]
