"""A book as other luck might have shown it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.sources.base import Sample

#: A random generator's state.
Stream = dict[str, Any]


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

    def streams(self, rng: np.random.Generator, count: int) -> list[Stream]:
        """Where in the one stream each resample starts, so that they can be drawn in any order."""
        starts = []
        for _ in range(count):
            starts.append(dict(rng.bit_generator.state))
            if self.of_data:
                with suppress(InputError):
                    self.book.source.pass_over(rng)
            else:
                rng.integers(self.sample.count, size=self.sample.count)
        return starts

    def resampled(self, stream: Stream) -> Book:
        rng = np.random.default_rng(0)
        rng.bit_generator.state = stream
        return self.book.resampled(rng) if self.of_data else self._reweighted(self.book.losses.bootstrap(rng))

    def folds(self, count: int, rng: np.random.Generator) -> list[Indices]:
        """The scenarios that can happen, dealt at random into folds of even size."""
        rows = rng.permutation(np.flatnonzero(self.book.losses.probabilities()))
        return [rows[fold::count] for fold in range(count)]

    def without(self, rows: Indices) -> Book:
        probability: Floats = self.book.losses.probabilities().copy()
        probability[rows] = 0
        return self._reweighted(probability / probability.sum())

    def _reweighted(self, probability: Floats) -> Book:
        whole = self.book.losses
        return replace(self.book, losses=self.book.source.as_modelled(whole, whole.reweighted(probability)))
