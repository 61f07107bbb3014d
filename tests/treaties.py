"""Small books with events, and random programmes on them to check against the plain loop."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from allocation.scenarios.events import Events
from tests.treaty_loop import by_loop as by_loop

PERILS = ["fire", "wind", "flood"]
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


def rich_tables(rng, years=20, lines=4):
    """Claims and attritional losses. Events mix perils, risks span lines, and some have no id or no sum insured."""
    names, rows = list("ABCDEFGH"[:lines]), []
    for year in range(1, years + 1):
        for event in rng.permutation(9)[: max(rng.poisson(2), year == 1)]:
            time, usual = rng.random(), rng.choice(PERILS)
            for risk in range(1 + rng.poisson(1.5)):
                label = f"Risk {risk}" if rng.random() < 0.75 else None
                insured = rng.uniform(2, 60) if rng.random() < 0.8 else np.nan
                for line in rng.choice(names, 1 + rng.poisson(0.6)):
                    peril = usual if rng.random() < 0.8 else rng.choice(PERILS)
                    rows.append((year, event, time, str(line), 6 * rng.pareto(2.2), str(peril), label, insured))
    rows += [(1, 9, 1.0, line, rng.uniform(1, 9), peril, None, 25.0) for line in names for peril in PERILS]
    claims = pd.DataFrame(rows, columns=["year", "event", "time", "line", "loss", "peril", "risk", "sum_insured"])
    attritional = pd.DataFrame(rng.gamma(4, 2, (years, lines)), index=range(1, years + 1), columns=names)
    return claims.iloc[rng.permutation(len(claims))], attritional


def rich_book(rng, years=20, lines=4, **terms):
    claims, attritional = rich_tables(rng, years, lines)
    terms = {
        "premium": rng.uniform(25, 40, lines),
        "expense_ratio": rng.uniform(0.1, 0.3, lines),
        "loss_discount": rng.uniform(0.8, 1, lines),
        "price_slope": rng.uniform(0, 0.1, lines),
        "weights": rng.uniform(0.1, 1, years) if rng.random() < 0.5 else None,
    } | terms
    return Book.from_events(claims, scenarios=attritional, **terms)


def rich_terms(rng, kind, of):
    """Terms of one kind, each there or not at random, and sized so that they bite on a ``rich_book``."""

    def maybe(chance=0.4, **terms):
        return terms if rng.random() < chance else {}

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    between = rng.uniform
    perils = PERILS if kind in ("risk_xl", "occurrence_xl") else [*PERILS, "attritional"]
    terms = maybe(0.35, perils=rng.choice(perils, rng.integers(1, len(perils) + 1), replace=False).tolist())
    if kind in ("quota_share", "surplus"):
        points = rng.integers(2, 5)
        slide = np.column_stack([np.sort(between(0.1, 1, points)), -np.sort(-between(0.05, 0.45, points))])
        terms |= one_of({}, {"commission": between(0, 0.4)}, {"sliding_scale": slide.tolist()})
        terms |= maybe(profit_commission=between(0.1, 0.5), **maybe(0.6, reinsurer_margin=between(0, 0.2)))
        corridor = np.cumsum(between(0.1, 0.5, 2)).tolist()
        terms |= maybe(0.3, corridor=corridor, **maybe(0.6, corridor_share=between(0.2, 1)))
        terms |= maybe(0.3, loss_ratio_cap=corridor[1] + between(0, 0.3)) | maybe(0.3, event_cap=between(3, 25))
        terms |= one_of({}, {"subject_premium": "gross"}, {"subject_premium": "net"}, {"subject_premium": "net"})
        if kind == "surplus":
            bands = pd.DataFrame({"line": np.repeat(of, 3), "sum_insured": np.tile([3.0, 18, 50], len(of))})
            bands["premium"] = between(1, 10, len(bands))
            profile = one_of(bands, bands.drop(columns="line").head(3))
            terms |= {"retention": between(3, 15), "surplus_lines": between(1, 6), "profile": profile}
        return terms

    size = {"risk_xl": 8, "occurrence_xl": 18, "aggregate_xl": 12 * len(of)}[kind]
    terms |= {"attachment": between(0, size), "limit": between(0.1 * size, size)}
    rate = {"rate": between(0.01, 0.12)} | maybe(minimum_premium=between(0, 2 * len(of)))
    terms |= one_of({"price": between(0, 5)}, {"rate_on_line": between(0.05, 0.4)}, rate, rate)
    if kind == "aggregate_xl":
        terms |= maybe(attachment=f"{between(5, 60):.2f}%", limit=f"{between(5, 40):.2f}%")
        if "attritional" not in terms.get("perils", ()):
            terms |= one_of({}, {}, {"franchise": between(2, 10)}, {"event_deductible": between(1, 6)})
        terms |= maybe(0.3, event_cap=between(10, 25))
    else:
        terms |= one_of({}, {"reinstatements": []}, {"reinstatements": [1.0]}, {"reinstatements": [0.0, 1.25, 0.5]})
        terms |= maybe(0.3, aggregate_deductible=between(0, size / 2))
        terms |= maybe(0.3, aggregate_limit=terms["limit"] * between(1, 1 + len(terms.get("reinstatements", "two"))))
        if kind == "risk_xl":
            terms |= maybe(event_limit=terms["limit"] * between(1, 2))
        else:
            terms |= maybe(0.3, franchise=terms["attachment"] + between(0, 8))
    if not {"rate_on_line", "reinstatements", "event_limit", "aggregate_limit"} & set(terms):
        terms |= maybe(0.15, limit=np.inf)
    return terms


def rich_programme(rng, book, count=5):
    """Covers with every kind of term, inuring at random, and shares that count no loss twice."""
    kinds = ["quota_share", "surplus", "risk_xl", "occurrence_xl", "aggregate_xl"]
    while True:
        covers = []
        for index in range(count):
            kind = str(rng.choice(kinds))
            of = rng.choice(book.terms.names, rng.integers(1, len(book.terms) + 1), replace=False).tolist()
            inuring = [cover.name for cover in covers if rng.random() < (0.2 if cover.kind == "aggregate_xl" else 0.6)]
            covers.append(Cover(f"Cover {index}", kind, of=of, inuring=inuring, **rich_terms(rng, kind, of)))
        try:
            programme = Programme(book, [covers[index] for index in rng.permutation(count)])
        except InputError as error:
            if "cannot recover before" not in str(error) and "A second surplus stacks" not in str(error):
                raise
            continue
        shares = np.minimum(rng.uniform(0.2, 1.15, count), 1) * (rng.random(count) < 0.85)
        while any(overlap.taken(shares) > 1 for overlap in programme.overlaps):
            shares *= 0.95
        return programme, shares
