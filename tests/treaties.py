"""Small books with events, random programmes on them, and a plain year-by-year loop to check recoveries against."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from allocation.scenarios.events import Events

INSCO = {
    "A": [15, 15, 5, 7, 13, 5, 15, 26, 17, 16],
    "B": [7, 13, 20, 33, 20, 27, 16, 19, 8, 20],
    "C": [0, 0, 11, 0, 7, 8, 9, 10, 40, 64],
}


def insco():
    """The example company of the Casualty Actuarial Society's Capital Modeling Monograph, Table 2.1."""
    return Book.from_scenarios(np.array(list(INSCO.values())).T, names=list(INSCO), premium=[13.9, 18.7, 19.6])


def event_book(attritional, events, year, sparse=False, **terms):
    yearly = np.array(attritional, dtype=float)
    np.add.at(yearly, year, events)
    names = list("ABCDEFGH"[: yearly.shape[1]])
    book = Book.from_scenarios(sp.csr_array(yearly) if sparse else yearly, names=names, **terms)
    return replace(book, events=Events(sp.csr_array(np.array(events, dtype=float)), np.array(year, dtype=np.intp)))


def random_book(rng, years=30, lines=4, **terms):
    year = np.repeat(np.arange(years), rng.poisson(2, years))
    events = rng.pareto(2, (len(year), lines)) * 8 * (rng.random((len(year), lines)) < 0.7)
    terms = {
        "premium": rng.uniform(25, 40, lines),
        "expense_ratio": rng.uniform(0.1, 0.3, lines),
        "loss_discount": rng.uniform(0.8, 1, lines),
        "price_slope": rng.uniform(0, 0.1, lines),
        "weights": rng.uniform(0.1, 1, years) if rng.random() < 0.5 else None,
        "segment": rng.integers(1, 13, lines),
        "sparse": rng.random() < 0.3,
    } | terms
    return event_book(rng.gamma(4, 2, (years, lines)), events, year, **terms)


def random_programme(rng, book, count=5):
    """Covers of every kind, inuring at random, and shares that count no loss twice."""
    while True:
        covers = []
        for index in range(count):
            kind = rng.choice(["quota_share", "occurrence_xl", "aggregate_xl"], p=[0.25, 0.5, 0.25])
            terms = {"commission": rng.uniform(0, 0.4)}
            if kind != "quota_share":
                terms = {"attachment": rng.uniform(0, 25), "limit": rng.uniform(2, 25), "price": rng.uniform(0, 5)}
            if kind == "occurrence_xl":
                terms["reinstatements"] = [None, [], [1.0], [1.0, 0.5]][rng.integers(4)]
                terms["aggregate_deductible"] = rng.choice([0, rng.uniform(0, 10)])
            of = rng.choice(book.terms.names, rng.integers(1, len(book.terms) + 1), replace=False).tolist()
            inuring = [cover.name for cover in covers if rng.random() < 0.6]
            covers.append(Cover(f"Cover {index}", kind, of=of, inuring=inuring, **terms))
        try:
            programme = Programme(book, [covers[index] for index in rng.permutation(count)])
        except InputError:
            continue
        shares = rng.uniform(0.2, 1, count) * (rng.random(count) < 0.85)
        while any(overlap.taken(shares) > 1 for overlap in programme.overlaps):
            shares *= 0.95
        return programme, shares


def by_loop(book, covers, scale, shares):
    """Each year's recoveries by cover and line at the given shares, and each line's net loss, one claim at a time."""
    terms, yearly = book.terms, book.losses.columns(np.arange(len(book.terms))) * scale
    share = {cover.name: value for cover, value in zip(covers, shares, strict=True)}
    lines = {cover.name: terms.select(cover.of, "") for cover in covers}

    def before(cover):
        direct = [
            other for other in covers if other.name in cover.inuring and (lines[other.name] & lines[cover.name]).any()
        ]
        return {other.name for other in direct}.union(*map(before, direct))

    ordered = sorted(covers, key=lambda cover: len(before(cover)))
    recovered = {cover.name: np.zeros(yearly.shape) for cover in covers}
    reinstating = np.zeros(yearly.shape)
    for year, total in enumerate(yearly):
        events = np.zeros((0, len(scale)))
        if book.events is not None:
            events = book.events.losses[np.flatnonzero(book.events.year == year)].toarray() * scale
        on_event = {}
        for cover in ordered:
            name, first = cover.name, before(cover)
            subject = (total - sum(recovered[other][year] for other in first)) * lines[name]
            if cover.kind == "aggregate_xl":
                paid = min(max(subject.sum() - cover.attachment, 0), cover.limit)
                recovered[name][year] = share[name] * paid * subject / (subject.sum() or 1)
                continue
            each = (events - sum(on_event.get(other, 0) for other in first)) * lines[name]
            if cover.kind == "quota_share":
                on_event[name], recovered[name][year] = share[name] * each, share[name] * subject
                continue
            paid, premium = _occurrences(cover, each.sum(axis=1))
            on_event[name] = share[name] * each * (paid / np.where(paid > 0, each.sum(axis=1), 1))[:, None]
            recovered[name][year] = on_event[name].sum(axis=0)
            reinstating[year] += premium * recovered[name][year] / (paid.sum() or 1)

    earned, cost, ceded = terms.premium * scale * (1 - terms.price_slope * (scale - 1)), np.zeros(len(scale)), {}
    for cover in ordered:
        name = cover.name
        if cover.kind == "quota_share":
            ceded[name] = share[name] * lines[name] * (earned - sum(ceded.get(other, 0) for other in before(cover)))
            cost += ceded[name] * (1 - cover.commission)
        elif share[name]:
            expected = book.losses.probabilities() @ recovered[name]
            weights = expected if expected.any() else terms.premium * scale * lines[name]
            cost += share[name] * cover.price * weights / weights.sum()
    kept = yearly - sum(recovered.values())
    return recovered, terms.loss_discount * kept + reinstating + cost - (1 - terms.expense_ratio) * earned


def _occurrences(cover, losses):
    deductible = cover.aggregate_deductible or 0
    left = np.inf if cover.reinstatements is None else cover.limit * (1 + len(cover.reinstatements))
    payments = []
    for loss in losses:
        in_layer = min(max(loss - cover.attachment, 0), cover.limit)
        kept = min(in_layer, deductible)
        deductible -= kept
        payments.append(min(in_layer - kept, left))
        left -= payments[-1]
    used, premium = sum(payments), 0
    for rate in cover.reinstatements or ():
        restored = min(used, cover.limit)
        premium += cover.price * rate * restored / cover.limit
        used -= restored
    return np.array(payments), premium
