"""Figures for each treaty term. A published one is in its source, and a computed one uses the source's inputs.

Sources:

- Sundt (ASTIN Bulletin, 1991), as in github.com/gpitt71/gemact-code, gemact/vignette/Manuscript_code_blocks.ipynb
- CII M97 (2018), online.flipbuilder.com/bqsg/jsjl/files/basic-html/page128.html
- github.com/ActuarialNotes/Actuarial-Notes-Wiki, Concepts: Sliding Scale Commissions, Loss Corridors, Profit
  Commission and Quota Share
- reasuransi.com/2020/05/how-surplus-treaty-reinsurance-works.html
- Bear and Nemlick (PCAS, 1990), as restated in github.com/mynl/aggregate, docs/2_user_guides/2_x_re_pricing.rst
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import linemix as lm
from allocation.reinsurance.programme import Programme

ONE = np.ones(1)


def one_year(losses, events=None, attritional=0.0, premium=100, **columns):
    events = range(len(losses)) if events is None else events
    table = pd.DataFrame({"year": 1, "event": events, "line": "Property", "loss": losses, **columns})
    return lm.Book.from_events(table, scenarios=pd.DataFrame({"Property": [attritional]}, index=[1]), premium=premium)


def outcomes(losses, chances, premium=100):
    return lm.Book.from_scenarios(np.array(losses, dtype=float)[:, None], weights=chances, premium=premium)


def recovered(book, cover):
    return Programme(book, [cover]).cession(ONE, ONE).recovered(0)


def values(book, *covers):
    held = [replace(cover, min_share=cover.share, max_share=cover.share) for cover in covers]
    return lm.reinsure(book, covers=held, risk="tvar 50%", cost_of_capital=0.1).covers


def value(book, kind, **terms):
    return values(book, lm.Cover("Treaty", kind, **terms))["Treaty"]


@pytest.mark.parametrize(
    ("losses", "event_limit", "paid"), [([0.8] * 4, None, 0), ([5, 5, 3], None, 10), ([5, 5, 3], 8, 8)]
)
def test_a_layer_on_each_risk(losses, event_limit, paid):
    """Constructed."""
    cover = lm.Cover("4 xs 1", "risk_xl", attachment=1, limit=4, event_limit=event_limit, price=1)
    assert recovered(one_year(losses, events=1), cover) == pytest.approx([paid])


@pytest.mark.parametrize(("term", "paid"), [("event_deductible", 7), ("franchise", 13)])
def test_a_catastrophe_aggregate(term, paid):
    """Constructed. The attritional losses never count."""
    cover = lm.Cover("15 xs 8", "aggregate_xl", attachment=8, limit=15, event_cap=10, price=1, **{term: 3})
    assert recovered(one_year([2, 4, 7, 30], attritional=50), cover) == pytest.approx([paid])


@pytest.mark.parametrize(("subject", "premium", "reinstatement"), [(1.2e6, 12_000, 6_000), (0.9e6, 10_000, 5_000)])
def test_an_adjustable_premium(subject, premium, reinstatement):
    """Published: CII M97. The second case is constructed, to fall back on the minimum and deposit."""
    terms = {"attachment": 1e5, "limit": 1e5, "rate": 0.01, "minimum_premium": 1e4, "reinstatements": [1.0]}
    found = value(one_year([150_000], premium=subject), "occurrence_xl", **terms)
    assert (found.price, found.expected_reinstatement_premium) == pytest.approx((premium, reinstatement))


def on_average_and_at_the_mean(ratios, chances, figure, **terms):
    books = outcomes(ratios, chances), outcomes([np.dot(ratios, chances)], [1])
    return [getattr(value(book, "quota_share", **terms), figure) for book in books]


def test_a_sliding_scale():
    """Published: the Actuarial Notes wiki."""
    slide = [[0.48, 0.36], [0.60, 0.30], [0.68, 0.22]]
    found = on_average_and_at_the_mean(
        [45, 55, 64, 85], [0.15, 0.3, 0.3, 0.25], "expected_commission", sliding_scale=slide
    )
    assert found == pytest.approx([28.45, 26.3])


def test_a_loss_corridor():
    """Published: the Actuarial Notes wiki."""
    ratios, chances = [60, 70, 80, 100], [0.25, 0.35, 0.25, 0.15]
    found = on_average_and_at_the_mean(ratios, chances, "expected_recovery", corridor=[0.75, 0.85])
    assert found == pytest.approx([71.75, 74.5])


def test_a_profit_commission():
    """Published: the Actuarial Notes wiki."""
    terms = {"commission": 0.25, "profit_commission": 0.2, "reinsurer_margin": 0.05}
    found = on_average_and_at_the_mean([40, 60, 80, 100], [0.2, 0.4, 0.3, 0.1], "expected_commission", **terms)
    assert found == pytest.approx([25 + 2.0, 25 + 0.8])


def test_a_quota_share_with_an_event_cap():
    """Published: the Actuarial Notes wiki. Its cap of 8 is on the 40% ceded, so it is 20 at 100%."""
    table = pd.DataFrame({"year": [1, 2, 3, 4], "event": 1, "line": "Property", "loss": [0, 10, 30, 60]})
    books = lm.Book.from_events(table, years=4, weights=[0.7, 0.2, 0.08, 0.02], premium=100), one_year([5.6])
    ceded = [0.4 * value(book, "quota_share", event_cap=20).expected_recovery for book in books]
    assert ceded == pytest.approx([1.60, 2.24])


@pytest.mark.parametrize(("insured", "part"), [(1, 0), (2.5, 0.6), (3.2, 0.6875), (4, 0.75), (5, 0.8)])
def test_a_surplus_cedes_the_same_part_of_the_premium_and_of_a_small_loss(insured, part):
    """Published: reasuransi.com. A second band, which cedes 80%, keeps the treaty from ceding nothing at all."""
    profile = pd.DataFrame({"sum_insured": [insured, 5], "premium": [50, 50]})
    found = value(one_year([0.1], sum_insured=insured), "surplus", retention=1, surplus_lines=4, profile=profile)
    assert (found.expected_recovery, found.price) == pytest.approx((0.1 * part, 50 * part + 40))


def test_one_year_through_a_programme():
    """Constructed: a fire of 6, and a storm of 40 in which three risks lose more than 1."""
    storm = [5, 5, 3, *[0.9] * 30]
    book = one_year([6, *storm], [1] + [2] * len(storm), attritional=50, peril=["fire"] + ["storm"] * len(storm))
    layers = [
        lm.Cover("Risk", "risk_xl", attachment=1, limit=4, event_limit=8, price=4, share=1),
        lm.Cover(
            "Cat", "occurrence_xl", attachment=10, limit=20, price=3, reinstatements=[1], inuring="Risk", share=0.95
        ),
    ]
    capped = lm.Cover("Quota", "quota_share", inuring="Cat", subject_premium="net", event_cap=10, share=0.3)
    quota = replace(capped, corridor=[0.6, 0.7], corridor_share=0.5, sliding_scale=[[0.55, 0.35], [0.70, 0.20]])
    assert 0.3 * values(book, *layers, capped)["Quota"].expected_recovery == pytest.approx(18.6)

    risk, cat, net = values(book, *layers, quota).values()
    assert risk.expected_recovery == pytest.approx(4 + 8)
    at_100 = np.array([cat.expected_recovery, cat.price, cat.expected_reinstatement_premium])
    assert 0.95 * at_100 == pytest.approx([19, 2.85, 2.85])
    at_100 = np.array([net.subject_premium, net.expected_recovery, net.expected_commission])
    assert 0.3 * at_100 == pytest.approx([27.945, 17.6835, 7.467])
    assert lm.check(book, risk="tvar 50%", covers=[*layers, quota]).profit == pytest.approx(22.5055)
    assert lm.check(book, risk="tvar 50%").profit == pytest.approx(4)


def test_a_slide_on_a_lognormal_loss_ratio():
    """Computed from Bear and Nemlick's inputs, by the trapezium rule."""
    sigma, z = np.log(1 + 0.485**2) ** 0.5, np.linspace(-7, 7, 4001)
    chances = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    slide = [[0.35, 0.40], [0.55, 0.25], [0.65, 0.20]]
    ratios = 50 * np.exp(sigma * z - sigma**2 / 2)
    found = on_average_and_at_the_mean(ratios, chances, "expected_commission", sliding_scale=slide)
    assert found == pytest.approx([31.06, 28.75], abs=0.005)


