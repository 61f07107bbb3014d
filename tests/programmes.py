"""A book of fires and storms, and a programme on it with every kind of cover and every term."""

from dataclasses import replace

import numpy as np
import pandas as pd

import linemix as lm

PROFILE = pd.DataFrame({"sum_insured": [2.0, 10.0, 30.0], "premium": [50.0, 30.0, 20.0]})


def losses(years):
    """The events and the attritional losses."""
    rng, rows = np.random.default_rng(5), []
    for year in range(years):
        for number in range(rng.poisson(3)):
            insured = rng.choice(PROFILE["sum_insured"])
            rows.append((year, number, "Commercial", insured * rng.uniform(0.05, 1), "fire", insured))
        for number in range(100, 100 + rng.poisson(0.8)):
            size = min(12 * rng.pareto(1.5), 600)
            rows += [
                (year, number, line, size * part, "wind", np.nan) for line, part in (("Home", 0.7), ("Commercial", 0.3))
            ]
    events = pd.DataFrame(rows, columns=["year", "event", "line", "loss", "peril", "sum_insured"])
    means = {"Home": 40, "Commercial": 28, "Motor": 100}
    return events, pd.DataFrame({line: rng.gamma(40, mean / 40, years) for line, mean in means.items()})


def book(years=200):
    events, attritional = losses(years)
    return lm.Book.from_events(
        events,
        scenarios=attritional,
        premium={"Home": 100, "Commercial": 100, "Motor": 150},
        group={"Home": "Property", "Commercial": "Property", "Motor": "Casualty"},
        loss_discount={"Home": 0.98, "Commercial": 0.95, "Motor": 0.9},
        expense_ratio=0.28,
    )


def covers():
    risk = {"of": "Commercial", "perils": "fire", "inuring": ["Surplus"], "share": 1}
    cat = {"of": "Property", "perils": "wind", "inuring": ["Surplus"]}
    first = lm.Cover("Cat 1", "occurrence_xl", attachment=20, limit=30, rate=0.03, minimum_premium=4.5, share=1, **cat)
    return [
        lm.Cover(
            *("Motor QS", "quota_share"),
            of="Motor",
            sliding_scale=[[0.55, 0.35], [0.7, 0.22]],
            corridor=[0.8, 0.9],
            corridor_share=0.5,
            loss_ratio_cap=1.2,
            event_cap=77,
            subject_premium="net",
            share=0.3,
            max_share=0.5,
        ),
        lm.Cover(
            *("Surplus", "surplus"),
            of="Commercial",
            retention=5,
            surplus_lines=4,
            profile=PROFILE,
            commission=0.32,
            profit_commission=0.2,
            reinsurer_margin=0.075,
            share=0.5,
            min_share=0.5,
            max_share=0.5,
        ),
        lm.Cover(
            "Risk 8 xs 4", "risk_xl", attachment=4, limit=8, rate=0.09, event_limit=16, aggregate_limit=40, **risk
        ),
        replace(first, reinstatements=[1.0]),
        replace(first, name="Back-up", rate=0.002, minimum_premium=None, aggregate_deductible=60, reinstatements=[]),
        lm.Cover(
            "Cat 2",
            "occurrence_xl",
            attachment=50,
            limit=100,
            rate_on_line=0.05,
            reinstatements=[1, 0],
            share=0.8,
            **cat,
        ),
        lm.Cover("Cat top", "occurrence_xl", attachment=150, limit=np.inf, price=3, all_or_nothing=True, **cat),
        lm.Cover(
            *("Cat agg", "aggregate_xl"),
            of="Property",
            perils="wind",
            inuring=["Cat 1", "Back-up", "Cat 2", "Cat top"],
            attachment=25,
            limit=20,
            franchise=3,
            event_deductible=1,
            event_cap=19,
            price=0.6,
        ),
        lm.Cover(
            "Stop loss", "aggregate_xl", of="Motor", inuring=["Motor QS"], attachment="80%", limit="25%", rate=0.008
        ),
    ]
