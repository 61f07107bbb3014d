"""Each kind of table becomes the book that Python would make of the same figures."""

import numpy as np
import pandas as pd
import pytest

from allocation.book import Book
from allocation.measures import parse_measure
from linemix.inputs.books.standalone import read_losses
from linemix.results.documents import check_document
from linemix.results.results import run
from tests.plans import (
    BOOK,
    EXPENSES,
    LINES,
    LOSSES,
    NAMES,
    PREMIUM,
    WIDE,
    assert_clean,
    assert_says,
    cells,
    load,
    refusal,
    write,
)

AB = "line,premium\nA,10\nB,10\n"


def wide(values):
    return pd.DataFrame(values, columns=NAMES).to_csv(index=False)


def source(key, options="", more=""):
    return f'lines = "lines.csv"\n{key} = {{ file = "losses.csv"{options and ", "}{options} }}\n{more}'


def test_loss_ratios(tmp_path):
    book = f'{BOOK}\nvalues = "loss_ratios"'
    assert_clean(load(tmp_path, book, losses=wide(LOSSES / PREMIUM)))
    lines = "line,premium,kind\nA,200,\nOld,,reserves\n"
    assert cells(load(tmp_path, book, lines=lines, losses="A,Old\n65%,7\n").book).tolist() == [[130, 7]]
    assert cells(load(tmp_path, lines=AB, losses="sim,line,loss ratio\n1,A,50%\n1,B,0.7\n").book).tolist() == [[5, 7]]


def test_profits_come_back_as_the_net_losses(tmp_path):
    book = f'{BOOK}\nvalues = "profits"'
    assert_clean(load(tmp_path, book, losses=wide(np.multiply(PREMIUM, 1 - np.array(EXPENSES)) - LOSSES)))
    lines = "line,premium,expense_ratio,loss_discount,kind\nA,100,0.3,0.9,\nBonds,,,,assets\n"
    net = load(tmp_path, book, lines=lines, losses="A,Bonds\n7,3\n-20,-1\n").book.net
    assert net.columns(np.arange(2)) == pytest.approx(np.array([[-7, -3], [20, 1]]))


def test_weights_wide_and_long(tmp_path):
    for losses in ("A,B,weight\n1,2,3\n5,6,1\n", "year,line,loss,weight\n2,A,5,1\n1,A,1,3\n1,B,2,3\n2,B,6,1\n"):
        assert load(tmp_path, lines=AB, losses=losses).book.losses.mean.tolist() == [2, 3]
    assert "row 3, column weight" in refusal(tmp_path, lines=AB, losses="year,line,loss,weight\n1,A,1,3\n1,B,2,4\n")


def test_scenarios_that_leave_out_loss_free_years(tmp_path):
    for losses in ("year,line,loss\n2,A,50\n9,B,70\n", "year,A,B\n2,50,0\n9,0,70\n"):
        assert_says(load(tmp_path, lines=AB, losses=losses).warnings, "with gaps")
        assert load(tmp_path, f"{BOOK}\nyears = 10", lines=AB, losses=losses).book.losses.mean.tolist() == [5, 7]


def test_a_thin_long_table_stays_sparse(tmp_path):
    lines = "line,premium\n" + "".join(f"L{n},1\n" for n in range(10))
    losses = "sim,line,loss\n" + "".join(f"{n + 1},L{n},8\n" for n in range(10))
    book = load(tmp_path, f"{BOOK}\nyears = 16", lines=lines, losses=losses).book
    assert type(book.losses.matrix).__name__ == "SparseMatrix"
    assert book.losses.mean.tolist() == [0.5] * 10


def test_subtotal_columns_by_group(tmp_path):
    lines = "line,premium,group\nA,10,Cat\nB,10,Cat\nC,10,\n"
    assert cells(load(tmp_path, lines=lines, losses="A,B,Cat total,C,Total\n1,2,3,4,7\n").book).tolist() == [[1, 2, 4]]


