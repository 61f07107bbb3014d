"""The one look of every picture. It is set on each Axes, so matplotlib's own settings stay as the user has them."""

import re
import textwrap
import unicodedata
import warnings
from collections.abc import Sequence
from io import BytesIO
from typing import Any, Literal

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from frontiers.plots.fonts import FONT, font_for

INK, MUTED, FAINT, ACCENT, WARM = "#1c2430", "#5d6775", "#e3e6ea", "#004488", "#bb5566"
OPTION = "#117733"
TEXT_SIZE = 9.5
_DPI = 150
_SAVING: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "linemix",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def axes(ax: Axes | None) -> Axes:
    """The Axes given, or a new one that a notebook or ``pyplot.show`` will display."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(7, 4.5), layout="constrained").add_subplot()


def dress(ax: Axes, *, x: str = "", y: str = "", grid: Literal["x", "y", "both"] = "both") -> None:
    ax.set_xlabel(x, color=MUTED, fontsize=TEXT_SIZE)
    ax.set_ylabel(y, color=MUTED, fontsize=TEXT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE, length=3)
    ax.grid(visible=True, axis=grid, color=FAINT, linewidth=0.7)
    ax.set_axisbelow(True)


def titled(quantity: str, unit: str | None) -> str:
    return f"{quantity} ({short(unit)})" if unit else quantity


def money_ticks(axis: Axis) -> None:
    """Ticks such as 1,250 and 2.5m, never with an offset or a power of ten in the corner."""

    def tick(value: float, _: object) -> str:
        low, high = axis.get_view_interval()
        reach = max(abs(low), abs(high))
        if abs(value) < 1e-9 * reach:
            return "0"
        size, suffix = (1e9, "bn") if reach >= 2e9 else (1e6, "m") if reach >= 1e6 else (1, "")
        ticks = [each / size for each in axis.get_majorticklocs()]
        slack = 1e-6 * abs(high - low) / size
        places = next((n for n in range(15) if all(abs(round(each, n) - each) <= slack for each in ticks)), 15)
        return f"{value / size:,.{places}f}{suffix}".replace("-", "−")

    axis.set_major_locator(MaxNLocator(5 if isinstance(axis, XAxis) else 6, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(FuncFormatter(tick))


def short(name: object, most: int = 26) -> str:
    """A name on one line. A long one loses its middle, since names that start alike tend to differ at the end."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", str(name))
    kept = _room(text, most)
    if len(text) <= kept:
        return text
    head, tail = text[: kept * 3 // 5 + 1], text[-(kept * 2 // 5) :]
    # Whole words, where there are words.
    return f"{head.rpartition(' ')[0] or head[:-1]}…{tail.partition(' ')[2] or tail[1:]}"


def wrapped(name: object, width: int = 22) -> str:
    """A name on one or two lines."""
    text = short(name, 2 * width - 6)
    lines = textwrap.wrap(text.replace("…", "… ") if text != name else text, _room(text, width)) or [""]
    return "\n".join([lines[0], " ".join(lines[1:])]).rstrip("\n")


def _room(text: str, width: int) -> int:
    """How many of a text's characters fit in a width: East Asian ones take two places."""
    places = sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)
    return width * len(text) // places if places else width


def legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str], *, columns: int = 2) -> None:
    """A key above the plot, where it hides nothing."""
    key = ax.legend(
        handles,
        [""] * len(handles),
        loc="lower left",
        bbox_to_anchor=(0, 1.03),
        ncols=columns,
        frameon=False,
        fontsize=TEXT_SIZE - 0.5,
        labelcolor=INK,
        borderaxespad=0,
        borderpad=0.1,
        handlelength=1.5,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.35,
    )
    # Set afterwards, since a legend leaves out any label that starts with an underscore.
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)


def as_typed(ax: Axes) -> Axes:
    """Make every text plain, so that ``$`` is a dollar, and find installed fonts for other scripts."""
    for text in ax.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)
        if others := {font_for(each) or FONT for each in text.get_text() if not each.isascii()} - {FONT}:
            text.set_fontfamily([FONT, *sorted(others)])
    return ax


def saved(picture: Figure, kind: Literal["png", "svg"]) -> bytes:
    """The file's bytes, the same on every run. In SVG, text stays text, for the reader's own fonts to draw."""
    image = BytesIO()
    metadata: dict[str, Any] = {"Date": None} if kind == "svg" else {"Software": None}
    with rc_context(_SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support|constrained_layout")
        _lay_out(picture, kind)
        picture.savefig(image, format=kind, dpi=_DPI, metadata=metadata, facecolor="white")
    return image.getvalue()


def _lay_out(picture: Figure, kind: Literal["png", "svg"]) -> None:
    """Once and for all. To save a figure that still has its layout to work out, matplotlib draws it twice."""
    if (engine := picture.get_layout_engine()) is None:
        return
    if kind == "svg":
        FigureCanvasSVG(picture)
    else:
        FigureCanvasAgg(picture)
    picture.set_dpi(72 if kind == "svg" else _DPI)
    engine.execute(picture)
    picture.set_layout_engine(None)
