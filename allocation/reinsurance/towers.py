"""Covers sorted into towers: those whose terms measure the same loss, and so can be drawn on one axis."""

from dataclasses import dataclass

from allocation.core.wording import listing
from allocation.reinsurance.cover import TREATIES, Cover
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.treaties.layers import Layer

_TITLES = {
    "quota_share": "Quota share",
    "surplus": "Surplus",
    "risk_xl": "Per risk",
    "occurrence_xl": "Catastrophe",
    "aggregate_xl": "Stop loss",
}


@dataclass(frozen=True, kw_only=True)
class Tower:
    """Covers of one kind, on the same lines and perils, and net of the same covers.

    Attributes
    ----------
    kind : str
        The covers' kind.
    lines : tuple of str
        The lines that they protect.
    perils : tuple of str or None
        The perils that reach them. None is all that the kind takes.
    net_of : tuple of str
        The covers that recover first. Attachments are measured on what those leave.
    covers : tuple of str
        Its covers, bought or not, in the plan's order.
    back_ups : tuple of str
        Those that start to pay only when another of its layers, on the same band, has run out.
    """

    kind: str
    lines: tuple[str, ...]
    perils: tuple[str, ...] | None
    net_of: tuple[str, ...]
    covers: tuple[str, ...]
    back_ups: tuple[str, ...]


def towers(programme: Programme) -> dict[str, Tower]:
    """By name, in the order in which the kinds usually recover."""
    inuring, kinds = programme.inuring, list(TREATIES)
    alike: dict[object, list[int]] = {}
    for index in sorted(range(len(programme.covers)), key=lambda index: kinds.index(programme.covers[index].kind)):
        treaty = inuring.treaties[index]
        scope = (table[index].tobytes() for table in (inuring.lines, inuring.perils, inuring.first))
        # An aggregate's terms on each event change the total that its attachment is set against.
        counted = tuple(treaty.shaped_by.items()) if treaty.aggregate else ()
        alike.setdefault((treaty.kind, treaty.takes_yearly, counted, *scope), []).append(index)
    named: dict[str, Tower] = {}
    for members in alike.values():
        covers, first = [programme.covers[index] for index in members], members[0]
        name = title = _title(covers[0])
        repeats = 1
        while name in named:
            repeats += 1
            name = f"{title} ({repeats})"
        named[name] = Tower(
            kind=covers[0].kind,
            lines=tuple(line for line, on in zip(programme.book.terms.names, inuring.lines[first], strict=True) if on),
            perils=None if covers[0].perils is None else tuple(covers[0].perils),
            net_of=tuple(other for other, on in zip(programme.names, inuring.first[first], strict=True) if on),
            covers=tuple(cover.name for cover in covers),
            back_ups=tuple(cover.name for cover in covers if any(_backs_up(cover, front) for front in covers)),
        )
    return named


def protected(cover: Cover) -> str:
    """Its lines and groups, as the user named them."""
    if cover.of is None:
        return "all underwriting"
    return cover.of if isinstance(cover.of, str) else listing(cover.of, most=len(cover.of))


def _title(cover: Cover) -> str:
    on_events = cover.treaty.aggregate and not cover.treaty.takes_yearly
    kind = "Catastrophe aggregate" if on_events else _TITLES.get(cover.kind, cover.kind)
    return f"{kind}: {protected(cover)}"


def _backs_up(cover: Cover, front: Cover) -> bool:
    own, other = cover.treaty, front.treaty
    return (
        isinstance(own, Layer) and isinstance(other, Layer) and own.band == other.band and other.lies_below(own, True)
    )
