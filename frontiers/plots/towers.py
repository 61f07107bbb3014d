"""Towers of reinsurance, as a broker draws them: the loss upwards, and the share placed across."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from allocation.core.wording import figure, percent
from frontiers.plots.palette import COLOURS
from frontiers.plots.style import INK, MUTED, TEXT_SIZE, as_typed, axes, short, titled

#: Inches: a tower's width, the room for its title and ticks, the least height of its bands, and that of a label.
PANEL_WIDTH, _MARGINS, _LEAST_HEIGHT, _ROW = 4.8, 1.15, 2.0, 0.24
#: The bands have this many inches across, and a letter of a label takes about this many.
_ACROSS, _LETTER = 3.9, 0.066
#: Between two programmes, as a part of a cover placed in full; and above the top layer, in inches.
_GAP, _HEADROOM = 0.08, 0.14
_RETAINED, _LABEL_SIZE = "#eceef1", 8
#: Shares that pass 100% by less than this are rounding.
_SLACK = 1e-6


class Block(NamedTuple):
    """One cover as placed. ``top`` may be infinite. One that has no band, as a quota share has not, spans 0 to 1."""

    name: str
    share: float
    foot: float = 0.0
    top: float = 1.0
    back_up: bool = False


@dataclass(frozen=True)
class Stack:
    """One tower, with the blocks of each programme by its label. ``quantity`` is None where there is no money axis."""

    title: str
    scope: str
    quantity: str | None
    programmes: Mapping[str, Sequence[Block]]

    @cached_property
    def colours(self) -> dict[str, str]:
        names = dict.fromkeys(block.name for blocks in self.programmes.values() for block in blocks)
        return {name: COLOURS[number % len(COLOURS)] for number, name in enumerate(names)}

    @cached_property
    def edges(self) -> list[float]:
        blocks = [block for each in self.programmes.values() for block in each]
        return sorted({0.0, *(edge for block in blocks for edge in (block.foot, block.top))})

    def slots(self, blocks: Sequence[Block]) -> dict[Block, int]:
        """The step between two edges in which each block is labelled: its emptiest, and then its deepest."""
        edges, slots = self.edges, dict[Block, int]()
        for block in sorted(blocks, key=lambda block: edges.index(block.top) - edges.index(block.foot)):
            taken = Counter(slots.values())
            own = range(edges.index(block.foot), edges.index(block.top))
            slots[block] = min(own, key=lambda step: (taken[step], edges[step] - edges[step + 1]))
        return slots

    @cached_property
    def heights(self) -> tuple[list[float], bool]:
        """Each edge's height in inches, and whether that is to scale. A thin layer is stretched to hold its labels."""
        edges = self.edges
        reach = max(edge for edge in edges if math.isfinite(edge))
        loads = [Counter(self.slots(blocks).values()) for blocks in self.programmes.values()]
        true = [
            _LEAST_HEIGHT * ((top - foot) / reach if math.isfinite(top) else 0.25 if reach else 1.0)
            for foot, top in pairwise(edges)
        ]
        drawn = [max(depth, _ROW * max(1, *(load[step] for load in loads))) for step, depth in enumerate(true)]
        return [0.0, *np.cumsum(drawn).tolist()], drawn == true

    @property
    def height(self) -> float:
        """The inches that its picture needs."""
        return self.heights[0][-1] + _HEADROOM + _MARGINS


def towers_size(stacks: Sequence[Stack]) -> tuple[float, float]:
    """The inches that ``plot_towers`` needs."""
    return PANEL_WIDTH * min(len(stacks), _abreast(stacks)), sum(_rows(stacks))


def _abreast(stacks: Sequence[Stack]) -> int:
    return 2 if len(stacks) in (2, 4) else 3


def _rows(stacks: Sequence[Stack]) -> list[float]:
    count = _abreast(stacks)
    return [max(stack.height for stack in stacks[at : at + count]) for at in range(0, len(stacks), count)]


