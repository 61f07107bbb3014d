"""A cover's terms in a buyer's words, as a slip would list them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from allocation.core.wording import figure, listing, percent
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.towers import protected

#: Enough to give a term back as it was typed.
_DIGITS = 10


def _amount(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "unlimited" if math.isinf(value) else figure(value, _DIGITS)


def _rate(value: float) -> str:
    return percent(value, _DIGITS)


def _all(names: Sequence[str]) -> str:
    return listing(names, most=len(names))


def _reinstatements(rates: Sequence[float]) -> str:
    if not rates:
        return "No reinstatement"
    count = f"{len(rates)} reinstatement{'s' if len(rates) > 1 else ''}"
    costs = [f"at {_rate(rate)}" if rate else "free" for rate in rates]
    return f"{count}, {costs[0] if len(set(costs)) == 1 else ', then '.join(costs)}"


def _slide(points: Sequence[Sequence[float]]) -> str:
    (ratio, commission), *later = points
    steps = "".join(f" to {_rate(commission)} at {_rate(ratio)}" for ratio, commission in later)
    return f"Commission slides from {_rate(commission)} at a loss ratio of {_rate(ratio)}{steps}"


#: The terms that stand alone, in the order in which they are said.
_WORDS: dict[str, Callable[[Any], str]] = {
    "perils": lambda perils: f"For {_all(perils)} losses only",
    "inuring": lambda names: "Net of " + _all([f"'{name}'" for name in names]),
    "profile": lambda bands: f"Premium is ceded by a risk profile of {len(bands):,} band{'s' * (len(bands) > 1)}",
    "franchise": lambda amount: f"Franchise of {_amount(amount)} each event",
    "event_deductible": lambda amount: f"Deductible of {_amount(amount)} each event",
    "event_cap": lambda amount: f"An event counts for at most {_amount(amount)}",
    "event_limit": lambda amount: f"Event limit of {_amount(amount)}",
    "aggregate_deductible": lambda amount: f"Annual aggregate deductible of {_amount(amount)}",
    "reinstatements": _reinstatements,
    "aggregate_limit": lambda amount: f"Annual aggregate limit of {_amount(amount)}",
    "loss_ratio_cap": lambda ratio: f"Ceded loss ratio capped at {_rate(ratio)}",
    "price": lambda amount: f"Fixed premium of {_amount(amount)}",
    "rate_on_line": lambda rate: f"Rate on line of {_rate(rate)}",
    "rate": lambda rate: f"Adjustable at {_rate(rate)} of subject premium",
    "minimum_premium": lambda amount: f"Minimum premium of {_amount(amount)}",
    "sliding_scale": _slide,
}
#: The terms that are said together with others.
_COMBINED = (
    *("name", "kind", "of", "attachment", "limit", "retention", "surplus_lines", "subject_premium", "commission"),
    *("profit_commission", "reinsurer_margin", "corridor", "corridor_share"),
    *("share", "min_share", "max_share", "all_or_nothing"),
)


def in_words(cover: Cover) -> str:
    """Every term that it has. Amounts are at 100%."""
    said = [_heading(cover)]
    for term, words in _WORDS.items():
        value = getattr(cover, term)
        # A price of 0 and an empty list of reinstatements are terms. Any other such value is none.
        if value or (value is not None and term in ("price", "rate_on_line", "rate", "reinstatements")):
            said.append(words(value))
        elif term == "reinstatements" and _reinstates_freely(cover):
            said.append("Free reinstatements" if cover.aggregate_limit else "Free and unlimited reinstatements")
    # A clause that is added later is listed by its keyword until it has words of its own.
    for term in (field.name for field in fields(cover) if field.name not in (*_WORDS, *_COMBINED)):
        if (value := getattr(cover, term)) is not None:
            said.append(f"{term.replace('_', ' ').capitalize()}: {value}")
    return ". ".join([*said, *_proportional(cover), *_choice(cover)]) + "."


def _reinstates_freely(cover: Cover) -> bool:
    return cover.kind in ("risk_xl", "occurrence_xl") and cover.limit != math.inf


def _heading(cover: Cover) -> str:
    lines = protected(cover)
    if cover.retention is not None and cover.surplus_lines is not None:
        size = f"{_amount(cover.surplus_lines)} line{'' if cover.surplus_lines == 1 else 's'}"
        capacity = _amount(cover.surplus_lines * cover.retention)
        return f"Surplus on {lines}: {size} over a retention of {_amount(cover.retention)}, a capacity of {capacity}"
    if cover.attachment is None or cover.limit is None:
        return f"{cover.treaty.noun.capitalize()} of {lines}"
    band = f"{_amount(cover.limit)} xs {_amount(cover.attachment)}"
    if isinstance(cover.limit, str) or isinstance(cover.attachment, str):
        band += " (percentages of subject premium)"
    if cover.treaty.aggregate:
        kind = "Stop loss" if cover.treaty.takes_yearly else "Catastrophe aggregate"
        return f"{kind} on {lines}: {band} in the year"
    if cover.treaty.risk_threshold is not None:
        return f"Per-risk excess of loss on {lines}: {band} each risk"
    return f"Catastrophe excess of loss on {lines}: {band} each event"


def _proportional(cover: Cover) -> Iterator[str]:
    if not cover.treaty.cedes_premium:
        return
    if cover.sliding_scale is None:
        yield f"Commission of {_rate(cover.commission)}" if cover.commission else "No ceding commission"
    if cover.profit_commission:
        margin = f", after a reinsurer's margin of {_rate(cover.reinsurer_margin)}" if cover.reinsurer_margin else ""
        yield f"Profit commission of {_rate(cover.profit_commission)}{margin}"
    if cover.corridor is not None:
        part = "all" if cover.corridor_share in (None, 1) else _rate(cover.corridor_share or 0.0)
        low, high = map(_rate, cover.corridor)
        yield f"Loss corridor: the insurer takes back {part} of the loss between loss ratios of {low} and {high}"
    if cover.inuring or cover.subject_premium:
        yield f"Cedes premium {'after' if cover.subject_premium == 'net' else 'before'} the cost of inuring layers"


def _choice(cover: Cover) -> Iterator[str]:
    least, most = _rate(cover.least_share), _rate(cover.max_share)
    if least == most:
        yield f"The share is fixed at {most}"
    elif cover.all_or_nothing:
        yield f"The share is {most} or nothing"
    elif (cover.least_share, cover.max_share) != (0, 1):
        yield f"The share may be from {least} to {most}"
