"""Limits on the year's largest event, against a plain loop over the claims and a textbook linear programme."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from scipy.stats import norm, qmc

import linemix as lm
from allocation.reinsurance.net_events import NetEvents
from tests import programmes
from tests.treaties import PERILS, rich_book, rich_programme
from tests.treaty_loop import Loop

HALF = lm.Limit("change", min=-0.5, max=0.5)


def on_events(measure, most="current", **terms):
    return lm.Limit("risk", measure=measure, max=most, name="Event", **terms)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_net_events_match_the_loop_and_their_slopes_hold_nearby(seed):
    rng = np.random.default_rng(seed)
    book = rich_book(rng, years=8)
    programme, shares = rich_programme(rng, book, 4)
    scale, chosen = rng.uniform(0.5, 1.5, 4), rng.random(4) < 0.7
    perils = [peril for peril in PERILS if rng.random() < 0.6] or None
    events = NetEvents(programme, chosen, perils)

    on_events = [share * (cover.kind != "aggregate_xl") for cover, share in zip(programme.covers, shares, strict=True)]
    loop, largest = Loop(book, programme.covers, scale, on_events), []
    for year in range(8):
        totals = Counter()
        for claim, kept in loop.kept(year, programme.covers):
            if claim.event is not None and chosen[claim.line] and claim.peril in (perils or PERILS):
                totals[claim.event] += kept
        largest.append(max(totals.values(), default=0))
    assert events.largest(scale, shares) == approx(largest, abs=1e-9)

    columns = events.linearised(scale, shares, np.ones(8, dtype=bool))
    near = np.concatenate([scale + 1e-5 * rng.random(4), shares * (1 - 1e-5 * rng.random(4))])
    assert columns @ np.append(near, 1) == approx(events.totals(near[:4], near[4:]), abs=1e-7)


def test_a_limits_figure_is_that_of_the_return_period_table():
    asked = {"risk": "tvar 90%", "covers": programmes.covers()}
    table = lm.reinsure(programmes.book(), **asked).return_periods()["current"]
    today = lm.check(programmes.book(), limits=[on_events("oep 1-in-20")], **asked)
    assert today.tails.loc["oep 1-in-20"].tolist() == approx(table.loc[20, ["oep", "oep_tvar"]].tolist())


def textbook(book, by_event, year, cap):
    """Rockafellar and Uryasev's programme for the worst tenth of 200 years, with a row for each event."""
    rows = np.hstack([by_event, -np.ones((len(year), 1)), -np.eye(200)[year]])
    tvar = np.r_[np.zeros(3), 1, np.full(200, 1 / 20)]
    bounds = [(0.5, 1.5)] * 3 + [(0, None)] * 201
    cost = np.r_[book.net.mean, np.zeros(201)]
    return linprog(cost, np.vstack([rows, tvar]), np.r_[np.zeros(len(year)), cap], bounds=bounds)


@pytest.mark.parametrize(
    ("terms", "query", "cap"),
    [
        ({}, "loss > 0", 110),
        ({"of": "Commercial"}, "line == 'Commercial'", 40),
        ({"of": "Property", "perils": "Fire"}, "peril == 'fire'", 25),
    ],
)
def test_oep_tvar_is_proven_and_priced_as_the_linear_programme_has_it(terms, query, cap):
    book, (events, _) = programmes.book(), programmes.losses(200)
    table = events.query(query).pivot_table("loss", ["year", "event"], "line", "sum")
    by_event = table.reindex(columns=book.terms.names).fillna(0).to_numpy()
    expected = textbook(book, by_event, table.index.get_level_values("year"), cap)
    best = lm.optimise(book, risk="sd", limits=[HALF, on_events("oep_tvar 1-in-10", cap, **terms)])
    assert (best.status, best.profit) == ("optimal", approx(-expected.fun))
    assert best.limits.loc["Event", "value"] == approx(cap)
    assert best.limits.loc["Event", "shadow_price"] == approx(-expected.ineqlin.marginals[-1], rel=1e-4)


def one_storm(**terms):
    """In ten years, storms of 100 and 60 strike A, and a fire of 80 strikes B."""
    events = pd.DataFrame(
        {
            "year": [1, 2, 2],
            "event": [1, 2, 3],
            "line": list("AAB"),
            "loss": [100, 60, 80],
            "peril": ["Wind", "Wind", "Fire"],
        }
    )
    return lm.Book.from_events(events, years=10, premium={"A": 20, "B": 10}, **terms)