def plot_towers(stacks: Sequence[Stack], ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """A panel for each tower, in the place of ``ax``."""
    if ax is None:
        ax = axes(None)
        ax.figure.figure.set_size_inches(towers_size(stacks))
    if len(stacks) == 1:
        return plot_tower(stacks[0], ax, unit=unit)
    rows, columns, place = _rows(stacks), _abreast(stacks), ax.get_subplotspec()
    if place is None:
        box = ax.get_position()
        place = ax.figure.add_gridspec(1, 1, left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    ratios = [height - _MARGINS for height in rows]
    grid = place.subgridspec(len(rows), columns, height_ratios=ratios, wspace=0.06, hspace=0.08)
    ax.set_axis_off()
    for number, stack in enumerate(stacks):
        plot_tower(stack, ax.figure.add_subplot(grid[divmod(number, columns)]), unit=unit)
    return ax


def plot_tower(stack: Stack, ax: Axes, *, unit: str | None = None) -> Axes:
    """The programmes side by side on one axis. Whatever no block fills is retained."""
    edges, (heights, to_scale) = stack.edges, stack.heights
    ceiling = heights[-1] + (_HEADROOM if stack.quantity and math.isfinite(edges[-1]) else 0)
    packings = [_packed(blocks) for blocks in stack.programmes.values()]
    widths = [max([1.0, *(left + block.share for block, left in packed.items())]) for packed in packings]
    *lefts, across = np.cumsum([0.0, *(width + _GAP for width in widths)]).tolist()
    for packed, left, width in zip(packings, lefts, widths, strict=True):
        _Column(ax, stack, packed, left, width, _LETTER * across / _ACROSS).draw(ceiling)
    ax.set(xlim=(-_GAP / 2, across - _GAP), ylim=(0, ceiling))
    ax.set_xticks([left + 0.5 for left in lefts], list(stack.programmes))
    ax.set_yticks(heights if stack.quantity else [], _ticks(edges) if stack.quantity else [])
    quantity = titled(stack.quantity, unit) if stack.quantity else "Every loss"
    stretched = "" if to_scale or not stack.quantity else "\nnot to scale"
    ax.set_ylabel(quantity + stretched, color=MUTED, fontsize=TEXT_SIZE - 1)
    ax.set_xlabel("Width is the share placed. Grey is retained.", color=MUTED, fontsize=_LABEL_SIZE)
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    ax.spines["left"].set(color=MUTED, visible=bool(stack.quantity))
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE - 1, length=3, bottom=False)
    ax.set_title(short(stack.title, 46), loc="left", color=INK, fontsize=TEXT_SIZE, fontweight="bold", pad=17)
    scope = ax.annotate(short(stack.scope, 62), (0, 1), (0, 5), xycoords="axes fraction", textcoords="offset points")
    scope.set(color=MUTED, fontsize=_LABEL_SIZE)
    return as_typed(ax)


@dataclass(frozen=True)
class _Column:
    """One programme's part of the picture. Its blocks' ``offsets`` and the width of a ``letter`` are in shares."""

    ax: Axes
    stack: Stack
    offsets: dict[Block, float]
    left: float
    width: float
    letter: float

    def draw(self, ceiling: float) -> None:
        heights, slots = self.stack.heights[0], self.stack.slots(list(self.offsets))
        level = dict(zip(self.stack.edges, heights, strict=True))
        self.ax.add_patch(Rectangle((self.left, 0), 1, ceiling, facecolor=_RETAINED, linewidth=0))
        for block in self.offsets:
            foot, top = level[block.foot], level[block.top]
            self._block(block, foot, top)
            # Blocks that stand side by side take turns at the height of their labels.
            if alone := not any(other != block and _meet(other, block) for other in self.offsets):
                height = (foot + top) / 2
            else:
                sharing = [other for other in self.offsets if slots[other] == slots[block]]
                foot, top = heights[slots[block] : slots[block] + 2]
                height = top - (top - foot) * (sharing.index(block) + 0.5) / len(sharing)
            self._label(block, height, alone)
        lowest = min((block.foot for block in self.offsets), default=None)
        if lowest is None:
            self._text("No cover", 0.5, ceiling / 2, MUTED)
        elif lowest > 0:
            self._text(f"Retention {_amount(lowest)}", 0.5, level[lowest] / 2, MUTED)

    def _block(self, block: Block, foot: float, top: float) -> None:
        colour = self.stack.colours[block.name]
        red, green, blue = (0.62 + 0.38 * part for part in to_rgb(colour))
        corner, hatch = (self.left + self.offsets[block], foot), "////" if block.back_up else None
        shape = Rectangle(corner, block.share, top - foot, hatch=hatch)
        shape.set(facecolor=(red, green, blue), edgecolor=colour, linewidth=0.8, clip_on=False)
        self.ax.add_patch(shape)

    def _label(self, block: Block, height: float, alone: bool) -> None:
        """A label too long for its block stands beside it, or failing that across it on a tag of its colour."""
        share = percent(block.share, 4 if block.share > 0.99 else 2)
        room = int(self.width / self.letter) - len(share) - 2
        text, offset = f"{short(block.name, max(room, 8))}: {share}", self.offsets[block]
        length = min(len(text) * self.letter, self.width)
        if alone and block.share < length <= self.width - offset - block.share - self.letter:
            self._text(text, offset + block.share + self.letter / 2, height, INK).set_horizontalalignment("left")
            return
        label = self._text(text, min(max(offset + block.share / 2, length / 2), self.width - length / 2), height, INK)
        if length > block.share or block.back_up:
            colour = self.stack.colours[block.name]
            label.set_bbox({"facecolor": "white", "edgecolor": colour, "linewidth": 0.7, "pad": 1.2, "alpha": 0.75})

    def _text(self, text: str, across: float, height: float, colour: str) -> Text:
        look: dict[str, Any] = {"color": colour, "fontsize": _LABEL_SIZE, "in_layout": False}
        return self.ax.text(self.left + across, height, text, ha="center", va="center", **look)


def _meet(one: Block, other: Block) -> bool:
    return one.foot < other.top and other.foot < one.top


def _packed(blocks: Sequence[Block]) -> dict[Block, float]:
    """Each block's left edge: the first that is clear of the others. A back-up stands beside the tower."""
    placed: dict[Block, float] = {}
    for block in sorted(blocks, key=lambda block: (block.back_up, block.foot, -block.top)):
        left = 1.0 if block.back_up else 0.0
        for other, start in sorted(placed.items(), key=lambda item: item[1]):
            if _meet(block, other) and start < left + block.share - _SLACK:
                left = max(left, start + other.share)
        placed[block] = left
    return placed


def _amount(value: float, digits: int = 4) -> str:
    if math.isinf(value):
        return "unlimited"
    size, suffix = (1e9, "bn") if value >= 1e9 else (1e6, "m") if value >= 1e6 else (1, "")
    return f"{figure(value / size, digits)}{suffix}"


def _ticks(edges: Sequence[float]) -> list[str]:
    """With as many figures as it takes to tell the edges apart."""
    digits = next((digits for digits in range(4, 12) if len({_amount(e, digits) for e in edges}) == len(edges)), 12)
    return [_amount(edge, digits) for edge in edges]