@pytest.mark.parametrize(
    ("unit", "size"), [('"thousands"', 1e3), ('"$000"', 1e3), ('"USD"', 1e6), ("0.5", 2), ("0.125", 8), ("-1", -1)]
)
def test_a_files_unit(tmp_path, unit, size):
    plan = load(tmp_path, source("scenarios", f"unit = {unit}"), top='unit = "USD m"', losses=wide(LOSSES * size))
    assert_clean(plan)
    assert not plan.warnings


def test_units_that_cannot_be_converted(tmp_path):
    assert "convert the currency" in refusal(tmp_path, source("scenarios", 'unit = "EUR k"'), top='unit = "USD m"')
    assert "own unit is not known" in refusal(tmp_path, source("scenarios", 'unit = "thousands"'))
    assert "which is not known" in refusal(tmp_path, source("scenarios", 'unit = "lakhs"'), top='unit = "USD m"')


@pytest.mark.parametrize(
    ("losses", "says"),
    [(LOSSES * 1000, "different units"), (LOSSES / PREMIUM, "different units"), (-LOSSES, "opposite sign")],
)
def test_losses_that_do_not_fit_the_premiums(tmp_path, losses, says):
    plan = load(tmp_path, losses=wide(losses))
    assert_says(plan.warnings, "losses.csv", says)
    assert plan.book.warnings == plan.warnings


def test_figures_that_are_not_used_are_pointed_out(tmp_path):
    plan = load(tmp_path, lines="line,premium,Commission,cv\nA,10,0.2,1\nB,10,0.1,1\n", losses="A,B\n5,6\n")
    assert_says(plan.warnings, "Commission", "cv had no effect")


def test_mapping_filtering_and_ignoring(tmp_path):
    losses = "Run,Kfz,Propriété,Marine & Cargo,CPI\n" + "".join(
        f"{run},{row},2\n" for run in ("base", "old") for row in WIDE.split("\n")[1:-1]
    )
    options = 'columns = { Motor = "kfz" }, filter = { run = "Base" }, ignore = "CPI"'
    plan = load(tmp_path, source("scenarios", options), losses=losses)
    assert_clean(plan)
    assert_says(plan.notes, "kept 4 of 8 rows")
    for columns in ('premium = "Beitrag"', 'Beitrag = "premium"'):
        book = BOOK.replace('"lines.csv"', f'{{ file = "lines.csv", columns = {{ {columns} }} }}')
        assert_clean(load(tmp_path, book, lines=LINES.replace("premium", "Beitrag")))
    assert "Did you mean 'base'?" in refusal(
        tmp_path, source("scenarios", options.replace("Base", "bas")), losses=losses
    )
    assert "Did you mean 'Kfz'?" in refusal(
        tmp_path, source("scenarios", options.replace("kfz", "kfzz")), losses=losses
    )


MOMENTS = "line,premium,loss_ratio,expected_loss,cv,sd\nA,10,60%,,0.5,\nB,20,,12,,2\nC,10,0.5,,,1\n"
SQUARES = {
    "full": ",A,B,C\nA,1,0.5,0.2\nB,0.5,1,-0.1\nC,0.2,-0.1,1\n",
    "other orders": "Line,C,a,B\nB,-0.1,0.5,1\nC,1,0.2,-0.1\nA,0.2,1,0.5\n",
    "lower half": "Correlations\n\nrho,A,B,C\nA,1\nB,0.5,1\nC,0.2,-0.1,1\n",
    "upper half, no diagonal": ",A,B,C\nA,,50%,20%\nB,,,(10%)\nC,,,\n",
    "dashes": ";A;B;C\nA;1;-;-\nB;0,5;1;-\nC;0,2;-0,1;1\n",
    "names last, with a remark": "A,B,C,Note,Name\n1,0.5,0.2,ok,A\n0.5,1,-0.1,,B\n0.2,-0.1,1,,C\n",
    "zeros": ",A,B,C\nA,1,0,0\nB,0.5,1,0\nC,0.2,-0.1,1\n",
    "R write.table": '"A" "B" "C"\n"A" 1 0.5 0.2\n"B" 0.5 1 -0.1\n"C" 0.2 -0.1 1\n',
}
COVARIANCE = np.array([[9, 3, 0.6], [3, 4, -0.2], [0.6, -0.2, 1]])


