"""Margins at a kink, such as a tie at the tail's edge or a loss exactly at an attachment.

There growing a line and shrinking it have different slopes, and a gradient is neither.
"""

from __future__ import annotations

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.measures.ranks import TIE
from allocation.measures.solvency2 import Solvency2
from optimiser.problem.marginal import MarginalPosition

#: A change in the book that parts tied scenarios, and is too small to meet any curvature.
_NUDGE = 1e4 * TIE
#: A small line must move further to do that, but not by more than this.
_LARGEST_NUDGE = 1e-4
#: Two probes see only some sides of a kink, so a margin is in doubt within this many times what they move it by.
_DOUBT = 30
#: With no more scenarios than this, one tie can decide any verdict, and it costs little to look at every line.
_FEW_SCENARIOS = 2_000
#: Newton's method on a few straight pieces ends in as many steps.
_MOST_STEPS = 8


def settled_margins(mix: MarginalPosition) -> Floats:
    """Each line's excess. At a kink a line is to grow only if growth itself pays, whatever the gradient says."""
    margins, tolerance = mix.margin.excess.copy(), mix.margin.tolerance
    # An optimum always sits on ties, and the solver's weights have settled them.
    if mix.solver_weights is not None or np.isnan(margins).all():
        return margins
    if (on_floor := _on_floor(mix)).any():
        # The gradient is that of growth. Shrinking such a line frees no capital, so it pays only if the line loses.
        shrinking = np.minimum(mix.margin.profits, 0.0)
        return np.where(on_floor & (margins <= tolerance), shrinking, margins)
    for line in np.flatnonzero(_in_doubt(mix)).tolist():
        growing = _when_growing(mix, line)
        margins[line] = growing if growing > tolerance[line] else min(margins[line], 0.0)
    return margins


def _on_floor(mix: MarginalPosition) -> Mask:
    """The lines of the Solvency II segments whose premium is just last year's."""
    measure, ones = mix.study.measure, np.ones(len(mix.scales))
    if not isinstance(measure, Solvency2):
        return np.zeros(len(ones), dtype=bool)
    return np.asarray(mix.study.book.terms.segments[measure.on_floor(mix.net, ones)].any(axis=0))


def _in_doubt(mix: MarginalPosition) -> Mask:
    """The lines whose verdict a kink might change, found by looking just either side of the mix."""
    margin, underwriting = mix.margin, mix.study.book.terms.underwriting
    # Unrelated amounts, so that the probe runs along no kink.
    probe = _NUDGE * underwriting * np.random.default_rng(0).uniform(-1, 1, len(underwriting))
    try:
        sides = [mix.moved(1 + sign * probe).margin.excess for sign in (1, -1)]
    except InputError:
        # The measure has no value on one side: its last scenario is on the cutoff.
        return np.zeros(len(underwriting), dtype=bool)
    jump = np.fmax(*(np.abs(side - margin.excess) for side in sides))
    kinked = jump > margin.tolerance
    if kinked.any() and mix.net.matrix is not None and mix.net.count <= _FEW_SCENARIOS:
        return np.asarray(~np.isnan(margin.excess))
    return kinked & (np.abs(margin.excess) <= _DOUBT * jump)


def _when_growing(mix: MarginalPosition, line: int) -> float:
    """The line's excess just along its own step, in which all underwriting gives way to keep the risk."""
    margin, underwriting = mix.margin, mix.study.book.terms.underwriting
    nudge = min(_NUDGE * margin.sizes.sum() / margin.sizes[line], _LARGEST_NUDGE)
    own, tried = np.arange(len(underwriting)) == line, list[float]()
    for _ in range(_MOST_STEPS):
        # Against a cost of capital, the line moves alone.
        giving_way = 0.0 if margin.hurdle is None else margin.risks[line] / margin.risks[underwriting].sum()
        if np.isclose(giving_way, tried).any():
            break
        tried.append(giving_way)
        margin = mix.moved(1 + nudge * (own - giving_way * underwriting)).margin
    return float(margin.excess[line])
