"""A table is known for what it is: read as that, or refused by name."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from allocation.measures import parse_measure
from linemix.cli import app
from linemix.inputs.books.dates import read_dates
from linemix.inputs.plan import load_plan
from tests.plans import assert_says, cells, load, refusal, write

AB = "line,premium\nA,30\nB,30\n"


def book(key, options="", more=""):
    return f'lines = "lines.csv"\n{key} = {{ file = "losses.csv"{options and ", "}{options} }}\n{more}'


def init(folder, content):
    write(folder, {"own.csv": content})
    return CliRunner().invoke(app, ["init", str(folder / "new"), str(folder / "own.csv")])


def started(folder, content):
    result = init(folder, content)
    assert result.exit_code == 0, result.output
    return load_plan(folder / "new" / "plan.toml")


FOREIGN = {
    "rates": ("EventId,Rate,A,B\n7,0.2,8,4\n9,0.05,30,1\n", "annual rates"),
    "rates, long": ("Event,LOB,Frequency,Loss\n7,A,0.2,8\n7,B,0.2,4\n", "annual rates"),
    "curve": ("Return period,A,B\n10,5,4\n100,50,30\n", "exceedance curve"),
    "curve by label": (",A,B\n1 in 10,5,4\n1 in 100,50,30\n", "exceedance curve"),
    "curve across": ("Line,1-in-10,1-in-100\nA,5,50\nB,4,30\n", "exceedance curve"),
    "percentiles": ("Percentile,A,B\n50%,5,4\n99%,50,30\n", "quantiles"),
    "triangle": ("Origin,12,24,36\n2020,3,5,6\n2021,3,5,\n2022,4,,\n", "development triangle"),
    "triangle, named ages": ("AY,Dev 1,Dev 2,Dev 3\n2020,3,5,6\n2021,3,5,-\n2022,4,-,-\n", "development triangle"),
    "Oasis quantiles": ("Period,EventId,SummaryId,Quantile,Loss\n1,1,1,0.5,3\n1,1,1,1,9\n", "quantiles"),
    "Oasis moments": ("Period,EventId,SummaryId,SampleType,MeanLoss,SDLoss\n1,1,1,2,3,1\n", "moments"),
    "Oasis averages": ("SummaryId,SampleType,MeanLoss,SDLoss\n1,1,3,1\n1,2,3,2\n", "moments"),
    "older event table": ("summary_id,type,event_id,mean,standard_deviation\n1,1,4,3,0\n", "moments"),
    "older period table": ("type,summary_id,period_no,event_id,mean,standard_deviation\n1,1,2,4,3,0\n", "moments"),
    "older curve": ("summary_id,type,return_period,loss\n1,2,100,9\n1,2,50,7\n", "exceedance curve"),
    "older samples": ("event_id,summary_id,sidx,loss\n1,1,1,9\n1,1,2,7\n", "no years"),
    "template, with sections": (
        "S.05.01.02,,,\n,,A,B\nPremiums written,,,\nGross,R0110,3,4\nNet,R0200,2,3\n"
        "Claims incurred,,,\nNet,R0400,1,2\n",
        "Solvency II",
    ),
    "template": ("Item,Code,A,B\nGross,R0110,3,4\nCeded,R0140,1,1\nNet,R0200,2,3\n", "Solvency II"),
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_table_that_is_not_of_years_is_named_wherever_it_is_given(tmp_path, kind):
    content, name = FOREIGN[kind]
    for key in ("scenarios", "events", "history"):
        assert_says(refusal(tmp_path, book(key), lines=AB, losses=content), "losses.csv", name)
    result = init(tmp_path, content)
    if key := {
        "rates": "event_rates",
        "rates, long": "event_rates",
        "curve": "oep_curve",
        "older curve": "oep_curve",
    }.get(kind):
        assert f"own.csv as the {key}" in " ".join(result.output.split())
    else:
        assert result.exit_code == 2
        assert name in " ".join(result.stderr.split())


def test_a_line_may_have_the_name_of_such_a_sign_and_ignoring_one_earns_a_warning(tmp_path):
    assert not load(tmp_path, lines="line,premium\nRate,10\nEP,10\n", losses="Rate,EP\n6,7\n8,6\n").warnings
    ignoring = load(tmp_path, book("scenarios", 'ignore = "Return period"'), lines=AB, losses=FOREIGN["curve"][0])
    assert_says(ignoring.warnings, "ignores a column", "exceedance curve")


@pytest.mark.parametrize("heading", ["LocationID", "policy_no", "Month", "StdDev", "Zeile"])
def test_init_takes_no_label_or_counter_for_a_line(tmp_path, heading):
    values = range(5, 15) if heading == "Zeile" else [3, 9, 1, 7, 2, 8, 4, 6, 5, 11]
    result = init(tmp_path, f"{heading},A\n" + "".join(f"{value},{value * 1.5}\n" for value in values))
    assert result.exit_code == 2
    assert f"{heading} cannot be the losses" in " ".join(result.stderr.split())


def test_init_doubts_a_column_that_goes_up_in_ones_among_whole_numbers(tmp_path):
    result = init(tmp_path, "Zeile,A\n" + "".join(f"{row},{row * 7 % 5}\n" for row in range(1, 11)))
    assert "Zeile goes up by one" in " ".join(result.output.split())


WIDE = "id,sim,A,B\n81,1,10,4\n82,1,14,2\n83,2,6,0\n84,4,0,0\n85,3,9,3\n86,3,12,6\n87,3,1,1\n"
YEARS = [[24, 6], [6, 0], [22, 10], [0, 0]]
SHAPES = {
    "wide": WIDE,
    "wide, no event numbers": "\n".join(row.partition(",")[2] for row in WIDE.splitlines()),
    "wide, with a peril and a total": pd.DataFrame(
        [row.split(",") for row in WIDE.splitlines()[1:]], columns=["EventID", "Year", "A", "B"]
    )
    .assign(Peril=list("WWFWFFW"), Total=lambda rows: rows.A.astype(int) + rows.B.astype(int))
    .to_csv(index=False),
    "wide, one plan year": WIDE.replace("\n8", "\n2030,8").replace("id,", "Year,id,"),
    "claims by trial": "trialID,LOB,Loss\n1,A,10\n1,A,14\n1,B,6\n2,A,6\n3,A,22\n3,B,10\n4,A,0\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_events_are_added_up_by_year_and_never_read_as_years(tmp_path, shape):
    assert (
        cells(load(tmp_path, book("events", more="years = 4"), lines=AB, losses=SHAPES[shape]).book).tolist() == YEARS
    )
    assert cells(started(tmp_path, SHAPES[shape]).book).tolist() == YEARS
    assert "as events" in refusal(tmp_path, lines=AB, losses=SHAPES[shape])


@given(st.integers(0, 10**6))
def test_wide_events_match_a_pivot_table(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(rng.integers(0, 3, (12, 2)) * 2.5, columns=["B", "A"]).assign(year=rng.integers(1, 9, 12))
    plan = load(tmp_path_factory.mktemp("wide"), book("events", more="years = 8"), lines=AB, losses=rows.to_csv())
    expected = rows.groupby("year").sum().reindex(range(1, 9), fill_value=0)[["A", "B"]]
    assert cells(plan.book).tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("labels", [[1, 2, 3, 1, 2], [1, 1, 2, 2], [2011, 2008, 2011, 2015]])
def test_whole_years_whose_labels_repeat_are_still_read(tmp_path, labels):
    plan = load(tmp_path, lines=AB, losses="year,A,B\n" + "".join(f"{label},20,{label % 7}\n" for label in labels))
    assert plan.book.losses.count == len(labels)
    assert_says(plan.warnings, "repeats")


def test_the_public_event_table_with_a_column_a_line(tmp_path, public_data):
    result = CliRunner().invoke(app, ["init", str(tmp_path), str(public_data / "event_tables" / "cat_ylt.csv.gz")])
    assert result.exit_code == 0
    losses = load_plan(tmp_path / "plan.toml").book.losses
    assert (losses.count, losses.mean.sum()) == (10_000, approx(74_849_155, abs=1))
    assert parse_measure("tvar 99%").value(losses, np.ones(5)) == approx(637_902_944, abs=1)


def test_one_column_of_losses_needs_its_line(tmp_path):
    one = load(tmp_path, book("events"), lines="line,premium\nA,9\n", losses="year,event,loss\n1,5,4\n1,6,3\n2,7,5\n")
    assert cells(one.book).tolist() == [[7], [5]]
    result = init(tmp_path, "event_id,loss,loss_type,year\n0,4,A,2\n1,1,A,7\n0,2,B,2\n1,5,B,7\n")
    assert 'line = "loss_type"' in " ".join(result.stderr.split())


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-11-02", "2024-03-31"),
        ("02/11/2024", "31/03/2024"),
        ("11/02/2024", "3/31/2024"),
        ("2 Nov 2024", "31-Mar-24"),
        ("Nov 2, 2024", "March 31, 2024"),
        ("20241102", "20240331"),
        ("45598", "45382"),
        ("2024-03-31 1:05 PM", "2024-03-31T09:30:00"),
    ],
)
def test_dates_put_a_years_events_in_order(tmp_path, dates):
    assert read_dates(dates).year.tolist() == [2024, 2024]
    losses = f'Period,EventId,EventDate,LOB,Loss\n1,1,"{dates[0]}",A,25\n1,2,"{dates[1]}",B,20\n'
    plan = load(tmp_path, book("events", more="years = 1"), lines=AB, losses=losses)
    assert (plan.book.events.losses.toarray().tolist(), plan.warnings) == ([[0, 20], [25, 0]], ())


def test_an_events_losses_on_several_days_are_one_occurrence(tmp_path):
    losses = "event,loss date,line,loss\n7,01/02/2021,A,5\n7,03/02/2021,B,6\n3,05/06/2021,A,1\n4,01/01/2022,B,2\n"
    plan = load(tmp_path, book("events", more="years = 2"), lines=AB, losses=losses)
    assert plan.book.events.losses.toarray().tolist() == [[5, 6], [1, 0], [0, 2]]
    assert_says(plan.warnings, "each calendar year", "day first")
    assert_says(refusal(tmp_path, book("events"), lines=AB, losses=losses + "9,soon,A,1\n"), "row 6", "not a date")


def test_an_event_happens_twice_only_if_it_hits_a_line_on_two_event_dates(tmp_path):
    losses = "year,event,event date,line,loss\n1,7,2024-08-29,A,5\n1,7,2024-08-30,B,6\n1,7,2024-11-01,A,9\n"
    plan = load(tmp_path, book("events", more="years = 1"), lines=AB, losses=losses)
    assert plan.book.events.losses.toarray().tolist() == [[5, 6], [9, 0]]


@pytest.mark.parametrize("name", ["Event", "May", "Q1", "2017"])
def test_init_keeps_a_line_with_an_awkward_name(tmp_path, name):
    plan = started(tmp_path, f"{name},Marine\n5.5,20\n7.5,30\n8,10\n")
    assert dict(zip(plan.book.terms.names, plan.book.losses.mean, strict=True)) == approx({name: 7, "Marine": 20})


def test_what_only_resembles_another_kind_is_read(tmp_path):
    drawn = load(tmp_path, lines=AB, losses="sim,A,B\n4,20,10\n9,23,16\n4,20,10\n")
    assert drawn.book.losses.mean == approx([21, 12])
    stopping = "Line,2019,2020,2021,2022\nA,.6,.7,.6,.7\nB,.5,.6,.7,\nC,.6,.8,,\n"
    assert load(tmp_path, book("history"), lines=f"{AB}C,10\n", losses=stopping).book.losses.mean == approx(
        [19.5, 18, 7]
    )


def test_a_listing_of_claims_is_not_years_but_can_be_events(tmp_path):
    listing = "Date,A,B\n2021-01-03,1,2\n2021-05-09,3,0\n2022-02-02,5,5\n"
    assert "listing of single claims" in refusal(tmp_path, lines=AB, losses=listing)
    assert "as the large_losses" in " ".join(init(tmp_path, listing).output.split())
    assert cells(load(tmp_path, book("events"), lines=AB, losses=listing).book).tolist() == [[4, 2], [5, 5]]


def test_a_verisk_table_keeps_its_simulated_years_and_each_models_own_events(tmp_path):
    losses = (
        "CatalogTypeCode,ModelCode,YearID,EventID,ExposureAttribute,GroundUpLoss,GrossLoss\n"
        "STC,27,2,14,A,21,17\nSTC,11,2,14,B,19,15\nSTC,27,3,33,A,44,36\nSTC,27,3,33,B,9,6\nHIST,27,1,3,A,70,61\n"
    )
    plan = load(tmp_path, book("events", more="years = 3"), lines=AB, losses=losses)
    assert sorted(plan.book.events.losses.toarray().tolist()) == [[0, 15], [17, 0], [36, 6]]
    assert_says(plan.warnings, "CatalogTypeCode is HIST")


@pytest.mark.parametrize(
    "losses",
    [
        "Period,PeriodWeight,EventId,SummaryId,SampleType,MeanLoss\n2,0.1,4,1,1,12\n2,0.1,4,1,2,14\n7,0.1,5,1,2,26\n",
        "type,summary_id,period_no,event_id,mean\n1,1,2,4,12\n2,1,2,4,14\n2,1,7,5,26\n",
    ],
)
def test_the_means_of_an_oasis_table_are_read_when_asked_for(tmp_path, losses):
    mean = losses.split("\n")[0].split(",")[-1]
    asked = book("events", f'columns = {{ loss = "{mean}" }}', "years = 10")
    plan = load(tmp_path, asked, lines="line,premium\n1,6\n", losses=losses)
    assert plan.book.losses.mean == approx([4])
    assert_says(plan.warnings, "spread about that mean is left out")


def test_an_oasis_period_of_several_years_earns_a_warning(tmp_path):
    losses = "Period,PeriodWeight,EventId,Year,SummaryId,SampleId,Loss\n1,0.5,1,1,1,1,4\n1,0.5,2,2,1,1,6\n"
    assert_says(load(tmp_path, book("events"), lines="line,premium\n1,8\n", losses=losses).warnings, "2 times too high")


@pytest.mark.parametrize(
    ("key", "losses"),
    [
        ("scenarios", "Stand,A,B\nalt,20,20\nalt,22,18\nneu,21,19\nneu,19,22\n"),
        ("scenarios", "sim,Stand,line,loss\n1,alt,A,20\n1,alt,B,20\n2,neu,A,21\n2,neu,B,19\n"),
        ("events", "year,event,Stand,line,loss\n1,1,alt,A,20\n1,1,alt,B,20\n2,2,neu,A,21\n2,2,neu,B,19\n"),
        ("events", "year,event,Stand,A,B\n1,1,alt,10,10\n1,2,neu,10,10\n2,3,alt,10,10\n2,4,neu,11,9\n"),
        ("history", "year,Stand,A,B\n2018,alt,.6,.7\n2019,alt,.7,.8\n2020,neu,.8,.6\n2021,neu,.6,.6\n"),
    ],
)
def test_an_unused_column_that_splits_the_rows_is_a_warning(tmp_path, key, losses):
    def told(options="", content=losses):
        plan = load(tmp_path, book(key, options), lines=AB, losses=content)
        return [warning for warning in plan.warnings if "splits the rows" in warning]

    assert_says(told(), "Stand", "alt and neu", "filter")
    assert told('ignore = "Stand"') == told(content=losses.replace("Stand", "Region")) == []


def test_a_column_that_describes_the_line_is_only_a_note(tmp_path):
    losses = "sim,Division,line,loss\n1,Retail,A,20\n1,Trade,B,20\n2,Retail,A,21\n2,Trade,B,19\n"
    assert not load(tmp_path, lines=AB, losses=losses).warnings
    assert_says(load(tmp_path, lines=AB, losses=losses.replace("Division", "Basis")).warnings, "splits the rows")
