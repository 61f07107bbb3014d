"""Signs that a cover was entered as something other than the treaty that was meant."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from allocation.core.cautions import Decisive
from allocation.core.wording import figure, listing, money, percent
from allocation.reinsurance.account import Account
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.treaties.layers import Layer, OccurrenceXL, RiskXL
from allocation.reinsurance.treaties.proportional import Surplus

#: Beside a term that is a percentage, an amount of money up to this may be a loss ratio without its sign.
_LIKE_A_RATIO = 2
#: No layer costs both this part of its lines' premium and this many times its expected recovery.
_MUCH_OF_PREMIUM, _DEAR = 0.25, 5
#: No limit is this many times its lines' premium and expected loss together.
_VAST = 500


def doubts(programme: Programme, covers: Sequence[int]) -> list[str]:
    """Warnings about these covers, at 100% and on today's plan. One on new lines alone is seen on their full size."""
    terms = programme.book.terms
    today, entered = (Account(programme, scale, programme.placed) for scale in (terms.today, np.ones(len(terms))))
    accounts = {at: entered if programme.on_new_lines[at] else today for at in covers}
    # A slip in one cover's terms can make bargains of those after it, so slips come first.
    kinds = (_too_dear, _out_of_reach, _mixed_units, _odd_reinstatements, _risks_added_up, _events_as_risks)
    every = (*kinds, _bargain, _surplus, _whole_premium)
    return [said for doubt in every for at, account in accounts.items() for said in doubt(account, at)]


def _too_dear(account: Account, index: int) -> Iterator[str]:
    inuring, figures = account.programme.inuring, account.at_100(index)
    if not isinstance(treaty := inuring.treaties[index], Layer):
        return
    limit = treaty.band.at(account.premiums.of(index).subject).width
    premium = float(account.programme.book.terms.premium @ (account.scale * inuring.lines[index]))
    if figures.premium > limit and figures.premium > 2 * figures.recovery:
        fault = f"more than its limit of {money(limit)}"
    elif figures.premium > _MUCH_OF_PREMIUM * premium > 0 and figures.premium > _DEAR * figures.recovery:
        fault = f"{percent(figures.premium / premium)} of its lines' premium"
    else:
        return
    yield (
        Decisive(
            f"'{treaty.name}' costs {money(figures.premium)}, which is {fault}, and expects to recover "
            f"{money(figures.recovery)}. Check the unit of its price and any minimum, and write half a per cent as "
            '"0.5%" '
            "or 0.005."
        )
    )


def _out_of_reach(account: Account, index: int) -> Iterator[str]:
    inuring, book = account.programme.inuring, account.programme.book
    treaty = inuring.treaties[index]
    size = float((book.terms.premium + np.abs(book.losses.mean)) @ inuring.lines[index])
    if account.at_100(index).recovery == 0:
        perils = "" if treaty.perils is None else ", and that its perils strike its lines"
        yield (
            f"'{treaty.name}' pays nothing in any scenario. Check that its terms are in the same unit as the "
            f"losses{perils}."
        )
    elif isinstance(treaty, Layer) and _VAST * size < treaty.band.width < np.inf:
        yield (
            f"The limit of '{treaty.name}' is {money(treaty.band.width)}, far beyond its lines' size. Check that it "
            "is in the same unit as the losses, or write inf for no limit."
        )


def _bargain(account: Account, index: int) -> Iterator[str]:
    treaty, figures, faults = account.programme.inuring.treaties[index], account.at_100(index), []
    recovery, cost = figures.present_value, figures.premium - figures.commission + figures.reinstatement_premium
    if recovery > cost * (1 + 10 * ROUNDING) and recovery > 0:
        faults.append(f"expects to recover {money(recovery)} for a cost of {money(cost)}")
    if not isinstance(treaty, Layer):
        advice = "Check its commission, and its lines' expected losses."
    else:
        advice = "Check its price, and that its terms are in the unit of the losses."
        if account.cession.mean((account.cession.recovered(index) <= 0).astype(np.float64)) == 0:
            faults.append("attaches every year")
        if treaty.aggregate and treaty.takes_yearly and account.programme.book.events is not None:
            advice += " Attritional losses count towards it: for a catastrophe aggregate, name its perils."
    if faults:
        yield Decisive(f"'{treaty.name}' may be too good to be true: it {', and '.join(faults)}. {advice}")


