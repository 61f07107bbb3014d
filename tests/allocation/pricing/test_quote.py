import numpy as np
import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.pricing.price import price
from allocation.pricing.quote import calibrate, quote
from allocation.pricing.rules import RULES
from tests.published import SEVEN, SEVEN_WEIGHTS, seven, skewed

#: These price a risk by what it adds on joining the book, so a second copy of a line is not the line.
JOINING = ["incremental", "merton-perold"]
SETTINGS = {"risk_free": 0.03, "call_cost": 2, "risk_tolerance": 500, "payment_pattern": [0.6, 0.4]}


@pytest.mark.parametrize(
    "more", [{}, {"floor": 1.01, "min_rate_on_line": 0.01}, {"asset_volatility": 0.05, "asset_correlation": -0.2}]
)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_line_of_the_book_is_quoted_its_own_premium(more, weighted):
    terms = {"premium": 18, "expense_ratio": 0.2, "loss_discount": 0.9}
    losses = skewed(600, 4)
    kind = {"L03": "reserves" if "asset_volatility" in more else "assets"}
    book = Book.from_scenarios(losses, weights=np.arange(600) if weighted else None, kind=kind, **terms)
    options = {"cost_of_capital": 0.2, "pricing": Pricing(**SETTINGS, **more)}
    calibration = calibrate(book, **options)
    assert RULES.keys() - calibration.methods.keys() == {"shapley"}
    assert "No calibration is kept for shapley" in calibration.warnings[0]
    quoted, priced = quote(calibration, Book.from_scenarios(losses[["L01"]], **terms)), price(book, **options)
    for ours, theirs in ((quoted.table(), priced.table()), (quoted.loads(), priced.loads())):
        assert ours.loc["L01"].drop(JOINING).to_dict() == approx(
            theirs.loc["L01"].drop([*JOINING, "shapley"]).to_dict()
        )


def test_a_joining_risk_is_priced_by_what_it_adds():
    new, weights = np.array([0, 0, 0, 0, 80, 0, 40.0]), np.array(SEVEN_WEIGHTS)
    calibration = calibrate(seven(), method=JOINING, cost_of_capital=0.2)
    quoted, scale = (
        quote(calibration, new).table().loc["New risk"],
        calibration.methods["merton-perold"].parameters["k"],
    )
    # Its own VaR is 80, and it raises the book's from 144 to 158.
    assert quoted["incremental"] == approx((1.72 + 0.2 * 144 / 148 * (80 + 14) / 2) / 1.2)
    excess = SEVEN.sum(axis=1).to_numpy() - 18.378
    rise = weights @ (np.maximum(excess + new - 1.72, 0) - np.maximum(excess, 0))
    assert quoted["merton-perold"] == approx(1.72 + scale * rise)


def test_moments_and_a_correlation_serve_the_methods_that_need_no_more():
    losses = skewed(300, 3)
    calibration = calibrate(Book.from_scenarios(losses), cost_of_capital=0.2)
    new = losses["L00"]
    summary = Book.from_moments([new.mean()], sd=[new.std(ddof=0)], names=["L00"])
    found = quote(calibration, summary, correlation=new.corr(losses.sum(axis=1)))
    assert {"mean", "sd", "myers-read", "covariance", "gogol"} <= found.methods.keys()
    pd.testing.assert_frame_equal(found.table(), quote(calibration, new).table()[list(found.methods)])
    assert "not enough" in found.skipped["wang"]
    assert "correlation" in quote(calibration, summary).skipped["myers-read"]


def test_other_scenarios_serve_only_the_methods_that_ignore_dependence():
    calibration = calibrate(seven(), method=["wang", "equalise", "co-tvar"], cost_of_capital=0.2)
    found = quote(calibration, [5.0, 5.0])
    assert found.table().loc["New risk"].to_dict() == approx({"wang": 5, "equalise": 5 / 1.125694})
    assert "own 7 scenarios" in found.skipped["co-tvar"]
    assert "not the book's" in quote(calibration, Book.from_scenarios(SEVEN, weights=range(7))).skipped["co-tvar"]
    with pytest.raises(InputError, match="holds wang, equalise and co-tvar"):
        quote(calibration, [1, 2], method="ph")
    with pytest.raises(InputError, match="from -1 to 1"):
        quote(calibration, [1, 2], correlation=25)


@pytest.mark.parametrize("options", [{"method": "shapley"}, {"method": "mean", "pricing": Pricing(nest=True)}])
def test_what_needs_the_whole_book_cannot_be_calibrated(options):
    with pytest.raises(InputError, match="need the whole book"):
        calibrate(seven(group=["x", "y", "y"]), cost_of_capital=0.2, **options)
