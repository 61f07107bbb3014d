"""The terms of ``docs/treaties.md``, worked out a year and a claim at a time. It shares no code with the engine."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

PROPORTIONAL = ("quota_share", "surplus")


class Claim(NamedTuple):
    """A loss at today's size. One that belongs to no event has no ``event`` and no ``risk``."""

    line: int
    loss: float
    peril: str = "attritional"
    event: int | None = None
    risk: tuple | None = None
    sum_insured: float = math.nan


@dataclass
class Account:
    """One cover at 100%. ``premiums`` is by line, and each of the lists after it is by year."""

    subject: float
    premium: float
    premiums: list
    parts: list = field(default_factory=list)
    recovered: list = field(default_factory=list)
    commission: list = field(default_factory=list)
    reinstatement: list = field(default_factory=list)
    exhausted: list = field(default_factory=list)
    ran_out: list = field(default_factory=list)


def by_loop(book, covers, scale, shares):
    """Each year's recoveries by cover and line at the given shares, and each line's net loss, one claim at a time."""
    loop = Loop(book, covers, scale, shares)
    return {cover.name: loop.recovered(cover) for cover in covers}, loop.net()


def lay(loss, attachment, limit):
    return min(max(loss - attachment, 0), limit)


def claims_by_year(book):
    """Each year's claims, with the events in the order in which they happen."""
    rest = book.losses.columns(np.arange(len(book.terms))).tolist()
    years = [[] for _ in rest]
    if book.events is not None:
        rows, year_of = book.events.in_rows, book.events.year.tolist()
        for row in np.argsort(rows.occurrence, kind="stable").tolist():
            event, line, loss = int(rows.occurrence[row]), int(rows.line[row]), float(rows.loss[row])
            named = rows.label is not None and rows.label[row] >= 0
            risk = (event, "named", int(rows.label[row])) if named else (event, "row", row)
            insured = math.nan if rows.sum_insured is None else float(rows.sum_insured[row])
            years[year_of[event]].append(Claim(line, loss, rows.perils[rows.peril[row]].lower(), event, risk, insured))
            rest[year_of[event]][line] -= loss
    return [claims + [Claim(*each) for each in enumerate(left)] for claims, left in zip(years, rest, strict=True)]


def is_catastrophe_aggregate(cover):
    if cover.kind != "aggregate_xl":
        return False
    if cover.perils is not None:
        return "attritional" not in perils_of(cover)
    return any(term is not None for term in (cover.franchise, cover.event_deductible, cover.event_cap))


def perils_of(cover):
    return {peril.lower() for peril in ([cover.perils] if isinstance(cover.perils, str) else cover.perils)}