@pytest.mark.parametrize("form", SQUARES)
def test_correlation(tmp_path, form):
    losses = load(tmp_path, source("correlation"), lines=MOMENTS, losses=SQUARES[form]).book.losses
    assert losses.mean.tolist() == [6, 12, 5]
    assert losses.covariance == pytest.approx(COVARIANCE)


def test_covariance_is_matched_by_name_and_takes_the_unit_squared(tmp_path):
    square = pd.DataFrame(COVARIANCE * 1e6, list("ABC"), list("ABC")).iloc[::-1, ::-1].to_csv()
    book = load(tmp_path, source("covariance", "unit = 0.001"), lines=MOMENTS, losses=square).book
    assert book.losses.covariance == pytest.approx(COVARIANCE)


@pytest.mark.parametrize(
    ("lines", "square", "parts"),
    [
        (MOMENTS, ",A,B,C\nA,1,,\nB,,1,\nC,0,0,1\n", ["losses.csv, row 3, column A", "both sides"]),
        (MOMENTS, ",A,B\nA,1,0\nB,0,1\n", ["no column for C", "no row for C"]),
        (MOMENTS, "A,B,C\n1,0,0\n0,1,0\n0,0,1\n", ["rows have no names"]),
        (MOMENTS, ",A,B,C\nA,1,.9,.9\nB,.9,1,-.9\nC,.9,-.9,1\n", ["losses.csv", "-0.8", "repair"]),
        (MOMENTS.replace(",,2", ",,-2"), SQUARES["full"], ["lines.csv, row 3, column sd", "negative"]),
        (MOMENTS.replace("60%", "60"), SQUARES["full"], ["row 2, column loss_ratio", "60%?"]),
        (MOMENTS.replace("60%,", ","), SQUARES["full"], ["row 2", "loss_ratio or an expected_loss"]),
        (MOMENTS.replace("60%,", "60%,9"), SQUARES["full"], ["row 2", "only one"]),
    ],
)
def test_refused_moments(tmp_path, lines, square, parts):
    assert_says(refusal(tmp_path, source("correlation"), lines=lines, losses=square), *parts)


def test_repair_and_simulate(tmp_path):
    more = 'repair = true\nsimulate = { years = "2,000", seed = 3, margins = "gamma", copula = "t", df = 5 }'
    plan = load(tmp_path, source("correlation", more=more), lines=MOMENTS, losses=",A,B,C\nA,1\nB,.9,1\nC,.9,-.9,1\n")
    assert (plan.book.losses.count, plan.seeds) == (2000, {"simulate": 3})
    assert_says(plan.book.warnings, "repaired", "modelled")


HISTORY = "AY,Class,Earned premium,Incurred\n" + "".join(
    f"{year},{line},{premium},{loss}\n"
    for line, rows in {"A": [(10, 5), (10, 7), (20, 18)], "B": [(10, 4), (10, 8), (10, 6)]}.items()
    for year, (premium, loss) in enumerate(rows, 2020)
)


