"""A document's towers, ready to draw."""

import math

from allocation.reinsurance.placement import LEAST_SHARE
from frontiers.plots.towers import Block, Stack
from linemix.report.document import PROGRAMMES, Document, Placement, Tower

_QUANTITIES = {
    "surplus": "Sum insured",
    "risk_xl": "Loss on one risk",
    "occurrence_xl": "Loss in one event",
    "aggregate_xl": "Loss in the year",
}


def stacks(document: Document) -> list[Stack]:
    """The towers in which anything is bought, today or as advised."""
    found = []
    for name, tower in document.towers.items():
        blocks = {PROGRAMMES[key]: _blocks(tower, placed) for key, placed in document.programmes.items()}
        if any(blocks.values()):
            found.append(Stack(name, tower.scope, _QUANTITIES.get(tower.kind), blocks))
    return found


def _blocks(tower: Tower, placement: Placement) -> list[Block]:
    blocks = []
    for name in tower.covers:
        cover = placement.covers[name]
        if cover.share <= LEAST_SHARE:
            continue
        if cover.attachment is None:
            blocks.append(Block(name, cover.share))
            continue
        # Rounded, so that a layer's top and the next one's attachment are one edge.
        foot, top = (
            float(f"{edge:.9g}")
            for edge in (cover.attachment, math.inf if cover.limit is None else cover.attachment + cover.limit)
        )
        # A layer in loss ratios has no depth once its lines are exited.
        if top > foot:
            blocks.append(Block(name, cover.share, foot, top, name in tower.back_ups))
    return blocks
