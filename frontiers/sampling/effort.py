"""How many folds and resamples a question can afford. The count rests on its size, never on the clock."""

from frontiers.sampling.redrawing import Source
from optimiser.mix import Mix
from optimiser.optimum import Optimum

DRAWS, FEWEST_DRAWS = 200, 20
FOLDS, FEWEST_FOLDS = 10, 3
RESAMPLES, FEWEST_RESAMPLES = 100, 19

# Work is counted in units of about one pass over a million cells.
_FOR_DRAWS, _FOR_FOLDS, _FOR_RESAMPLES = 1500, 1500, 3000
#: Past this many times its allowance, a part is left out unless it is asked for.
_STRETCH = 8


def _measuring(mix: Mix, source: Source) -> float:
    """The work of measuring one mix on one resample."""
    book, layers = mix.study.book, int(mix.study.programme.layers.sum())
    rows = 0 if book.losses.matrix is None else book.losses.count
    rows += 0 if book.events is None or not layers else book.events.losses.shape[0]
    return 1 + rows * (30 + 2 * len(book.terms) + 60 * layers) / 1e6


def _solving(optimum: Optimum, source: Source) -> float:
    """The work of finding the best mix on one resample."""
    lines = len(optimum.scales)
    return 25 + 10 * _measuring(optimum, source) + lines


def draws(mix: Mix, source: Source) -> int:
    return max(FEWEST_DRAWS, min(DRAWS, int(_FOR_DRAWS / _measuring(mix, source))))


def _afforded(allowance: float, each: float, fewest: int, most: int) -> int:
    return 0 if fewest * each > _STRETCH * allowance else max(fewest, min(most, int(allowance / each)))


def folds(optimum: Optimum, source: Source) -> int:
    return _afforded(_FOR_FOLDS, _solving(optimum, source), FEWEST_FOLDS, FOLDS)


def resamples(optimum: Optimum, source: Source) -> int:
    return _afforded(_FOR_RESAMPLES, _solving(optimum, source), FEWEST_RESAMPLES, RESAMPLES)
