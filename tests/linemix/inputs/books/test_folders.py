"""A folder of Parquet files gets the checks that a single file gets."""

import pandas as pd
import pytest
from pytest import approx

from tests.plans import assert_says, load, refusal

AB = "line,premium\nA,5\nB,9\n"
ROWS = pd.DataFrame({"A": [1.0, 2, 3, 6], "B": [8.0, 6, 4, 2]})


@pytest.fixture
def read(tmp_path, scheduler):
    def reading(files, options="", more="", how=load):
        book = f'lines = "lines.csv"\nscenarios = {{ file = "sims"{options and ", "}{options} }}\n{more}'
        contents = {
            f"sims/{name}": rows if isinstance(rows, str) else rows.to_parquet() for name, rows in files.items()
        }
        return how(tmp_path, book, lines=AB, files=contents, scheduler=scheduler)

    return reading


def halves(rows):
    return {"a.parquet": rows[:2], "b.parquet": rows[2:]}


def test_files_are_told_by_content_and_an_index_is_no_line(read):
    indexed = ROWS.set_axis(pd.Index([7, 3, 9, 1], name="__null_dask_index__"))
    plan = read({"a.parquet": indexed[:2], "000001_0": indexed[2:], "notes.txt": "hello"})
    assert plan.book.losses.mean == approx([3, 5])
    assert_says(plan.warnings, "notes.txt")


@pytest.mark.parametrize(
    ("files", "says"),
    [
        (halves(ROWS.assign(A=True)), ["sims/a.parquet, column A", "bool"]),
        (halves(ROWS.assign(year=[1, 1, 1, 2])), ["single events"]),
        (halves(ROWS.assign(Rate=0.1)), ["annual rates"]),
        (halves(ROWS.assign(Probability=0.1)), ["add up to 0.4"]),
        (halves(ROWS.assign(C=1.5)), ["'C' is not a line"]),
        (halves(ROWS.assign(Total=[9, 8, 7, 99])), ["sims/b.parquet, row 2, column Total", "add up to 8"]),
        ({**halves(ROWS), "_delta_log/0.json": "{}"}, ["Delta table"]),
    ],
)
def test_what_a_single_file_is_refused_for(read, files, says):
    assert_says(read(files, how=refusal), *says)


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (ROWS.assign(year=[1, 2, 1, 2]), "repeats in the column year"),
        (ROWS.assign(sim=[1, 2, 5, 9]), "with gaps"),
        (ROWS.assign(basis=["gross", "gross", "net", "net"]), "splits the rows"),
    ],
)
def test_what_a_single_file_is_warned_of(read, rows, says):
    assert_says(read(halves(rows)).warnings, says)


def test_weights_add_up_over_the_folder_and_loss_free_years_are_added(read):
    plan = read(halves(ROWS.assign(Probability=[0.4, 0.3, 0.2, 0.1], Total=ROWS.sum(axis=1))))
    assert (plan.book.losses.mean, plan.warnings) == (approx([2.2, 6]), ())


def test_years_adds_those_with_no_loss(read):
    assert read(halves(ROWS.assign(sim=[1, 2, 4, 5])), more="years = 5").book.losses.mean == approx([2.4, 4])


def test_partitions_are_never_stacked_unseen(read):
    files = {"basis=gross/0.parquet": ROWS * 1.5, "basis=net/0.parquet": ROWS}
    assert_says(read(files).warnings, "basis=gross and basis=net", "filter")
    net = read(files, 'filter = { basis = "net" }')
    assert (net.book.losses.mean, net.warnings) == (approx([3, 5]), ())
    assert not read(files, 'ignore = "basis"').warnings
    assert "No subfolder is 'basis=ceded'" in read(files, 'filter = { basis = "ceded" }', how=refusal)


def test_an_index_that_pandas_stores_as_a_range(tmp_path):
    ratios = (ROWS / 10 + 0.3).set_axis(pd.RangeIndex(2010, 2014, name="year")).to_parquet()
    plan = load(tmp_path, 'lines = "lines.csv"\nhistory = "losses.csv"', lines=AB, losses=ratios)
    assert plan.book.source.experience.years == ("2010", "2011", "2012", "2013")
