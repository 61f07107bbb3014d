"""Options as labelled marks on the frontier's picture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from frontiers.plots.style import OPTION, TEXT_SIZE, wrapped

_SIZE = TEXT_SIZE - 1
#: The ways that a label may lie from its mark, by preference, and how far off in points.
_WAYS = ((1, -1), (1, 0), (0, -1), (-1, -1), (-1, 1), (-1, 0), (0, 1), (1, 1))
_REACHES = (6, 18, 32, 48)


class Proposal(NamedTuple):
    name: str
    risk: float
    profit: float
    breaks: bool = False
    profit_forgone: float | None = None
    risk_to_shed: float | None = None


def mark_options(ax: Axes, options: Sequence[Proposal]) -> dict[str, Line2D]:
    """The marks, by their entry in the key. Dotted lines run from each to the frontier."""
    for each in options:
        ends = [(each.risk - (each.risk_to_shed or 0), each.profit), (each.risk, each.profit)]
        ends.append((each.risk, each.profit + (each.profit_forgone or 0)))
        ax.plot(*zip(*ends, strict=True), color=OPTION, linewidth=0.9, linestyle=":", zorder=2)
    drawn = {}
    for label, breaks, face in (("Option", False, OPTION), ("Breaks a limit", True, "white")):
        if spots := [(each.risk, each.profit) for each in options if each.breaks == breaks]:
            (drawn[label],) = ax.plot(
                *zip(*spots, strict=True), "s", color=OPTION, markerfacecolor=face, markersize=6, zorder=6
            )
    return drawn


def label_options(ax: Axes, options: Sequence[Proposal]) -> None:
    """Put each name where it hides least. The axes' limits must be settled. All lengths here are in points."""
    ax.autoscale_view()
    # The key and the titles will take some of the room that the Axes has now.
    points = 72 / ax.figure.dpi
    frame = Bbox.from_bounds(0, 0, points * ax.bbox.width, 0.85 * points * ax.bbox.height)

    def at(spots: object) -> np.ndarray:
        return np.asarray(ax.transLimits.transform(np.asarray(spots, dtype=float)) * frame.size)

    marks = np.concatenate([at(line.get_xydata()) for line in ax.lines if line.get_marker() not in ("", "None")])
    paths = [at(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
    strokes = np.concatenate([marks, *(np.linspace(path[:-1], path[1:], 12).reshape(-1, 2) for path in paths)])
    taken: list[Bbox] = []
    spots = at(np.reshape([(each.risk, each.profit) for each in options], (-1, 2)))

    def clutter(box: Bbox, leader: np.ndarray) -> float:
        outside = not (frame.contains(*box.p0) and frame.contains(*box.p1))
        hidden = 20 * box.padded(4).count_contains(marks) + min(box.count_contains(strokes), 4)
        crossed = sum(other.count_contains(leader) > 0 for other in taken)
        # A name that stands nearer to another mark than to its own would be read as that one's.
        gaps = np.linalg.norm(np.clip(spots, box.p0, box.p1) - spots, axis=1)
        misleads = gaps.min() + 1 < np.linalg.norm(leader[-1] - leader[0]) <= 1.5 * _REACHES[0]
        return 100 * (outside + box.count_overlaps(taken)) + 20 * (crossed + int(misleads)) + hidden

    for each in options:
        text, spot = wrapped(each.name), at((each.risk, each.profit))
        rows = text.split("\n")
        size = np.array([0.62 * _SIZE * max(map(len, rows)), 1.3 * _SIZE * len(rows)])
        boxes = {
            (way, reach): Bbox.from_bounds(*(spot + reach * np.array(way) + (np.array(way) - 1) * size / 2), *size)
            for reach in _REACHES
            for way in _WAYS
        }
        leaders = {(way, reach): np.linspace(spot, spot + reach * np.array(way), 8) for way, reach in boxes}
        (across, up), reach = place = min(boxes, key=lambda key: clutter(boxes[key], leaders[key]) + key[1] / 6)
        taken.append(boxes[place])
        # Later names must keep off this one's line as they do off a mark.
        marks = np.concatenate([marks, leaders[place]])
        leader = {"arrowstyle": "-", "color": OPTION, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4}
        leader["relpos"] = (1 - across) / 2, (1 - up) / 2
        ax.annotate(
            text,
            (each.risk, each.profit),
            (across * reach, up * reach),
            textcoords="offset points",
            ha=("right", "center", "left")[across + 1],
            va=("top", "center", "bottom")[up + 1],
            color=OPTION,
            fontsize=_SIZE,
            arrowprops=leader if reach > _REACHES[0] else None,
            zorder=7,
        ).set_in_layout(False)
