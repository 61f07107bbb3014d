from itertools import combinations, pairwise
from math import inf

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from frontiers.plots.towers import Block, Stack, plot_towers, towers_size


def drawn(*stacks):
    picture = Figure(towers_size(stacks), layout="constrained")
    FigureCanvasAgg(picture)
    plot_towers(stacks, picture.add_subplot())
    picture.draw_without_rendering()
    return picture.axes[-len(stacks) :]


def test_a_block_spans_its_band_and_is_as_wide_as_its_share():
    blocks = [Block("A", 0.6, 10, 30), Block("B", 0.4, 10, 30), Block("Top", 0.5, 30, inf), Block("C", 1, 10, 30, True)]
    (ax,) = drawn(Stack("Tower", "", "Loss", {"Today": blocks, "Advised": []}))
    ticks = dict(zip((label.get_text() for label in ax.get_yticklabels()), ax.get_yticks(), strict=True))
    assert list(ticks) == ["0", "10", "30", "unlimited"]
    low, high, top = ticks["10"], ticks["30"], ticks["unlimited"]
    expected = [(0, low, 0.6, high), (0.6, low, 1, high), (0, high, 0.5, top), (1, low, 2, high)]
    assert [tuple(patch.get_bbox().extents) for patch in ax.patches[1:5]] == list(map(pytest.approx, expected))
    assert {"Retention 10", "No cover", "A: 60%"} < {text.get_text() for text in ax.texts}


def test_twenty_covers_have_labels_that_neither_meet_nor_leave_the_picture():
    edges = [5, 6, 8, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 400, 600, 9000]
    blocks = [
        Block(f"$Layer$ {at} " + "with a long name " * (at % 3), (1, 0.05, 0.35)[at % 3], foot, top)
        for at, (foot, top) in enumerate(pairwise(edges))
    ]
    blocks += [Block(f"Rival {at}", 0.1, 6, 10) for at in range(4)]
    tall = Stack("Tower", "", "Loss", {"Today": blocks, "Advised": blocks[::2]})
    ax, _ = drawn(tall, Stack("Quota", "", None, {"Today": [Block("Quota", 0.3)], "Advised": []}))
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert len(boxes) == 20 + 10 + 2
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.bbox.padded(4).contains(*corner) for box in boxes for corner in box.corners())
    assert "not to scale" in ax.get_ylabel()
