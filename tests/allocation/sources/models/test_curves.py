import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

import linemix as lm
from tests.plans import assert_says, cells

PERIODS, LOSSES = [10, 50, 200, 1000], [20, 60, 150, 400]
CURVE = pd.DataFrame({"return_period": PERIODS, "loss": LOSSES})


def book(curve, years=100_000, **terms):
    return lm.Book.from_sources(oep_curve=curve, simulate={"years": years}, **terms)


def test_the_years_give_the_curve_back_and_nothing_beyond_it():
    found = book(CURVE)
    sizes, largest = found.events.losses.data, np.zeros(100_000)
    np.maximum.at(largest, found.events.year, sizes)
    assert len(sizes) / 100_000 == approx(0.105361, abs=1e-5)
    assert [(largest >= loss).mean() for loss in LOSSES] == approx([1 / period for period in PERIODS], rel=0.02)
    assert (sizes.min(), sizes.max()) == (approx(20, rel=1e-3), 400)
    assert_says(found.warnings, "ends at 1 in 1,000 years", "smaller events are left out")


def test_the_exact_moments_are_integrals_of_the_rate():
    logs = np.log(-np.log(1 - 1 / np.array(PERIODS)))

    def rate_above(loss):
        return np.exp(np.interp(loss, LOSSES, logs))

    mean, square = (quad(lambda x, n=n: n * x ** (n - 1) * rate_above(x), 0, 400, points=LOSSES[:3])[0] for n in (1, 2))
    found = book(CURVE.iloc[::-1])
    assert found.source_checks().droplevel(0).loc[["mean", "sd"], "exact"].tolist() == approx([mean, square**0.5])
    assert (cells(found).mean(), cells(found).std()) == (approx(mean, rel=1e-3), approx(square**0.5, rel=0.02))


def test_lines_move_together_within_a_peril_and_apart_between_perils():
    together = book(pd.DataFrame({"return_period": PERIODS, "A": LOSSES, "B": np.array(LOSSES) / 2}), 20_000)
    assert cells(together)[:, 0] == approx(2 * cells(together)[:, 1])
    assert_says(together.warnings, "worst case")
    apart = book([lm.OEPCurve(CURVE, "A", "Wind"), lm.OEPCurve(CURVE, "B", "Quake")], 20_000)
    assert np.corrcoef(cells(apart).T)[0, 1] == approx(0, abs=0.03)


@pytest.mark.parametrize(
    ("curve", "said"),
    [
        (CURVE.rename(columns={"loss": "AEP"}), "cannot price a cover on each occurrence"),
        (CURVE.assign(loss=[20, 60, 50, 400]), "Row 3 .* A rarer loss cannot be smaller"),
        (CURVE.assign(return_period=[0.1, 0.02, 0.005, 0.001]), "write a chance of 1% as 100"),
        (CURVE.assign(return_period=[10, 10, 200, 1000]), "two losses at 10 years"),
        (CURVE[:1], "two points"),
        ([CURVE, CURVE], "two curves"),
    ],
)
def test_refusals(curve, said):
    with pytest.raises(lm.InputError, match=said):
        book(curve)
