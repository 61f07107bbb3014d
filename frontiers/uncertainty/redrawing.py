"""A book as other luck might have shown it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Floats, Indices

#: With fewer scenarios, or years of history, a resample says more about the drawing than about the book.
FEWEST = {"scenarios": 20, "history": 4}


@dataclass(frozen=True, eq=False)
class Source:
    """What a book's figures were estimated from: its scenarios, or its years of history."""

    book: Book
    name: Literal["scenarios", "history"]
    count: int

    @classmethod
    def scenarios(cls, book: Book) -> "Source | None":
        if book.losses.matrix is None:
            return None
        return cls(book, "scenarios", int(np.count_nonzero(book.losses.probabilities())))

    @classmethod
    def history(cls, book: Book) -> "Source | None":
        return None if book.history is None else cls(book, "history", len(book.history.years))

    @property
    def enough(self) -> bool:
        return self.count >= FEWEST[self.name]

    def __str__(self) -> str:
        simulated = "simulated years" if self.book.simulation else "scenarios"
        unit = "years of history" if self.name == "history" else simulated
        return f"{self.count:,} {unit if self.count > 1 else 'scenario'}"

    def resampled(self, rng: np.random.Generator) -> Book:
        if self.name == "history":
            return self.book.resampled(rng)
        return self._as_modelled(replace(self.book, history=None).resampled(rng))

    def folds(self, count: int, rng: np.random.Generator) -> list[Indices]:
        """The scenarios that can happen, dealt at random into folds of even size."""
        rows = rng.permutation(np.flatnonzero(self.book.losses.probabilities()))
        return [rows[fold::count] for fold in range(count)]

    def without(self, rows: Indices) -> Book:
        probability: Floats = self.book.losses.probabilities().copy()
        probability[rows] = 0
        return self._as_modelled(self.book.reweighted(probability / probability.sum()))

    def _as_modelled(self, drawn: Book) -> Book:
        """Any run of a simulation has the stated means and covariance, so a redrawn one must have them too."""
        book, losses = self.book, drawn.losses
        if book.simulation is None or book.losses.stated_covariance is None:
            return drawn
        mean = book.losses.mean
        skewed = book.terms.underwriting & (mean > 0) & (losses.mean > 0) & (book.simulation.margins != "normal")
        factor = np.divide(mean, losses.mean, out=np.ones(len(mean)), where=skewed)
        matched = losses.adjusted(factor, mean - factor * losses.mean)
        stated = book.losses.stated_covariance / np.outer(factor, factor)
        return replace(drawn, losses=replace(matched, mean=mean, stated_covariance=stated))
