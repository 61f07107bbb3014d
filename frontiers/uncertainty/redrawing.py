"""A book as other luck might have shown it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.sources.base import Sample

#: A random generator's state.
Stream = dict[str, Any]
#: A matrix of this many cells no longer fits in the processor's cache. A run holds at most so many probabilities.
_LARGE, _MOST_CHANCES = 1 << 20, 1 << 21
#: There are enough runs to share among cores. A product with several vectors costs about three with one.
_FEWEST_RUNS, _SHORTEST_RUN = 10, 4


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Resamples of a book's scenarios, or of the data from which its losses were estimated."""

    book: Book
    sample: Sample
    of_data: bool

    @classmethod
    def scenarios(cls, book: Book) -> "Bootstrap | None":
        if book.losses.matrix is None:
            return None
        return cls(book, book.source.scenario_sample(int(np.count_nonzero(book.losses.probabilities()))), False)

    @classmethod
    def data(cls, book: Book) -> "Bootstrap | None":
        return None if book.data is None else cls(book, book.data, True)

    def __str__(self) -> str:
        return str(self.sample)

    def resamples(self, rng: np.random.Generator, count: int) -> "Resamples":
        starts = []
        for _ in range(count):
            starts.append(dict(rng.bit_generator.state))
            if self.of_data:
                with suppress(InputError):
                    self.book.source.pass_over(rng)
            else:
                rng.integers(self.sample.count, size=self.sample.count)
        return Resamples(self, starts)

    def folds(self, count: int, rng: np.random.Generator) -> list[Indices]:
        """The scenarios that can happen, dealt at random into folds of even size."""
        rows = rng.permutation(np.flatnonzero(self.book.losses.probabilities()))
        return [rows[fold::count] for fold in range(count)]

    def without(self, rows: Indices) -> Book:
        probability: Floats = self.book.losses.probabilities().copy()
        probability[rows] = 0
        return self.with_losses(self.book.losses.reweighted(probability / probability.sum()))

    def with_losses(self, drawn: Losses) -> Book:
        return replace(self.book, losses=self.book.source.as_modelled(self.book.losses, drawn))


@dataclass(eq=False)
class Resamples:
    """Books by number. ``starts`` says where in the one stream each begins, so that they can be drawn in any order."""

    source: Bootstrap
    starts: list[Stream]
    #: The rest of the run of resamples that was last begun.
    _ready: dict[int, Losses] = field(default_factory=dict)
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @cached_property
    def together(self) -> int:
        """How many in a row are drawn at once, so that one reading of a large matrix gives all their means."""
        matrix = self.source.book.losses.matrix
        if self.source.of_data or not isinstance(matrix, DenseMatrix) or math.prod(matrix.shape) < _LARGE:
            return 1
        most = min(len(self.starts) // _FEWEST_RUNS, _MOST_CHANCES // matrix.shape[0])
        return most if most >= _SHORTEST_RUN else 1

    def __call__(self, number: int) -> Book:
        book = self.source.book
        if self.source.of_data:
            return book.resampled(self._generator(number))
        if number not in self._ready:
            first = number - number % self.together
            run = range(first, min(first + self.together, len(self.starts)))
            chances = np.empty((len(run), book.losses.count))
            for row, each in zip(chances, run, strict=True):
                row[:] = book.losses.bootstrap(self._generator(each))
            self._ready = dict(zip(run, book.losses.reweighted_each(chances), strict=True))
        return self.source.with_losses(self._ready.pop(number))

    def _generator(self, number: int) -> np.random.Generator:
        self._rng.bit_generator.state = self.starts[number]
        return self._rng
