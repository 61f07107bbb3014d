"""Large losses, against published treaty prices, closed forms and scipy's own fits."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import linemix as lm
from allocation.reinsurance.account import Account
from allocation.reinsurance.programme import Programme
from allocation.sources.models.severities import Severity
from tests.plans import assert_says, cells


def book(losses, years=20_000, seed=1, **terms):
    return lm.Book.from_sources(large_losses=losses, simulate={"years": years, "seed": seed}, **terms)


def classes(threshold, counts, shapes, years):
    entries = zip(counts, shapes, strict=True)
    return book([lm.LargeLosses(frequency=n, threshold=threshold, shape=shape) for n, shape in entries], years)


def recovered(book, **terms):
    """Each year's recoveries from one layer."""
    programme = Programme(book, [lm.Cover("Layer", "occurrence_xl", price=1, **terms)])
    return Account(programme, np.ones(1), programme.placed).cession.recovered(0)


def within_error(yearly, published):
    """Whether the mean is within three standard errors, taking the years as independent."""
    return yearly.mean() == approx(published, abs=3 * yearly.std() / len(yearly) ** 0.5)


def test_sundts_premiums():
    """Sundt (ASTIN Bulletin, 1991). The tolerance is three standard errors of 400,000 years."""
    found = classes(100, [0.5], [1.2], 400_000)
    table = {0: [27.848, 31.936, 24.980, 24.506], 100: [4.088, 4.485, 4.309, 4.31935]}
    for deductible, premiums in table.items():
        for rates, published in zip(([], [0], [1], [1, 1]), premiums, strict=True):
            terms = {"aggregate_deductible": deductible, "reinstatements": rates}
            programme = Programme(found, [lm.Cover("XL", "occurrence_xl", attachment=100, limit=100, price=1, **terms)])
            figures = Account(programme, np.ones(1), programme.placed).at_100(0)
            pure = figures.recovery / (1 + figures.reinstatement_premium)
            assert pure == approx(published, abs=0.09 if deductible else 0.2)


def test_bear_and_nemlicks_treaties():
    """Bear and Nemlick (PCAS, 1990)."""
    first = classes(40, [5.1541, 1.3425], [0.9, 0.95], 50_000)
    whole = recovered(first, attachment=40, limit=160)
    assert whole.mean() == approx(450, rel=1e-4)
    assert within_error(recovered(first, attachment=40, limit=160, aggregate_deductible=360), 141.80)
    assert within_error(np.clip(whole * 100 / 75, 360, 1200), 624.51)
    assert_says(first.warnings, "infinite mean")

    second = classes(300, [0.7370, 0.9236, 1.2342], [1.5, 1.3, 1.1], 90_000)
    assert within_error(recovered(second, attachment=300, limit=700, aggregate_limit=2800), 894.88)
    pooled = recovered(second, attachment=300, limit=700).reshape(-1, 3).sum(axis=1)
    assert within_error(0.25 * np.maximum(0.8 - 0.8 * pooled / 4500, 0), 0.0824)

    third = recovered(classes(100, [2.3544], [1.1], 50_000), attachment=100, limit=400)
    assert within_error(third - np.clip(third - 350, 0, 350), 256.88)


@pytest.mark.parametrize(
    ("severity", "mean", "square"),
    [
        (Severity("pareto", 3, 10, 10), 15, 300),
        (Severity("pareto", 1.02, 10, 10), 510, np.inf),
        (Severity("pareto", 1, 10, 10, cap=1000), 10 + 10 * np.log(100), 100 + 20 * 990),
        (Severity("gpd", 0.25, 3, 10), 14, 196 + 32),
        (Severity("gpd", 0, 3, 10), 13, 169 + 9),
        (Severity("gpd", -1, 3, 10), 11.5, 11.5**2 + 0.75),
        (Severity.lognormal(7, 5, np.inf), 7, 49 * 26),
    ],
)
def test_moments_match_their_closed_forms(severity, mean, square):
    assert (severity.moment(1), severity.moment(2)) == approx((mean, square), rel=1e-7)


def test_a_heavy_tail_keeps_its_mean_at_any_seed():
    for seed in range(3):
        found = book(lm.LargeLosses(frequency=0.5, threshold=100, shape=1.2), seed=seed)
        assert found.losses.mean[0] == approx(300, rel=0.002)
    assert_says(found.warnings, "infinite standard deviation")


