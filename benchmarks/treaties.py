"""Value and choose 20 covers with real terms, on 100,000 years with 1,000,000 rows. The target is under 5 seconds.

    python -m benchmarks.treaties

The time runs from the event table in memory to the chosen programme. The worst of three seeds counts.
In the first programme, the covers that inure to others are placed and stay, so the choice is proven best. In the second
they are free too, and a net quota share and a stop loss stand on top of all the rest, so the search is local. That
one misses the target, and is timed to show by how much; the exit status is the first's.
"""

import platform
import time
from dataclasses import replace

import numpy as np
import pandas as pd

import linemix as lm

YEARS, STORMS, CLAIMS, TARGET = 100_000, 300_000, 400_000, 5.0
LINES = ["Homes", "Shops", "Factories", "Ships", "Cars", "Liability"]
PROPERTY = LINES[:3]
PLACED = {"share": 1, "min_share": 1}


def tables(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Storms that each strike two lines, claims on single risks, and yearly attritional losses."""
    rng = np.random.default_rng(seed)
    size, part = np.minimum(4 * rng.pareto(1.4, STORMS), 900), rng.uniform(0.2, 0.8, STORMS)
    first = rng.integers(3, size=STORMS)
    storms = {
        "year": np.tile(rng.integers(1, YEARS + 1, STORMS), 2),
        "event": np.tile(np.arange(STORMS), 2),
        "peril": np.tile(rng.choice(["wind", "quake", "hail"], STORMS, p=[0.5, 0.1, 0.4]), 2),
        "line": np.array(LINES)[np.r_[first, (first + rng.integers(1, 3, STORMS)) % 3]],
        "loss": np.r_[size * part, size * (1 - part)],
    }
    insured = rng.choice([2.0, 5, 10, 25, 50], CLAIMS, p=[0.4, 0.3, 0.15, 0.1, 0.05])
    claims = {
        "year": rng.integers(1, YEARS + 1, CLAIMS),
        "event": STORMS + np.arange(CLAIMS),
        "peril": "large",
        "line": rng.choice(LINES[1:], CLAIMS),
        "sum_insured": insured,
        "loss": insured * rng.beta(0.8, 2.5, CLAIMS),
    }
    events = pd.concat(map(pd.DataFrame, (storms, claims))).astype({"peril": "category", "line": "category"})
    attritional = rng.lognormal(np.log(55), 0.12, (YEARS, len(LINES)))
    return events, pd.DataFrame(attritional, index=range(1, YEARS + 1), columns=LINES)


def programme() -> list[lm.Cover]:
    """A surplus and a per-risk tower, two rival catastrophe towers, aggregates, quota shares and stop losses."""
    profile = [(2, 40), (5, 30), (10, 15), (25, 10), (50, 5)]
    risk = {"kind": "risk_xl", "perils": "large"}
    covers = [
        lm.Cover(
            "Surplus",
            "surplus",
            of="Factories",
            retention=10,
            surplus_lines=4,
            profile=profile,
            commission=0.36,
            **PLACED,
        ),
        lm.Cover(
            "Risk 1",
            **risk,
            of=PROPERTY,
            attachment=3,
            limit=7,
            event_limit=14,
            rate=0.004,
            inuring="Surplus",
            **PLACED,
        ),
        lm.Cover("Risk 2", **risk, of=PROPERTY, attachment=10, limit=40, rate=0.0015, inuring="Surplus"),
        lm.Cover("Ships per risk", **risk, of="Ships", attachment=5, limit=45, aggregate_limit=90, rate=0.008),
        lm.Cover(
            "Liability per risk", **risk, of="Liability", attachment=5, limit=45, reinstatements=[1, 1], rate=0.008
        ),
    ]
    cat = {"kind": "occurrence_xl", "of": PROPERTY, "perils": ["wind", "quake"], "inuring": "Risk 1"}
    for attachment, limit, rate in [(20, 30, 0.016), (50, 50, 0.009), (100, 150, 0.009), (250, 350, 0.008)]:
        for form, load, reinstatements in (("paid", 1.0, [1.0]), ("prepaid", 1.08, [0.0])):
            price = {"rate": rate * load, "minimum_premium": 230 * rate, "reinstatements": reinstatements}
            band = {"attachment": attachment, "limit": limit, "all_or_nothing": attachment == 250}
            covers.append(lm.Cover(f"Cat {limit} xs {attachment}, {form}", **cat, **band, **price))
    hail = {"kind": "aggregate_xl", "of": PROPERTY, "perils": "hail", "attachment": 20, "inuring": "Surplus"}
    ratios = {"kind": "stop_loss", "attachment": "75%", "limit": "40%", "rate_on_line": 0.02}
    return [
        *covers,
        lm.Cover("Hail, franchise", **hail, franchise=5, event_cap=200, limit=300, rate=0.014),
        lm.Cover("Hail, deductible", **hail, event_deductible=5, limit=300, rate=0.013),
        lm.Cover("Cars slide", "quota_share", of="Cars", sliding_scale=[[0.5, 0.42], [0.7, 0.3]], max_share=0.5),
        lm.Cover("Cars corridor", "quota_share", of="Cars", commission=0.38, corridor=[0.65, 0.7], max_share=0.5),
        lm.Cover("Ships quota", "quota_share", of="Ships", commission=0.3, profit_commission=0.25, event_cap=30),
        lm.Cover("Cars stop loss", **ratios, of="Cars"),
        lm.Cover("Liability stop loss", **ratios, of="Liability"),
    ]


def all_inuring() -> list[lm.Cover]:
    below = [replace(cover, min_share=0) for cover in programme()[:18]]
    net = {"subject_premium": "net", "commission": 0.33, "loss_ratio_cap": 1.5, "max_share": 0.3}
    return [
        *below,
        lm.Cover("Net quota", "quota_share", **net, inuring=[cover.name for cover in below]),
        lm.Cover("Stop loss", "stop_loss", attachment="80%", limit="30%", rate=0.003, inuring="Net quota"),
    ]


def main() -> int:
    print(f"{platform.processor() or platform.machine()}, Python {platform.python_version()}")
    worst = {"proven": 0.0, "all inuring": 0.0}
    for seed in range(3):
        events, attritional = tables(seed)
        for name, covers in zip(worst, (programme(), all_inuring()), strict=True):
            start = time.perf_counter()
            book = lm.Book.from_events(events, scenarios=attritional, premium=100, expense_ratio=0.3)
            result = lm.reinsure(
                book, covers=covers, risk="tvar 99%", cost_of_capital=0.1, limits=[lm.Limit("spend", max=30)]
            )
            seconds = time.perf_counter() - start
            worst[name] = max(worst[name], seconds)
            bought = sum(share > 0 for share in result.optimum.covers.values())
            print(
                f"seed {seed}, {name}: {seconds:.2f} s; {len(result.covers)} valued, {bought} bought; {result.status}"
            )
    for name, seconds in worst.items():
        verdict = "met" if seconds < TARGET else "missed"
        print(f"{name}: worst {seconds:.2f} s against a target of {TARGET:.0f} s: {verdict}")
    return int(worst["proven"] >= TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
