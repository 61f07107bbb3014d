"""How the events' net losses depend on the decisions."""

from collections.abc import Callable
from dataclasses import dataclass

import scipy.sparse as sp

from allocation.core.arrays import Sparse
from allocation.reinsurance.net_events import NetEvents
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.sparse import SparseMatrix
from optimiser.formulation.model import Model
from optimiser.solver.kept_rows import Outcomes


@dataclass(frozen=True, eq=False)
class CoveredModel(Model):
    """The model of a book with covers. ``events`` gives their net losses, with a column for each amount."""

    events: Callable[[NetEvents], Sparse]


def event_outcomes(model: Model, events: NetEvents, unit: float) -> Outcomes:
    """Each year's largest event, in the solver's money."""
    by_event = model.events(events) if isinstance(model, CoveredModel) else events.by_line()
    with_none = sp.vstack([by_event, sp.csr_array((1, by_event.shape[1]))], format="csr")
    return Outcomes(Losses.of_matrix(SparseMatrix(with_none)).adjusted(1 / unit), events.years)
