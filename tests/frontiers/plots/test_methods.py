from io import BytesIO

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from frontiers.plots.methods import chart_size, plot_methods


def drawn(amounts):
    figure = Figure(chart_size(amounts), layout="constrained")
    ax = plot_methods(amounts, figure.add_subplot(), quantity=r"Load in $\frac$")
    figure.savefig(BytesIO(), format="png")
    return ax


def test_a_few_lines_stack_either_side_of_zero_under_their_own_names():
    names = ["_first", r"$\bad{$", "third"]
    ax = drawn(pd.DataFrame({"one": [3, -2, 4], "two": [-1, -2, 8]}, index=names))
    spans = [sorted([bar.get_x(), bar.get_x() + bar.get_width()]) for bars in ax.containers for bar in bars]
    assert spans == [[0, 3], [-1, 0], [-2, 0], [-3, -1], [3, 7], [0, 8]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names


def test_many_lines_are_a_map_whose_labels_do_not_overlap():
    cells = np.random.default_rng(0).lognormal(size=(230, 13))
    cells[5] = 0
    ax = drawn(pd.DataFrame(cells, index=[rf"$\x$ policy {place}" for place in range(230)]))
    assert ax.images[0].get_array().shape == (13, 230)
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_one_method_on_many_lines_is_ranked_bars():
    ax = drawn(pd.DataFrame({"only": np.arange(12.0) - 2}))
    assert [bar.get_height() for bar in ax.containers[0]] == list(range(9, -3, -1))
