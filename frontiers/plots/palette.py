"""One colour a line, throughout."""

from collections.abc import Mapping
from dataclasses import dataclass

#: Paul Tol's "muted" scheme, which colour-blind readers can tell apart.
COLOURS = ("#332288", "#88ccee", "#117733", "#ddcc77", "#cc6677", "#44aa99", "#882255", "#999933", "#aa4499")
GREY, LIGHT_GREY = "#a9afb8", "#d5d9de"


@dataclass(frozen=True)
class Band:
    """The lines that share a colour. A band that is ``named`` is one line, under its own name."""

    label: str
    colour: str
    lines: tuple[str, ...]
    named: bool = False


@dataclass(frozen=True)
class Palette:
    bands: tuple[Band, ...]

    @classmethod
    def of(cls, sizes: Mapping[str, float], groups: Mapping[str, str | None] | None = None) -> "Palette":
        """With more lines than colours, the largest keep their own, and the rest take their group's or grey."""
        largest = sorted(sizes, key=lambda line: -sizes[line])
        if len(sizes) <= len(COLOURS):
            return cls(tuple(Band(line, colour, (line,), True) for line, colour in zip(sizes, COLOURS, strict=False)))
        top = {line: ((groups or {}).get(line) or "").split("/")[0] for line in largest}
        weight = {group: sum(sizes[line] for line in top if top[line] == group) for group in set(top.values()) - {""}}
        shown = sorted(weight, key=lambda group: (-weight[group], group))[: len(COLOURS) - 3]
        own, colours = largest[: len(COLOURS) - max(len(shown), 1)], iter(COLOURS)
        bands, rest = [Band(line, next(colours), (line,), True) for line in own], largest[len(own) :]
        for group in shown:
            if members := tuple(line for line in rest if top[line] == group):
                partly = any(top[line] == group for line in own)
                bands.append(Band(f"Rest of {group}" if partly else group, next(colours), members))
        if others := tuple(line for line in rest if top[line] not in shown):
            bands.append(Band(f"{len(others):,} other line{'s' if len(others) > 1 else ''}", GREY, others))
        return cls(tuple(bands))

    @property
    def colours(self) -> dict[str, str]:
        return {line: band.colour for band in self.bands for line in band.lines}
