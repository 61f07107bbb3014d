"""The report shows the figures that the verdicts rest on, and says which rate each column uses."""

import numpy as np
from matplotlib.figure import Figure
from pytest import approx

from linemix.inputs.plan import load_plan
from linemix.report import answer
from linemix.report.document import Document
from linemix.report.pictures import Pictures
from linemix.report.sections.returns import returns, targets
from linemix.report.table import WORKBOOK
from linemix.results.documents import check_document

LAYER = '[[cover]]\nname = "Top"\nkind = "aggregate_xl"\nof = "A"\nattachment = 20\nlimit = 100\nprice = 26\nshare = 1'
CEDED = '[[cover]]\nname = "All"\nkind = "quota_share"\nof = "A"\ncommission = 0\nshare = 1'


def checked(folder, rest="", losses="10,30\n10,40\n10,50\n130,80", premiums=(50, 60), top='cost_of_capital = "10%"'):
    (folder / "lines.csv").write_text("line,premium\nA,{}\nB,{}\n".format(*premiums))
    (folder / "losses.csv").write_text(f"A,B\n{losses}\n")
    book = '[book]\nlines = "lines.csv"\nscenarios = "losses.csv"'
    (folder / "plan.toml").write_text(f'risk = "xtvar 75%"\n{top}\n{book}\n{rest}')
    return Document.model_validate(check_document(load_plan(folder / "plan.toml")))


def shown(table):
    table = table.within(WORKBOOK)
    columns = {column.heading: [row.cells[at] for row in table.rows] for at, column in enumerate(table.columns)}
    return columns, table.notes[0]


def test_each_table_names_its_rate(tmp_path):
    document = checked(tmp_path)
    columns, note = shown(returns(document))
    assert "Marginal profit" not in columns
    assert "Required profit is a line's risk contribution at the hurdle of 16.7%" in note
    assert "The targets use the cost of capital of 10%" in note
    assert "the cost of capital of 10%" in shown(targets(document))[1]
    assert "the hurdle of 16.7%" in shown(targets(checked(tmp_path, top="")))[1]


def test_under_a_layer_the_table_and_the_picture_bear_the_verdicts_out(tmp_path):
    document = checked(tmp_path, LAYER)
    columns, note = shown(returns(document))
    assert columns["Verdict"][0].startswith("shrink")
    assert columns["Marginal profit"] == approx([10, 10, 20])
    assert columns["Required at margin"] == approx([15, 5, 20])
    assert "the marginal hurdle of 16.7%" in note
    ax = Pictures(document).draw("returns", Figure().add_subplot())
    dots = sorted(tuple(line.get_xydata()[0]) for line in ax.lines if line.get_marker() == "o")
    assert np.array(dots) == approx(np.array([[30, 10], [90, 10]]))
    assert ax.lines[-1].get_ydata() == approx(ax.lines[-1].get_xdata() / 6)
    assert ax.get_ylabel() == "Marginal profit"


def test_a_verdict_at_a_kink_or_one_that_soon_turns_is_explained(tmp_path):
    tied = checked(tmp_path, losses="0,0\n0,0\n40,0\n0,40", premiums=(13.5, 13))
    assert "For A the verdict is that of a step up" in answer.returns_picture(tied)
    near = checked(tmp_path, losses="0,0\n0,0\n40,20\n20,40.01", premiums=(17, 17.5))
    assert "For A the verdict turns" in shown(returns(near))[1]


def test_a_total_is_not_made_of_only_some_targets(tmp_path):
    columns, _ = shown(targets(checked(tmp_path, CEDED)))
    assert columns["Target premium"] == [None, approx(53), None]
