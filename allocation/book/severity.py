"""Losses under a severity stress: each is the same multiple of what it was."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from allocation.book.stretching import ROUNDING
from allocation.core.arrays import Floats, Mask
from allocation.core.wording import figure, listing, percent
from allocation.lines import Lines
from allocation.scenarios.events import EventRows, Events
from allocation.scenarios.losses import Losses

#: A multiple of no more than this is more likely a rise that was written without its 1.
_LIKE_A_RISE = 0.5


@dataclass(frozen=True, eq=False)
class Severity:
    """A multiple of the chosen lines' losses. ``title`` starts a sentence."""

    terms: Lines
    chosen: Mask
    multiple: float
    title: str

    def applied_to(self, losses: Losses, events: Events | None) -> tuple[Losses, Events | None, list[str]]:
        """The stressed losses and events, with any warnings.

        Sums insured stay as they are. So a surplus treaty cedes the same part of each risk, as of its premium.
        """
        if self.multiple == 1:
            return losses, events, []
        factor, warnings = np.where(self.chosen, float(self.multiple), 1.0), []
        if self.multiple <= _LIKE_A_RISE:
            warnings.append(
                f"{self.title} has a severity of {figure(self.multiple)}, which takes {percent(1 - self.multiple)} off "
                f"every loss. For a rise of {percent(self.multiple)}, write {figure(1 + self.multiple)}."
            )
        if events is not None:
            table, rows = sp.csr_array(events.losses, copy=True), events.rows
            table.data = table.data * factor[table.indices]
            if rows is not None:
                warnings += self._beyond_sums_insured(rows, factor)
                rows = replace(rows, loss=rows.loss * factor[rows.line])
            events = replace(events, losses=table, rows=rows)
        return losses.adjusted(factor), events, warnings

    def _beyond_sums_insured(self, rows: EventRows, factor: Floats) -> list[str]:
        if rows.sum_insured is None:
            return []
        most = rows.sum_insured * (1 + ROUNDING)
        passing = (rows.loss <= most) & (rows.loss * factor[rows.line] > most)
        if not passing.any():
            return []
        names = listing(self.terms.names[line] for line in np.unique(rows.line[passing]))
        return [
            f"{self.title} takes {int(passing.sum()):,} of the losses of {names} past their sums insured. They are not "
            "capped there, so it overstates them if the policies are."
        ]