def test_contagion_gives_negative_binomial_counts():
    found = book(lm.LargeLosses(frequency=3, mean=10, cv=0.5, contagion=0.5), 50_000)
    counts = np.bincount(found.events.year, minlength=50_000)
    assert np.bincount(counts)[:6] / 50_000 == approx(stats.nbinom(2, 2 / 5).pmf(range(6)), abs=0.006)
    checks = found.source_checks().droplevel(0)
    assert checks.loc["sd", "exact"] == approx((3 * 125 + 0.5 * 900) ** 0.5)
    assert checks["simulated"].tolist() == approx(checks["exact"].tolist(), rel=0.02)


def fitted(claims, **terms):
    found = book(lm.LargeLosses(listing=claims, years=10, **terms), 100)
    return found.fits().droplevel(0), found.warnings


def test_a_pareto_fit_is_the_textbook_one_in_any_order_and_unit():
    claims = np.array([3, 10, 12, 15, 20, 40, 90.0])
    shape = 6 / np.log(claims[1:] / 10).sum()
    for unit in (1, 1e6):
        found, warnings = fitted(claims[::-1] * unit, threshold=10 * unit)
        assert found.to_numpy() == approx(np.array([[0.6, 6**0.5 / 10], [shape, shape / 6**0.5]]))
    assert_says(warnings, "only 6 claims")
    censored = fitted([10, 12, 15, 20, 40, 40], threshold=10, cap=40)[0]
    assert censored.loc["shape", "estimate"] == approx(4 / np.log([1.2, 1.5, 2, 4, 4]).sum())


def test_a_generalised_pareto_fit_is_scipys_with_the_asymptotic_errors():
    claims = stats.genpareto(0.3, 5, 2).rvs(2000, random_state=1)
    shape, _, scale = stats.genpareto.fit(claims, floc=5)
    found, warnings = fitted(claims, threshold=5, severity="gpd", cap=1e4)
    assert found["estimate"][["shape", "scale"]].tolist() == approx([shape, scale], rel=1e-3)
    errors = [(1 + shape) / 2000**0.5, scale * (2 * (1 + shape) / 2000) ** 0.5]
    assert found["standard_error"][["shape", "scale"]].tolist() == approx(errors, rel=0.08)
    assert not [warning for warning in warnings if "fitted" in warning]


def test_a_lognormal_fit_allows_for_the_claims_under_the_threshold():
    claims = np.random.default_rng(1).lognormal(1, 0.8, 4000)
    found = fitted(claims, threshold=np.e, severity="lognormal")[0].loc[["mu", "sigma"]]
    assert (np.abs(found["estimate"] - [1, 0.8]) < 3 * found["standard_error"]).all()
    assert found["standard_error"].max() < 0.15
    assert_says(fitted(claims, threshold=1)[1], "do not follow the fitted Pareto")
    assert_says(fitted(claims[claims > 5], threshold=2)[1], "raise the threshold")


def test_the_danish_fire_claims(public_data):
    """McNeil (ASTIN Bulletin, 1997) has a shape of 0.50 and a scale of 7.0, for the 109 claims above 10."""
    claims = pd.read_csv(public_data / "danish_fire" / "danishmulti.csv")["Total"]
    losses = lm.LargeLosses(listing=claims, threshold=10, years=11, severity="gpd", cap=500)
    found = book(losses, 5000, premium=800, loss_ratio=0.5, cv=0.1)
    assert found.fits()["estimate"].tolist() == approx([109 / 11, 0.50, 7.0], rel=0.01)
    assert cells(found).mean() == approx(400 + claims[claims >= 10].sum() / 11, rel=0.02)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"frequency": 1, "threshold": 1}, "need 'shape'"),
        ({"threshold": 1, "shape": 2}, "need 'frequency'"),
        ({"frequency": 1, "mean": 1, "cv": 1, "threshold": 1}, "Leave out 'threshold'"),
        ({"frequency": 1, "threshold": 5, "shape": 2, "cap": 5}, "above the threshold"),
        ({"frequency": 1, "threshold": 5, "shape": 0}, "at least 0.2"),
        ({"frequency": -1, "threshold": 5, "shape": 2}, "above 0"),
        ({"frequency": 1, "severity": "paretto"}, "pareto"),
        ({"listing": [1, 2, 3], "threshold": 1}, "need 'years'"),
        ({"listing": [1, 2, 3], "threshold": 1, "years": 2, "shape": 2}, "Leave out 'shape'"),
        ({"listing": [1, 2, 3], "threshold": 1000, "years": 2}, "The claims run from 1 to 3"),
        ({"listing": [5, 5, 5], "threshold": 5, "years": 2}, "of different sizes"),
        ({"listing": "claims.csv", "threshold": 5, "years": 2}, "the claims themselves"),
    ],
)
def test_refusals(terms, said):
    with pytest.raises(lm.InputError, match=said):
        book(lm.LargeLosses(**terms))
