import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.pricing.formulas import FORMULAS
from allocation.pricing.quote import calibrate, quote
from linemix.calibrations import load_calibration, save_calibration
from tests.published import INSCO, SEVEN, seven

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"


def test_a_calibration_of_format_1_opens_and_quotes_the_same():
    calibration = load_calibration(FORMAT_1 / "calibration.json")
    assert {method.formula.kind for method in calibration.methods.values()} <= FORMULAS.keys()
    found = quote(calibration, SEVEN["C"]).table().loc["C"].to_dict()
    assert found == approx(json.loads((FORMAT_1 / "calibration_quotes.json").read_text(encoding="utf-8")), rel=1e-10)
    assert [found["wang"], found["co-tvar"], found["shared-asset"]] == approx([14.2183, 18.5980, 13.0006], abs=5e-5)
    assert calibration.basis["target"]["assets"] == 144


@pytest.mark.parametrize("book", [seven(premium=12), Book.from_moments(INSCO.mean(), INSCO.cov())])
def test_saving_loses_nothing(tmp_path, book):
    settings = Pricing(floor=0.9, assets=120, call_cost=[1, 2], call_bands=[20], payment_pattern=[0.5, 0.5])
    calibration = calibrate(book, cost_of_capital=0.2, pricing=settings)
    save_calibration(calibration, tmp_path / "saved.json")
    opened = load_calibration(tmp_path / "saved.json")
    for correlation in (None, 0.4):
        before, after = (quote(each, seven(premium=9), correlation=correlation) for each in (calibration, opened))
        pd.testing.assert_frame_equal(before.table(), after.table(), check_exact=True)
        assert before.to_dict() == after.to_dict()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"format": 1', '"format": 2', "format 2.*Upgrade"),
        ('"kind": "linemix calibration"', '"kind": "results"', "not a calibration"),
        ('"methods": {', '"methods": [', "only part of one"),
        ('"scenarios": 7', '"scenarios": 8', "damaged"),
        ('"scenarios": 7', '"scenarios": null', "damaged"),
        ('"kind": "equalised"', '"kind": "os.system"', "damaged.*unknown"),
        ('"family": "wang"', '"family": "wong"', "damaged.*no distortion"),
        ('"on_mean": 0.0', '"on_mean": NaN', "damaged.*on_mean"),
        ('"on_mean": 0.0', '"on_mean": [0]', "damaged.*on_mean"),
        ('"probability": [0.5', '"probability": [0.9', "damaged.*add up to 1"),
        ('"level": 0.995', '"level": 99.5', "damaged.*level"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, reason):
    text = (FORMAT_1 / "calibration.json").read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "damaged.json").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=reason):
        load_calibration(tmp_path / "damaged.json")


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        load_calibration(tmp_path / "absent.json")