def test_history(tmp_path):
    alone = load(tmp_path, 'history = "losses.csv"', losses=HISTORY + "Total,,70,48\n").book
    assert alone.losses.mean == pytest.approx([14, 6])
    assert np.diag(alone.losses.covariance) == pytest.approx([16, 4])
    lines = "line,premium,loss_ratio\nb,100,50%\na,10,\n"
    planned = load(tmp_path, source("history", more="shrinkage = 0"), lines=lines, losses=HISTORY).book
    assert planned.losses.mean == pytest.approx([50, 7])
    assert planned.losses.covariance == pytest.approx(np.array([[400, 20], [20, 4]]))
    ratios = "year,line,premium,loss ratio\n1,A,10,50%\n2,A,10,70%\n3,A,20,90%\n"
    assert load(tmp_path, 'history = "losses.csv"', losses=ratios).book.losses.mean == pytest.approx([14])


def test_refused_history(tmp_path):
    book = 'history = "losses.csv"'
    assert_says(refusal(tmp_path, book, losses=HISTORY + "2021,A,1,1\n"), "row 8, column Class", "row 3", "filter")
    assert_says(refusal(tmp_path, book, losses=HISTORY.replace(",18", ",")), "row 4, column Incurred", "blank")


@pytest.mark.parametrize("company", [5185, 1538, 1767])
def test_schedule_p_as_it_stands(tmp_path, public_data, company):
    path = public_data / "schedule_p" / "line_year_1988_2007.csv"
    book = f"""simulate = {{ years = 1000 }}
        [book.history]
        file = '{path}'
        columns = {{ premium = "EarnedPremNet", loss = "IncurLossLag10" }}
        filter = {{ GRCODE = {company}, PremiumSuspect = 0 }}"""
    got = load(tmp_path, book).book
    rows = pd.read_csv(path).query("GRCODE == @company and PremiumSuspect == 0 and EarnedPremNet > 0")
    by_line = rows.assign(ratio=rows.IncurLossLag10 / rows.EarnedPremNet).sort_values("AccidentYear").groupby("LOB")
    latest = by_line.EarnedPremNet.last()[list(got.terms.names)]
    assert got.terms.premium.tolist() == latest.tolist()
    assert got.losses.mean == pytest.approx((by_line.ratio.mean() * latest)[latest.index].to_numpy())
    assert np.diag(got.losses.covariance) == pytest.approx((by_line.ratio.var() * latest**2)[latest.index].to_numpy())


EVENTS = "Year,Event ID,LOB,Loss\n3,10,A,5\n3,9,a,7\n3,9,B,1\n1,2,B,4\n"


def test_events(tmp_path):
    book = load(tmp_path, source("events", more="years = 4"), lines=AB, losses=EVENTS).book
    assert cells(book).tolist() == [[0, 4], [0, 0], [12, 1], [0, 0]]
    assert book.events.losses.toarray().tolist() == [[0, 4], [7, 1], [5, 0]]
    assert_says(refusal(tmp_path, source("events"), lines=AB, losses=EVENTS), "losses.csv", "years")
    assert "as events" in refusal(tmp_path, lines=AB, losses=EVENTS)
    assert "no losses for C" in refusal(tmp_path, source("events", more="years = 4"), lines=f"{AB}C,1", losses=EVENTS)


@pytest.mark.parametrize("yearly", ["year,C,A\n3,30,3\n1,10,1\n2,20,2\n", "C,A\n10,1\n20,2\n30,3\n"])
def test_events_add_to_scenarios_by_year(tmp_path, yearly):
    book = source("events", more='scenarios = "yearly.csv"')
    plan = load(tmp_path, book, lines=f"{AB}C,30", losses=EVENTS, files={"yearly.csv": yearly})
    assert sorted(cells(plan.book).tolist()) == [[1, 4, 10], [2, 0, 20], [15, 1, 30]]


def ord_table(*rows):
    header = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,ImpactedExposure\n"
    return header + "".join(
        f"{p},{w},{event},{p + 2000},{month},1,0,0,1,{sample},{loss},9\n" for p, w, event, month, sample, loss in rows
    )


ONE = "line,premium\n1,10\n"
ORD = ord_table((2, 0.25, 1, 11, -1, 99), (2, 0.25, 1, 11, 2, 5), (2, 0.25, 8, 2, 2, 7), (3, 0.25, 4, 1, 1, 20))