def test_the_cheapest_cover_that_meets_an_event_limit_is_proven():
    layer = lm.Cover("Cat", "occurrence_xl", of="A", attachment=40, limit=60, price=12)
    stop = lm.Cover("Stop", "aggregate_xl", of="B", attachment=0, limit=80, price=9)
    # The two storms are 100 - 60 s and 60 - 20 s, whose mean is 60 at s = 0.5. The layer's net cost is 4.
    limit = on_events("oep_tvar 1-in-5", 60, perils="Wind")
    best = lm.reinsure(one_storm(), risk="sd", goal="max_profit", covers=[layer, stop], limits=[limit]).optimum
    assert (best.status, best.covers) == ("optimal", approx({"Cat": 0.5, "Stop": 0}))
    assert best.limits.loc["Event", "shadow_price"] == approx(4 / 40)
    with pytest.raises(lm.InfeasibleError, match="raise its max from 70 to 80"):
        lm.reinsure(one_storm(), risk="sd", covers=[layer, stop], limits=[on_events("oep_tvar 1-in-10", 70)])


def test_a_quota_share_of_one_line_keeps_the_proof():
    quota = lm.Cover("Quota", "quota_share", of="A", commission=0.1)
    # A earns 4 gross, and 2 when it is ceded, so it grows to 1.5 and keeps 0.5.
    limits = [HALF, on_events("oep_tvar 1-in-10", 50, of="A")]
    best = lm.optimise(one_storm(), risk="sd", covers=[quota], limits=limits)
    assert (best.status, best.scales[0], best.shares[0]) == ("optimal", approx(1.5), approx(2 / 3))


def test_an_oep_ignores_the_largest_event_and_says_so():
    # One year in ten may pass it. That is the storm of 100, so 60 a and 80 b are each at most 80.
    best = lm.optimise(one_storm(), risk="sd", limits=[HALF, on_events("oep 1-in-10")])
    assert (best.status, best.scales.tolist()) == ("local", approx([4 / 3, 1]))
    assert best.tails.loc["oep 1-in-10"].tolist() == approx([80, 400 / 3])
    said = " ".join(best.warnings)
    assert "adds risk beyond oep 1-in-10" in said
    assert "'oep_tvar 1-in-10'" in said
    assert "The tail of oep 1-in-10 is thin" in said


def test_an_oep_of_normal_events_matches_the_closed_form():
    """With one event a year, the OEP is 10 sum(w) + z |sd w|. At equal margins the best mix is as 1 / sd^2."""
    years, sd, z = 2**14, np.array([1.0, 1.5, 2.0]), norm.ppf(0.98)
    losses = 10 + sd * norm.ppf(qmc.Sobol(3, seed=0).random(years))
    year, line = np.indices(losses.shape).reshape(2, -1)
    events = pd.DataFrame(
        {"year": year + 1, "event": year, "line": np.array(list("ABC"))[line], "loss": losses.ravel()}
    )
    book = lm.Book.from_events(events, years=years, premium=11)
    best = lm.optimise(book, risk="sd", limits=[on_events("oep 1-in-50", 36)])
    mix = sd**-2 / (sd**-2).sum()
    volume = 36 / (10 + z * np.linalg.norm(sd * mix))
    assert (best.profit, best.scales) == (approx(volume, rel=2e-3), approx(volume * mix, abs=0.15))
    assert best.limits.loc["Event", "shadow_price"] == approx(volume / 36, rel=5e-3)


def test_the_held_out_check_measures_the_event_limit():
    """Each line grows until one of its few events reaches the limit, so an event that was not seen passes it."""
    rng = np.random.default_rng(0)
    events = pd.DataFrame({"year": np.arange(1, 61), "event": 1, "line": np.arange(60) % 6, "loss": rng.pareto(1, 60)})
    premium = events.groupby("line")["loss"].sum() / 60 + 1
    book = lm.Book.from_events(events.astype({"line": str}), years=60, premium=premium.rename(str).to_dict())
    best = lm.optimise(book, risk="sd", limits=[on_events("oep 1-in-10")])
    said = " ".join(lm.assess(best, folds=3, resamples=0).warnings)
    assert "did not see, the limit 'Event' is not met" in said


@pytest.mark.parametrize(
    ("asked", "says"),
    [
        (lambda: lm.check(one_storm(), risk="oep 1-in-10"), "can only be a limit's measure"),
        (lambda: lm.Limit("risk", max=1, perils="Wind"), "only a limit on the largest event"),
        (lambda: on_events("oep"), "needs a level"),
        (lambda: on_events("oep 90%", perils=[]), "empty list of perils"),
        (lambda: lm.optimise(one_storm(), risk="sd", limits=on_events("oep 90%", perils="Wnd")), "Did you mean 'Wind'"),
        (
            lambda: lm.optimise(one_storm(), risk="sd", limits=on_events("oep 90%", of="B", perils="Wind")),
            "no event has",
        ),
        (lambda: lm.optimise(lm.Book.from_scenarios([1, 2]), risk="sd", limits=on_events("oep 90%")), "no event loss"),
    ],
)
def test_slips(asked, says):
    with pytest.raises(lm.InputError, match=says):
        asked()