class Loop:
    """A programme at one mix and one set of shares. What a cover pays is held as a part of each gross claim."""

    def __init__(self, book, covers, scale, shares):
        self.book, self.covers, self.scale = book, list(covers), np.asarray(scale).tolist()
        terms = book.terms
        self.share = {cover.name: share for cover, share in zip(covers, shares, strict=True)}
        self.lines = {cover.name: set(np.flatnonzero(terms.select(cover.of, "")).tolist()) for cover in covers}
        self.earned = terms.premium * scale * (1 - terms.price_slope * (np.asarray(scale) - 1))
        self.years, self.accounts = claims_by_year(book), {}
        for cover in sorted(covers, key=lambda cover: len(self.before(cover))):
            self.accounts[cover.name] = self._opened(cover)
            self._settle(cover)

    def before(self, cover):
        """The covers that inure to this one, and whatever inures to those."""
        names = set()
        for other in self.covers:
            if other.name in cover.inuring and self.lines[other.name] & self.lines[cover.name]:
                names |= {other.name, *(each.name for each in self.before(other))}
        return [other for other in self.covers if other.name in names]

    def recovered(self, cover):
        """By year and line, at its share."""
        return self.share[cover.name] * np.array(self.accounts[cover.name].recovered)

    def spend(self):
        """What the covers cost at the outset: their premiums, less the commission that even the worst year earns."""
        return sum(
            self.share[cover.name] * self.accounts[cover.name].premium * (1 - commission_rate(cover, math.inf))
            for cover in self.covers
        )

    def net(self):
        """By year and line: discounted losses kept, expenses and the cost of covers, less premium."""
        terms = self.book.terms
        gross = self.book.losses.columns(np.arange(len(terms))) * np.array(self.scale)
        net = terms.loss_discount * gross - (1 - terms.expense_ratio) * self.earned
        for cover in self.covers:
            account, share, best = self.accounts[cover.name], self.share[cover.name], commission_rate(cover, 0)
            recovered = np.array(account.recovered)
            if cover.kind in PROPORTIONAL:
                outset = np.array(account.premiums) * (1 - best)
                later = [best * account.premium - commission for commission in account.commission]
            else:
                weights = self.book.losses.probabilities() @ recovered
                if not weights.any():
                    weights = terms.premium * np.array(self.scale) * terms.select(cover.of, "")
                if not weights.any():
                    weights = terms.select(cover.of, "")
                outset, later = account.premium * weights / weights.sum(), account.reinstatement
            for year, amounts in enumerate(recovered):
                charged = later[year] * amounts / (amounts.sum() or 1)
                net[year] += share * (outset + charged - terms.loss_discount * amounts)
        return net

    def kept(self, year, covers):
        """Each claim of a year, with what is left of it in money after some covers."""
        paid = [(self.share[cover.name], self.accounts[cover.name].parts[year]) for cover in covers]
        return [
            (claim, self._size(claim) * (1 - sum(share * parts.get(place, 0) for share, parts in paid)))
            for place, claim in enumerate(self.years[year])
        ]

    def _size(self, claim):
        return claim.loss * self.scale[claim.line]

    def _opened(self, cover):
        first = self.before(cover)
        if cover.kind in PROPORTIONAL and cover.subject_premium != "net":
            first = [other for other in first if other.kind in PROPORTIONAL]
        subject = []
        for line, earned in enumerate(self.earned):
            spent = sum(self.share[other.name] * self.accounts[other.name].premiums[line] for other in first)
            subject.append(max(earned - spent, 0) if line in self.lines[cover.name] else 0)
        total = sum(subject)
        if cover.kind in PROPORTIONAL:
            ceded = [amount and amount * self._ceded_part(cover, line) for line, amount in enumerate(subject)]
            return Account(total, sum(ceded), ceded)
        if cover.rate is not None:
            price = max(cover.rate * total, cover.minimum_premium or 0)
        else:
            price = cover.price if cover.rate_on_line is None else cover.rate_on_line * money(cover.limit, total)
        return Account(total, price, [price * amount / (total or 1) for amount in subject])

    def _ceded_part(self, cover, line):
        """Of a line's premium, and of any loss with no sum insured."""
        if cover.kind == "quota_share":
            return 1
        name = self.book.terms.names[line]
        bands = [(insured, premium) for insured, premium, *of in cover.profile if of in ([], [name])]
        ceded = sum(premium * surplus_part(cover, insured) for insured, premium in bands)
        return ceded / sum(premium for _, premium in bands)

    def _reaches(self, cover, claim):
        if claim.line not in self.lines[cover.name]:
            return False
        if cover.perils is not None:
            return claim.peril in perils_of(cover)
        on_events = cover.kind in ("risk_xl", "occurrence_xl") or is_catastrophe_aggregate(cover)
        return claim.event is not None or not on_events

    def _settle(self, cover):
        account = self.accounts[cover.name]
        first = [(self.share[other.name], self.accounts[other.name].parts) for other in self.before(cover)]
        by_line = {line: self._ceded_part(cover, line) for line in self.lines[cover.name] if cover.kind == "surplus"}
        for year, claims in enumerate(self.years):
            parts = {
                place: 1 - sum(share * paid[year].get(place, 0) for share, paid in first)
                for place, claim in enumerate(claims)
                if self._reaches(cover, claim)
            }
            losses = _Losses(claims, parts, self.scale)
            if cover.kind in PROPORTIONAL:
                _proportional(cover, account, losses, by_line)
            elif cover.kind == "aggregate_xl":
                _aggregate(cover, account, losses)
            else:
                _on_risks_or_events(cover, account, losses)
            recovered = [0.0] * len(self.scale)
            for place, part in parts.items():
                recovered[claims[place].line] += part * self._size(claims[place])
            account.parts.append(parts)
            account.recovered.append(recovered)


