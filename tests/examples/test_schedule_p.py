from pathlib import Path

import pandas as pd
import pytest

from linemix import backtest, load_plan, optimise

EXAMPLE = Path(__file__).parents[2] / "examples" / "schedule_p"


def test_the_history_is_the_published_data_less_its_misprint(public_data):
    rows = pd.read_csv(public_data / "schedule_p" / "line_year_1988_2007.csv")
    rows = rows[(rows.GRCODE == 5185) & (rows.AccidentYear >= 1998) & (rows.PremiumSuspect == 0)]
    history = pd.read_csv(EXAMPLE / "history.csv")
    ours = zip(history.year, round(1000 * history.premium), round(1000 * history.loss), strict=True)
    assert sorted(ours) == sorted(zip(rows.AccidentYear, rows.EarnedPremNet, rows.IncurLossLag10, strict=True))


def test_the_plan_does_what_its_readme_says():
    plan = load_plan(EXAMPLE / "plan.toml")
    best = optimise(plan.book, risk=plan.risk, limits=plan.limits, stresses=plan.stresses)
    assert best.risk == pytest.approx(best.current.risk)
    assert 1.05 * best.current.profit > best.profit > best.current.profit > 0
    assert best.scale["Product liability"] == pytest.approx(0.7)
    assert (best.scale.drop("Product liability") - 1).abs().max() < 0.07
    replayed = backtest(plan)
    assert len(replayed.years) == 5
    assert replayed.promised - 0.75 * replayed.luck < replayed.realised < 0
    (warning,) = plan.book.warnings
    assert "modelled" in warning