def _mixed_units(account: Account, index: int) -> Iterator[str]:
    cover = account.programme.covers[index]
    for ratio, other in permutations(("attachment", "limit")):
        amount = getattr(cover, other)
        if isinstance(getattr(cover, ratio), str) and not isinstance(amount, str) and 0 < amount <= _LIKE_A_RATIO:
            yield (
                f"The {ratio} of '{cover.name}' is a part of premium, but its {other} is {figure(amount)} in money. "
                f'If that is a part of premium too, write "{percent(amount)}".'
            )


def _odd_reinstatements(account: Account, index: int) -> Iterator[str]:
    cover = account.programme.covers[index]
    if cover.reinstatements and len(cover.reinstatements) == 1 and (rate := cover.reinstatements[0]) >= 2:
        yield (
            f"'{cover.name}' has one reinstatement, at {percent(rate)}. If {figure(rate)} is how many it has, list the "
            "rate of each: [1.0, 1.0] is two at 100%."
        )
    if cover.aggregate_limit is None or cover.reinstatements is None or not isinstance(cover.limit, float):
        return
    count, needed = len(cover.reinstatements), math.ceil(cover.aggregate_limit / cover.limit - ROUNDING) - 1
    if count < needed or any(cover.reinstatements[needed:]):
        effect = "The others are free" if count < needed else "The others are charged for, though they restore nothing"
        yield (
            f"The aggregate_limit of '{cover.name}' allows for {needed} reinstatement{'s' * (needed != 1)}, and it "
            f"lists {count}. {effect}. Check the two against the slip."
        )


def _risks_added_up(account: Account, index: int) -> Iterator[str]:
    treaty = account.programme.inuring.treaties[index]
    if isinstance(treaty, OccurrenceXL) and re.search(r"(?i)per[\s_-]?risk|\brisk[\s_-]?x", treaty.name):
        yield (
            f"'{treaty.name}' is an occurrence_xl, so it pays on the total of each event. For a layer on each risk, "
            'write kind = "risk_xl".'
        )


def _events_as_risks(account: Account, index: int) -> Iterator[str]:
    treaty, events = account.programme.inuring.treaties[index], account.programme.book.events
    if not isinstance(treaty, RiskXL) or treaty.perils is not None or events is None:
        return
    rows, pieces = events.in_rows, account.cession.pieces
    paid = pieces.large[account.cession.recovery(index).payments.pieces - pieces.years]
    # A risk is numbered by its first row.
    unnamed = paid if rows.label is None else paid[rows.label[pieces.parts.risk[paid]] < 0]
    if unnamed.size:
        perils = [events.perils[place] for place in np.unique(pieces.parts.peril[unnamed])]
        of = f", for {listing(perils)}" if len(events.perils) > 1 else ""
        yield (
            f"'{treaty.name}' takes each row of the events that names no risk as the loss of one risk{of}. If some "
            "rows are the totals of catastrophes, it recovers too much: name the perils that it covers."
        )


def _surplus(account: Account, index: int) -> Iterator[str]:
    inuring, book = account.programme.inuring, account.programme.book
    treaty, lines = inuring.treaties[index], inuring.lines[index]
    if not isinstance(treaty, Surplus) or book.events is None:
        return
    yield from treaty.profile.doubts(book.terms, lines)
    rows = book.events.in_rows
    assert rows.sum_insured is not None
    known = lines[rows.line] & ~np.isnan(rows.sum_insured)
    listed = float(rows.loss[known] @ book.losses.probabilities()[book.events.year[rows.occurrence[known]]])
    expected, premium = float(book.losses.mean @ lines), float(book.terms.premium @ lines)
    if expected > 0 and premium > 0 and listed < expected * (1 - 1e-6):
        yield (
            f"Under '{treaty.name}', {percent(1 - listed / expected)} of the expected loss has no sum insured. Where "
            f"the treaty covers it, it is ceded as the premium is: "
            f"{percent(float(inuring.taken[index] @ book.terms.premium) / premium)}, by the profile."
        )


def _whole_premium(account: Account, index: int) -> Iterator[str]:
    inuring = account.programme.inuring
    treaty = inuring.treaties[index]
    if treaty.cedes_premium and not (treaty.takes_yearly and inuring.perils[index].all()):
        yield (
            f"'{treaty.name}' cedes the premium for all perils, and recovers only on {listing(treaty.perils)}. If only "
            "those perils' premium is ceded, make them a line of their own."
        )
