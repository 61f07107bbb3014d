from itertools import islice

import pandas as pd
from pytest import approx

from benchmarks import backtest


def test_a_case_knows_nothing_of_the_year_that_it_plans(public_data):
    some = list(islice(backtest.cases(public_data / backtest.TRIANGLES, 0), 6))
    assert all(case.group % 2 == 0 and case.history.year.max() == case.year - 1 for case in some)
    rows = pd.read_csv(public_data / backtest.TRIANGLES).set_axis(list("gLyAplP"), axis=1).set_index(list("gLyA"))
    case = some[0]
    line = case.premium.index[0]
    assert case.history.query("line == @line").loss.iloc[-1] == rows.l[case.group, line, case.year - 1, 1]
    developed = rows.loc[case.group, line, case.year, 10]
    assert case.actual[line] == approx(developed.l / developed.p)
    found = backtest.replayed(some, "forecast")
    assert (found.promised >= -1e-6).all()
    assert backtest.breakdown(found)[0][:2] == ["All", "6"]


def test_each_target_is_judged():
    average = pd.DataFrame(
        {"group": [1, 2], "promised": 1.0, "realised": 0.4, "inside": 0.6, "past": 0.04, "quantile_loss": 4.0}
    )
    good = average.assign(promised=0.7, realised=0.61, inside=0.9, past=0.01, quantile_loss=3.5)
    assert [row[-1] for row in backtest.targets(good, average)] == ["met", "met", "", "met", "met", "met"]
    assert {row[-1] for row in backtest.targets(average, average)} == {"MISSED", ""}
