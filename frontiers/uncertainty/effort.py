"""How many folds and resamples a question can afford. The count rests on its size, never on the clock."""

import numpy as np

from allocation.book import Book
from allocation.core.parallel import on_a_cluster
from allocation.measures.spread import SD
from allocation.measures.tail import AtLevel
from frontiers.uncertainty.redrawing import Bootstrap
from optimiser.optimum import Optimum
from optimiser.problem.mix import Mix

DRAWS, FEWEST_DRAWS = 200, 20
FOLDS, FEWEST_FOLDS = 10, 3
RESAMPLES, FEWEST_RESAMPLES = 100, 9

# Work is counted in units of roughly a millisecond on one core.
_FOR_DRAWS, _FOR_FOLDS, _FOR_RESAMPLES = 2000, 1000, 3200
#: A part whose fewest reruns would take more than this is left out unless it is asked for.
_MOST = 20_000


def _measuring(book: Book) -> float:
    """The passes over the scenarios that it takes to measure two mixes."""
    if book.losses.matrix is None:
        return 0.0
    count, width = book.losses.matrix.shape
    some = book.losses.matrix.rows(np.arange(0, count, count // 50 + 1))
    cells = width if isinstance(some, np.ndarray) else 2 * some.nnz / some.shape[0]
    # Dask's class is known by what it has, since it cannot be imported without the extra.
    travels_whole = getattr(book.losses.matrix, "travels_whole", None)
    round_trips = 0 if travels_whole is None or (travels_whole and on_a_cluster()) else 200
    return round_trips + count * (40 + 0.8 * cells) / 1e6


def _drawing(mix: Mix, source: Bootstrap) -> float:
    """The work of making one resample and measuring two mixes on it."""
    book, layers = source.book, int(mix.study.programme.nonlinear.sum())
    if source.of_data and book.source.redrawing_work:
        return book.source.redrawing_work * (1 + layers / 4 * (book.events is not None)) + 2 * layers
    occurrences = 0 if book.events is None else book.events.losses.shape[0]
    return 1.5 + _measuring(book) * (1 + layers / 2) + layers * occurrences / 1e4


def _solving(optimum: Optimum, source: Bootstrap) -> float:
    """The work of finding the best mix on one resample."""
    problem, kinds = optimum.problem, [bound.kind for bound in optimum.problem.bounds]
    measures = {optimum.study.measure.basis} | {kind.measure.basis for kind in kinds if kind.on_risk}
    # A tail needs few passes over all the scenarios, and a covariance one. Other measures need many.
    passes = sum(1.5 if isinstance(measure, AtLevel | SD) else 9 for measure in measures)
    scenarios = 0.0 if source.of_data else _measuring(source.book)
    work = (8 + passes * scenarios + len(optimum.scales) / 25) * (1 + problem.robust * len(problem.stresses))
    if optimum.status == "local":
        work *= (3 + len(optimum.shares)) * (1 + len(optimum.study.quantiles))
    elif any(kind.has_integer_exits for kind in kinds) or problem.book.terms.has_entry_cost.any():
        work *= 2 + len(optimum.scales) / 5
    elif any(cover.all_or_nothing for cover in optimum.study.programme.covers):
        work *= 3
    return work + _drawing(optimum, source)


def _within(allowance: float, each: float, fewest: int, most: int) -> int:
    count = int(allowance / each)
    return max(fewest, min(most, count if count < 20 else count // 10 * 10))


def _afforded(allowance: float, each: float, fewest: int, most: int) -> int:
    return 0 if fewest * each > _MOST else _within(allowance, each, fewest, most)


def draws(mix: Mix, source: Bootstrap) -> int:
    # Beside that of the data, the noise of a simulation from them is a small matter.
    aside = not source.of_data and source.book.data is not None
    return _within(_FOR_DRAWS / (3 if aside else 1), _drawing(mix, source), FEWEST_DRAWS, DRAWS)


def folds(optimum: Optimum, source: Bootstrap) -> int:
    # An optimum under a quantile is the likeliest to be fitted to noise, so its check is given more.
    allowance = _FOR_FOLDS * (4 if optimum.study.quantiles else 1)
    return _afforded(allowance, _solving(optimum, source), FEWEST_FOLDS, FOLDS)


def resamples(optimum: Optimum, source: Bootstrap) -> int:
    return _afforded(_FOR_RESAMPLES, _solving(optimum, source), FEWEST_RESAMPLES, RESAMPLES)
