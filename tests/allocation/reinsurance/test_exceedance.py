import numpy as np
import pandas as pd
import pytest

from allocation.book import Book
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.exceedance import Exceedance
from allocation.reinsurance.programme import Programme
from tests.treaties import event_book, insco


def test_oasis_own_aep_and_oep_tvars(public_data):
    folder = public_data / "oasis" / "by_location"
    rows = pd.read_csv(folder / "gul_S2_splt.csv").query("SampleId > 0")
    events = pd.DataFrame(
        {
            "year": (rows.Period - 1) * 10 + rows.SampleId,
            "event": rows.EventId,
            "line": rows.SummaryId,
            "loss": rows.Loss,
        }
    )
    book = Book.from_events(events, years=10_000, premium=0)
    published = pd.read_csv(folder / "gul_S2_ept.csv").query("EPCalc == 2").set_index(["SummaryId", "EPType"])
    checked = 0
    for line, name in enumerate(book.terms.names):
        alone = np.eye(len(book.terms))[line]
        curves = Exceedance.of(Programme(book, []), alone, np.zeros(0))
        for kind, column in ((2, "oep_tvar"), (4, "aep_tvar")):
            theirs = published.sort_index().loc[(int(name), kind)].set_index("ReturnPeriod").Loss
            # Oasis interpolates where a return period is not a whole number of scenarios.
            periods = [period for period in theirs.index if period > 1 and 10_000 % period == 0]
            assert curves.table(periods)[column].to_numpy() == pytest.approx(theirs[periods].to_numpy(), rel=5e-6)
            checked += len(periods)
    assert checked >= 150


def test_net_curves_by_hand():
    book = event_book([[1, 0], [2, 0]], [[40, 20], [4, 30], [6, 2]], [0, 0, 1], premium=50)
    covers = [
        Cover("Quota", "quota_share", of="A", commission=0.3),
        Cover("Cat", "occurrence_xl", attachment=10, limit=25, price=5, reinstatements=[], inuring=["Quota"]),
        Cover("Stop", "aggregate_xl", attachment=40, limit=5, price=1, inuring=["Cat"]),
    ]
    net = Exceedance.of(Programme(book, covers), np.ones(2), np.array([0.5, 1, 1]))
    # The first event uses up the layer, so the second, 32 after the quota share, is kept whole.
    assert net.largest == pytest.approx([32, 5])
    assert net.annual == pytest.approx([0.5 + 15 + 32 - 5, 6])


def test_the_table_stops_where_the_scenarios_do():
    table = Exceedance.of(Programme(insco(), []), np.ones(3), np.zeros(0)).table()
    assert table.to_dict("index") == {
        2: {"aep": 40, "aep_tvar": pytest.approx(60)},
        5: {"aep": 55, "aep_tvar": pytest.approx(82.5)},
        10: {"aep": 65, "aep_tvar": pytest.approx(100)},
    }