def test_ord_scenarios_are_periods_by_samples_with_events_by_date(tmp_path):
    book = load(tmp_path, source("events"), lines=ONE, losses=ORD).book
    assert cells(book).ravel().tolist() == [0, 0, 0, 12, 20, 0, 0, 0]
    assert book.events.losses.toarray().ravel().tolist() == [7, 5, 20]


def test_ord_with_yearly_losses(tmp_path):
    files = {"yearly.csv": "year,1\n1,1\n2,2\n3,3\n4,4\n"}
    book = load(tmp_path, source("events", more='scenarios = "yearly.csv"'), lines=ONE, losses=ORD, files=files).book
    assert cells(book).ravel().tolist() == [1, 1, 2, 14, 23, 3, 4, 4]


def test_ord_periods(tmp_path):
    uneven = ord_table((1, 0.1, 1, 1, 1, 10), (3, 0.3, 1, 1, 1, 20))
    assert load(tmp_path, source("events"), lines=ONE, losses=uneven).book.losses.mean == pytest.approx([7])
    rounded = ord_table((1, "0.000033", 1, 1, 1, 9))
    assert "as years" in refusal(tmp_path, source("events"), lines=ONE, losses=rounded)
    assert load(tmp_path, source("events", more="years = 30000"), lines=ONE, losses=rounded).book.losses.count == 30_000
    assert "PeriodWeight is 0.25" in refusal(tmp_path, source("events", more="years = 8"), lines=ONE, losses=ORD)
    assert "only statistics" in refusal(tmp_path, source("events"), lines=ONE, losses=ord_table((1, 1, 1, 1, -1, 9)))


def test_oasis_own_answers(tmp_path, public_data):
    folder = public_data / "oasis" / "by_location"
    answers = pd.read_csv(folder / "gul_S2_ept.csv").query("EPCalc == 2 and EPType == 4 and ReturnPeriod == 100")
    lines = "line,premium\n" + "".join(f"{line},10000\n" for line in answers.SummaryId)
    losses = load(tmp_path, f"lines = 'lines.csv'\nevents = '{folder / 'gul_S2_splt.csv'}'", lines=lines).book.losses
    assert (losses.count, len(answers)) == (10_000, 5)
    tails = [parse_measure("tvar 99%").value(losses, line) for line in np.eye(5)]
    assert tails == pytest.approx(answers.Loss.tolist(), rel=5e-6)


def test_a_table_of_losses_with_no_plan(tmp_path):
    write(
        tmp_path, {"wide.csv": "Risk 1\n\nsim;A;weight\n1;2,5;1\n2;0;3\n", "long.csv": "sim,line,loss\n1,A,2\n1,B,3\n"}
    )
    file = read_losses(str(tmp_path / "wide.csv"))
    assert (file.losses.to_dict(), file.weights.tolist()) == ({"A": {1: 2.5, 2: 0}}, [1, 3])
    assert read_losses(str(tmp_path / "long.csv")).losses.to_dict() == {"A": {1: 2}, "B": {1: 3}}


def test_a_folder_of_parquet_files(tmp_path, scheduler):
    frame = pd.DataFrame(LOSSES, columns=NAMES).assign(sim=range(4), weight=[1, 2, 3, 4])
    files = {
        "sims/a.parquet": frame[:3].to_parquet(row_group_size=2),
        "sims/b.parquet": frame.iloc[3:, ::-1].to_parquet(),
        "sims/_SUCCESS": "",
    }
    book = BOOK.replace("losses.csv", "sims")
    plan = load(tmp_path, book, files=files, scheduler=scheduler)
    wanted = Book.from_scenarios(frame[NAMES], weights=frame.weight)
    assert "Dask" in type(plan.book.losses.matrix).__name__
    assert cells(plan.book).tolist() == LOSSES.tolist()
    assert plan.book.losses.mean == pytest.approx(wanted.losses.mean)
    assert [file.name for file in plan.inputs][2:] == ["sims/a.parquet", "sims/b.parquet"]
    files["sims/b.parquet"] = frame.mask(frame == 700).to_parquet()
    assert "sims/b.parquet, row 3, column Motor" in refusal(tmp_path, book, files=files, scheduler=scheduler)
    files["sims/b.parquet"] = frame.drop(columns="Motor").to_parquet()
    assert "same lines" in refusal(tmp_path, book, files=files, scheduler=scheduler)