@cache
def pareto_years(attachment, limit, counts, shapes, mean=None, steps=200, most=16):
    """Weighted years with the exact law of a layer's annual loss, on a lattice of ``steps`` to the limit.

    Each class is Poisson, and Pareto from the attachment. The lattice keeps the mean of a claim, and Panjer's recursion
    gives the chance of each total. Annual terms see nothing but that total, so one year stands for all that share it:
    claims that go right through the layer, and one for the rest. Counts that were rounded from a stated ``mean`` are
    scaled back to it.
    """
    step = limit / steps
    edges = attachment + step * np.arange(steps + 1)
    beyond = sum(
        count * np.diff(attachment**shape * edges ** (1 - shape) / (1 - shape)) / step
        for count, shape in zip(counts, shapes, strict=True)
    )
    if mean is not None:
        assert step * beyond.sum() == pytest.approx(mean, rel=5e-5)
        beyond *= mean / (step * beyond.sum())
    rates, chances = beyond - np.append(beyond[1:], 0), np.zeros(most * steps + 1)
    chances[0] = np.exp(-beyond[0])
    for total in range(1, len(chances)):
        sizes = np.arange(1, min(total, steps) + 1)
        chances[total] = (sizes * rates[sizes - 1]) @ chances[total - sizes] / total
    assert chances.sum() == pytest.approx(1, abs=1e-7)
    rows = [
        (total + 1, event, attachment + loss)
        for total in range(len(chances))
        for event, loss in enumerate([3 * limit] * (total // steps) + [step * (total % steps)])
    ]
    table = pd.DataFrame(rows, columns=["year", "event", "loss"]).assign(line="Claims")
    return lm.Book.from_events(table, years=len(chances), weights=chances / chances.sum(), premium=4500)


def mean(book, amounts):
    return book.losses.probabilities() @ amounts


@pytest.mark.parametrize("kind", ["risk_xl", "occurrence_xl"])
@pytest.mark.parametrize(
    ("deductible", "reinstatements", "pure"),
    [
        (0, [], 27.848),
        (0, [0], 31.936),
        (0, [1], 24.980),
        (0, [1, 1], 24.506),
        (100, [], 4.088),
        (100, [0], 4.485),
        (100, [1], 4.309),
        (100, [1, 1], 4.31935),
    ],
)
def test_sundts_pure_premiums(kind, deductible, reinstatements, pure):
    """Sundt: the last is published, and the rest are computed."""
    book = pareto_years(100, 100, (0.5,), (1.2,), most=8)
    terms = {"aggregate_deductible": deductible, "reinstatements": reinstatements}
    found = value(book, kind, attachment=100, limit=100, price=1, **terms)
    ours = found.expected_recovery / (1 + found.expected_reinstatement_premium)
    assert ours == pytest.approx(pure, abs=5e-5 if pure == 4.31935 else 5e-4)


def test_bear_and_nemlicks_aggregate_deductible_and_swing_premium():
    """Computed. Swing rating is not a term, so the premium is worked out here from each year's recoveries."""
    book = pareto_years(40, 160, (5.1541, 1.3425), (0.9, 0.95), 450, most=20)
    cover = lm.Cover("160 xs 40", "risk_xl", attachment=40, limit=160, price=1)
    paid = recovered(book, cover)
    assert mean(book, paid) == pytest.approx(450)
    assert mean(book, recovered(book, replace(cover, aggregate_deductible=360))) == pytest.approx(141.80, abs=0.005)
    assert mean(book, np.clip(paid * 100 / 75, 360, 1200)) == pytest.approx(624.51, abs=0.005)


THREE_CLASSES = np.array([0.7370, 0.9236, 1.2342]), (1.5, 1.3, 1.1)
EXCESS = lm.Cover("700 xs 300", "risk_xl", attachment=300, limit=700, price=1)


def test_bear_and_nemlicks_aggregate_limit():
    """Computed."""
    book = pareto_years(300, 700, tuple(THREE_CLASSES[0]), THREE_CLASSES[1], 900)
    assert mean(book, recovered(book, EXCESS)) == pytest.approx(900)
    assert mean(book, recovered(book, replace(EXCESS, aggregate_limit=2800))) == pytest.approx(894.88, abs=0.005)


def test_bear_and_nemlicks_profit_commission_on_three_years():
    """Published. A layer has no profit commission, so 80% of its losses go to a quota share that has one."""
    book = pareto_years(300, 700, tuple(3 * THREE_CLASSES[0]), THREE_CLASSES[1], 2700, most=22)
    paid = recovered(book, EXCESS)
    assert mean(book, paid) == pytest.approx(2700)
    ceded = outcomes(0.8 * paid, book.losses.probabilities(), premium=4500)
    found = value(ceded, "quota_share", profit_commission=0.25, reinsurer_margin=0.2)
    assert found.expected_commission / 4500 == pytest.approx(0.0824, abs=5e-5)


def test_bear_and_nemlicks_corridor():
    """Computed: as a corridor on the layer's losses, and as a layer with a back-up beyond the part that is kept."""
    book = pareto_years(100, 400, (2.3544,), (1.1,), 350)
    cover = lm.Cover("400 xs 100", "risk_xl", attachment=100, limit=400, price=1)
    paid = recovered(book, cover)
    assert mean(book, paid) == pytest.approx(350)
    ceded = outcomes(paid, book.losses.probabilities(), premium=350)
    assert value(ceded, "quota_share", corridor=[1, 2]).expected_recovery == pytest.approx(256.88, abs=0.005)
    both = [replace(cover, aggregate_limit=350), replace(cover, aggregate_deductible=700)]
    assert sum(mean(book, recovered(book, each)) for each in both) == pytest.approx(256.88, abs=0.005)
