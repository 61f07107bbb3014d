import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager

from allocation.book import Book
from frontiers.plots import fonts, style
from frontiers.plots.frontier import plot_mix
from frontiers.plots.lines import MOST_BARS, plot_changes
from frontiers.plots.palette import COLOURS, Palette
from frontiers.plots.reinsurance import plot_covers
from frontiers.plots.style import money_ticks, saved, short
from frontiers.tracing import frontier
from optimiser.problem.limits.limit import Limit

MANY = {f"Line {number}": 1000.0 - number for number in range(230)}


@pytest.fixture
def ax():
    return Figure((5, 5), layout="constrained").add_subplot()


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_frontier_plots_its_points_and_changes_no_setting(ax):
    book = Book.from_scenarios(pd.DataFrame({"A": [0, 0, 0, 36], "B": [0, 0, 28, 0]}), premium=10)
    curve = frontier(book, risk="tvar 75%", limits=[Limit("premium", min=20, max=20)], points=3)
    before = dict(matplotlib.rcParams.copy())
    assert curve.plot(ax) is ax
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[11.5, 4.25], [23.75, 5.125], [36, 6]], rtol=1e-6)
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[16, 4]])
    assert ax.get_xlabel() == "Risk: TVaR 75%"
    assert b"Expected profit" in saved(ax.figure, "svg")
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_frontier_names_its_unit_on_both_axes(ax):
    book = Book.from_scenarios(pd.DataFrame({"A": [0, 0, 0, 36], "B": [0, 0, 28, 0]}), premium=10)
    frontier(book, risk="tvar 75%", limits=[Limit("premium", min=20, max=20)], points=3).plot(ax, unit="USD m")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Risk: TVaR 75% (USD m)", "Expected profit (USD m)")


@pytest.mark.parametrize("groups", [0, 3, 40])
def test_every_line_has_one_colour_however_many_there_are(groups):
    palette = Palette.of(MANY, {name: f"G{place % groups}/x" if groups else None for place, name in enumerate(MANY)})
    assert sorted(line for band in palette.bands for line in band.lines) == sorted(MANY)
    assert len({band.colour for band in palette.bands}) == len(palette.bands) <= len(COLOURS) + 1
    assert palette.bands[0].label == "Line 0"


def test_a_long_book_stays_legible(ax):
    today = pd.Series(MANY)
    best = today * np.where(np.arange(230) % 2, 1.25, 0.75)
    plot_mix(pd.DataFrame([today, best], index=[1.0, 2.0]), ax, measure="sd", palette=Palette.of(MANY))
    assert labels(ax)[-2:] == ["111 others that rise", "111 others that do not"]
    assert ax.dataLim.y1 == pytest.approx(today.sum())
    other = plot_changes(
        pd.DataFrame({"today": today, "optimum": best}), Figure().add_subplot(), palette=Palette.of(MANY)
    )
    assert [text.get_text() for text in other.get_yticklabels()] == list(MANY)[:MOST_BARS]


@pytest.mark.filterwarnings("error")
def test_names_are_drawn_as_typed(ax):
    names = [r"US$ \frac $", "_first", "火災 \U0010fffd"]
    premiums = pd.DataFrame([[1, 2, 3]], columns=names, index=[5.0])
    plot_mix(premiums, ax, measure="sd", palette=Palette.of(dict.fromkeys(names, 1)), unit="$m$")
    assert labels(ax) == names
    assert saved(ax.figure, "png").startswith(b"\x89PNG")


def test_a_font_that_has_been_uninstalled_is_passed_over(ax, monkeypatch, request, tmp_path):
    gone = FontEntry(fname=str(tmp_path / "gone.ttf"), name="Noto Sans Gone")
    monkeypatch.setattr(fontManager, "ttflist", [*fontManager.ttflist, gone])
    for remembered in (fonts._fonts, fonts.font_for):
        remembered.cache_clear()
        request.addfinalizer(remembered.cache_clear)
    ax.set_title("\U0010fffd")
    style.as_typed(ax)
    assert saved(ax.figure, "png").startswith(b"\x89PNG")


def test_long_names_keep_their_ends():
    names = [short(f"Commercial property and business interruption {number}") for number in (1, 2)]
    assert names[0] != names[1]
    assert len(names[0]) <= 26


@pytest.mark.parametrize(
    ("ticks", "expected"),
    [
        ([0, 1200], ["0", "1,200"]),
        ([-1.5e6, 0, 6e6], ["−1.5m", "0", "6.0m"]),
        ([1e9, 3e9], ["1bn", "3bn"]),
        ([0.0025, 0.003], ["0.0025", "0.0030"]),
    ],
)
def test_ticks_read_as_money_to_the_same_places(ax, ticks, expected):
    money_ticks(ax.xaxis)
    ax.set(xlim=(ticks[0], ticks[-1]), xticks=ticks)
    assert [text.get_text() for text in ax.get_xticklabels()] == expected


def test_covers_are_ranked_by_what_their_relief_costs(ax):
    covers = pd.DataFrame(
        {"implied_cost_of_capital": [0.2, None, 0.05, 90], "verdict": ["decline", "decline", "buy", "decline"]},
        index=["dear", "useless", "cheap", "absurd"],
    )
    plot_covers(covers, ax, rate=0.1)
    assert [text.get_text() for text in ax.get_yticklabels()] == ["cheap", "dear", "absurd", "useless"]
    assert [text.get_text() for text in ax.texts] == ["5.0%", "20.0%", "9000.0% (cut off)", "no relief"]
