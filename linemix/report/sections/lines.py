"""Rows by line, and the figures of any set of lines. Given ``most``, a long book shows only its largest."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from linemix.report.document import AnyMix, Document, Overview, Point, Totals
from linemix.report.table import WORKBOOK, Column, Row, Value

LINE = (Column("Line"), Column("Group", medium=WORKBOOK))


def largest(source: Document | Overview, most: int | None) -> list[str]:
    """The lines to name, in the book's order: all, or if there are many more than ``most``, that many of the largest.

    Reserves and assets have no premium, so they come first.
    """
    terms = source.plan.lines if isinstance(source, Document) else source.lines
    lines = source.current.lines if isinstance(source, Document) else source.lines
    if most is None or len(lines) <= 2 * most:
        return list(lines)
    # Today's plan has no premium for a new line either, and it is what the reader has asked about.
    new = (
        {name for name, line in source.current.lines.items() if not line.scale} if isinstance(source, Document) else ()
    )

    def rank(name: str) -> tuple[bool, float]:
        return terms[name].kind == "underwriting" and name not in new, -lines[name].premium

    kept = set(sorted(lines, key=rank)[:most])
    return [name for name in lines if name in kept]


def others(names: Sequence[str]) -> str:
    return f"{len(names):,} other line{'s' if len(names) > 1 else ''}"


def by_line(
    source: Document | Overview,
    most: int | None,
    cells: Callable[[list[str]], list[Value]],
    own: Callable[[str], list[Value]] = lambda _: [],
) -> list[Row]:
    """A row for each line, under its group's subtotal, and a total. The first two cells are its name and its group.

    ``cells`` gives the figures of any set of lines, and ``own`` those that only one line can have, which follow them.
    The lines and groups left out of a long book are summed, so that the rows still add up.
    """
    terms = source.plan.lines if isinstance(source, Document) else source.lines
    named = set(largest(source, most))
    paths = {name: line.group.split("/") if line.group else [] for name, line in terms.items()}
    blanks: list[Value] = [None] * len(own(next(iter(terms))))

    def rows(lines: list[str], depth: int) -> Iterator[Row]:
        members: dict[str, list[str]] = {}
        for name in lines:
            if len(paths[name]) > depth:
                members.setdefault(paths[name][depth], []).append(name)
        rest = [name for name in lines if len(paths[name]) == depth and name not in named]
        for group, names in members.items():
            if named.isdisjoint(names) and len(members) > (most or 0):
                rest += names
                continue
            above = "/".join(paths[names[0]][:depth]) or None
            yield Row([group, above, *cells(names), *blanks], "group", depth)
            yield from () if named.isdisjoint(names) else rows(names, depth + 1)
        for name in lines:
            if len(paths[name]) == depth and name in named:
                yield Row([name, terms[name].group, *cells([name]), *own(name)], "line", depth)
        if rest:
            yield Row([others(rest), None, *cells(rest), *blanks], "rest", depth)

    return [*rows(list(terms), 0), Row(["Total", None, *cells(list(terms)), *blanks], "total")]


def sums(parts: Mapping[str, Totals], lines: list[str]) -> list[float]:
    """The premium, profit and risk of some lines together."""
    figures = [(part.premium, part.profit, part.risk) for part in map(parts.__getitem__, lines)]
    return [sum(column) for column in zip(*figures, strict=True)]


def by_premium(mix: AnyMix, lines: list[str], ratio: Callable[[str], float | None]) -> float | None:
    premiums = mix.premiums
    known = [(premiums[name], value) for name in lines if premiums[name] > 0 and (value := ratio(name)) is not None]
    weight = sum(premium for premium, _ in known)
    return float(sum(premium * value for premium, value in known) / weight) if known else None


def change(document: Document, mix: AnyMix | Point, lines: list[str]) -> float | None:
    """The change in volume from today's plan. Reserves and assets have none.

    A new line's own is the part of its modelled size that is written. Among others, it adds the premium that it earns.
    """
    today, scales = document.current.scales, mix.scales
    if len(lines) == 1 and document.plan.lines[lines[0]].kind == "underwriting":
        return float(scales[lines[0]] - today[lines[0]])
    growth = by_premium(document.current, lines, lambda name: scales[name] - 1)
    if growth is None:
        return None
    entered = sum(mix.premiums[name] for name in lines if today[name] == 0)
    return growth + entered / sum(map(document.current.premiums.__getitem__, lines))