def test_a_scheduler_takes_any_scenario_file(tmp_path, scheduler):
    plan = load(tmp_path, lines=LINES, scheduler=scheduler)
    assert "Dask" in type(plan.book.losses.matrix).__name__
    assert_clean(plan)


def test_a_scheduler_does_not_lower_the_counts_for_a_book_that_its_workers_can_take_whole(tmp_path, scheduler):
    table = "A,B\n" + "".join(f"{a},{b}\n" for a, b in np.random.default_rng(1).lognormal(-0.5, 0.2, (60, 2)))
    files = {"lines": "line,premium\nA,1\nB,1\n", "losses": table, "top": 'risk = "tvar 80%"'}
    here, there = (check_document(load(tmp_path, scheduler=each, **files))["sampling"] for each in (None, scheduler))
    assert "from 200 resamples" in there["notes"][0]
    assert there["profit_se"] == pytest.approx(here["profit_se"], rel=1e-9)


def test_tasks_that_a_cluster_cancels_are_done_at_home(tmp_path, scheduler, monkeypatch):
    import distributed

    from allocation.core.parallel import spread, working_on
    from allocation.scenarios.matrices.cluster import connect
    from allocation.scenarios.matrices.sharing import ClusterWorkers

    submit = distributed.Client.submit

    def cancelled(client, *task, **options):
        future = submit(client, *task, **options)
        future.cancel()
        return future

    monkeypatch.setattr(distributed.Client, "submit", cancelled)
    with working_on(ClusterWorkers(connect(scheduler))):
        assert spread("Squaring", lambda number: number**2, 4, slow=True) == [0, 1, 4, 9]


@pytest.mark.parametrize("key", ["scenarios", "history"])
def test_a_scheduler_shares_the_resamples_and_changes_no_figure(tmp_path, scheduler, monkeypatch, key):
    from allocation.scenarios.matrices import sharing

    shared, share = [], sharing.ClusterWorkers.share
    monkeypatch.setattr(sharing, "_WORTH_SENDING", 0)
    monkeypatch.setattr(sharing.ClusterWorkers, "share", lambda *given: shared.append(share(*given)) or shared[-1])
    monkeypatch.setattr("frontiers.uncertainty.effort.DRAWS", 20)
    ratios = np.random.default_rng(1).lognormal(-0.5, [0.1, 0.3], (30, 2))
    table = "year,A,B\n" + "".join(f"{1990 + at},{a},{b}\n" for at, (a, b) in enumerate(ratios))
    top = 'risk = "sd"\nsampling = { folds = 0, resamples = 5 }\n[[limit]]\non = "risk"\nmax = "current"'
    files = {"book": f'lines = "lines.csv"\n{key} = "losses.csv"', "lines": "line,premium\nA,1\nB,1\n", "losses": table}
    here, there = (
        run(load(tmp_path, top=top, scheduler=each, **files), points=3).document for each in (None, scheduler)
    )
    assert [len(each) for each in shared] == [19, 4, 1, 2]
    bands = [[line["low"] for line in each["sampling"]["bands"]["lines"].values()] for each in (here, there)]
    gains = [[line["gain"] for line in each["frontier"][-1]["lines"].values()] for each in (here, there)]
    assert (bands[1], gains[1]) == (pytest.approx(bands[0], rel=1e-6), pytest.approx(gains[0], abs=1e-7))