class _Losses:
    """One year's claims as a cover sees them. Each term cuts down ``parts``, pro rata, to what it lets through."""

    def __init__(self, claims, parts, scale):
        self.claims, self.parts, self.scale = claims, parts, scale

    def groups(self, key):
        found = {}
        for place in self.parts:
            if (value := getattr(self.claims[place], key)) is not None:
                found.setdefault(value, []).append(place)
        return list(found.values())

    def total(self, places, today=False):
        return sum(
            self.parts[place] * self.claims[place].loss * (1 if today else self.scale[self.claims[place].line])
            for place in places
        )

    def cut(self, places, term, today=False):
        """Returns the loss that the term saw."""
        loss = self.total(places, today)
        # Claims on lines that are not written cede the part that the smallest loss would.
        seen = loss or 1e-100
        ratio = term(seen) / seen
        for place in places:
            self.parts[place] *= ratio
        return loss


def money(term, subject):
    return float(term.rstrip("%")) / 100 * subject if isinstance(term, str) else term


def surplus_part(cover, sum_insured):
    return lay(sum_insured, cover.retention, cover.retention * cover.surplus_lines) / sum_insured


def commission_rate(cover, ratio):
    rate = cover.commission or 0
    if cover.sliding_scale is not None:
        points = cover.sliding_scale
        rate = points[0][1] if ratio <= points[0][0] else points[-1][1]
        for (low, high_rate), (high, low_rate) in pairwise(points):
            if low < ratio <= high:
                rate = high_rate + (low_rate - high_rate) * (ratio - low) / (high - low)
    return rate + (cover.profit_commission or 0) * max(0, 1 - ratio - rate - (cover.reinsurer_margin or 0))


def _or_unlimited(term):
    return math.inf if term is None else term


def _event_terms(cover, losses):
    def counted(loss):
        if cover.franchise is not None and loss < cover.franchise:
            return 0
        if cover.event_deductible is not None:
            loss = max(loss - cover.event_deductible, 0)
        return min(loss, _or_unlimited(cover.event_cap), _or_unlimited(cover.event_limit))

    for event in losses.groups("event"):
        losses.cut(event, counted)


def _proportional(cover, account, losses, by_line):
    def ceded(loss):
        if cover.corridor is not None:
            low, high = (ratio * account.premium for ratio in cover.corridor)
            loss -= (1 if cover.corridor_share is None else cover.corridor_share) * lay(loss, low, high - low)
        return loss if cover.loss_ratio_cap is None else min(loss, cover.loss_ratio_cap * account.premium)

    if cover.kind == "surplus":
        for place in losses.parts:
            claim = losses.claims[place]
            known = not math.isnan(claim.sum_insured)
            losses.parts[place] *= surplus_part(cover, claim.sum_insured) if known else by_line[claim.line]
    _event_terms(cover, losses)
    loss = ceded(losses.cut(list(losses.parts), ceded))
    account.commission.append(account.premium and account.premium * commission_rate(cover, loss / account.premium))


def _aggregate(cover, account, losses):
    attachment, limit = money(cover.attachment, account.subject), money(cover.limit, account.subject)
    _event_terms(cover, losses)
    loss = losses.cut(list(losses.parts), lambda loss: lay(loss, attachment, limit))
    account.reinstatement.append(0)
    account.exhausted.append(loss >= attachment + limit)
    account.ran_out.append(loss >= attachment + limit)


def _on_risks_or_events(cover, account, losses):
    def layer(loss):
        return lay(loss, cover.attachment, cover.limit)

    if cover.kind == "risk_xl":
        seen = [losses.cut(risk, layer, today=True) for risk in losses.groups("risk")]
        _event_terms(cover, losses)
    else:
        _event_terms(cover, losses)
        seen = [losses.cut(event, layer) for event in losses.groups("event")]

    most = math.inf if cover.reinstatements is None else cover.limit * (1 + len(cover.reinstatements))
    most = most if cover.aggregate_limit is None else cover.aggregate_limit
    deductible, used = cover.aggregate_deductible or 0, 0
    for event in losses.groups("event"):
        left = most - used
        loss = losses.cut(event, lambda loss, deductible=deductible, left=left: lay(loss, deductible, left))
        used = min(used + lay(loss, deductible, left), most)
        deductible = max(deductible - loss, 0)

    restored = [rate * lay(used, k * cover.limit, cover.limit) for k, rate in enumerate(cover.reinstatements or ())]
    account.reinstatement.append(account.premium * sum(restored) / cover.limit)
    account.exhausted.append(any(loss >= cover.attachment + cover.limit for loss in seen))
    account.ran_out.append(used >= most * (1 - 1e-12))
