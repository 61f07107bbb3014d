"""Ways to go through a book's columns, or to regroup them, without copying the whole matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.arrays import Block, Floats, Mask
from allocation.core.errors import InputError
from allocation.core.memory import require_memory
from allocation.measures.spread import Variance
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.composite import Mapped
from allocation.scenarios.matrices.dense import CACHED_CELLS

BLOCK_CELLS = 1 << 22


def blocks(count: int, length: int, cells: int = BLOCK_CELLS) -> Iterator[slice]:
    """Slices of ``count`` vectors, each slice small enough to hold when a vector has ``length`` cells."""
    step = max(1, cells // length)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def column_blocks(losses: Losses) -> Iterator[Floats]:
    """A few lines at a time, with a row for each line."""
    lines, cells = np.arange(len(losses.mean)), CACHED_CELLS if losses.held_by_column else BLOCK_CELLS
    return (np.ascontiguousarray(losses.columns(lines[block]).T) for block in blocks(len(lines), losses.count, cells))


def hold(cells: float) -> None:
    """A few methods keep every line's losses at once, sorted or accumulated."""
    require_memory(int(cells), "Holding every line's losses at once", "Use fewer scenarios, or merge lines.")


def total_of(losses: Losses) -> Floats:
    """Each scenario's total over all the columns."""
    return losses.totals(np.ones(len(losses.mean)))


def covariances_with_total(losses: Losses) -> Floats:
    return Variance().contributions(losses, np.ones(len(losses.mean)))


def standard_deviations(losses: Losses) -> Floats:
    if losses.stated_covariance is not None:
        return np.sqrt(np.diag(losses.covariance))
    chances = losses.probabilities()
    variances = [(rows - (rows @ chances)[:, None]) ** 2 @ chances for rows in column_blocks(losses)]
    return np.asarray(np.sqrt(np.concatenate(variances)))


def combined(losses: Losses, mapping: Block) -> Losses:
    """``losses @ mapping``: each new column is a sum of old ones."""
    mapping = sp.csr_array(mapping)
    scaled = sp.csr_array(sp.diags_array(losses.factor) @ mapping)
    stated = losses.stated_covariance
    return Losses(
        mean=np.asarray(mapping.T @ losses.mean),
        factor=np.ones(mapping.shape[1]),
        shift=np.asarray(mapping.T @ losses.shift),
        matrix=None if losses.matrix is None else Mapped(losses.matrix, scaled),
        probability=losses.probability,
        stated_covariance=None if stated is None else np.asarray(scaled.T @ (scaled.T @ stated).T),
    )


def chosen(losses: Losses, columns: Mask) -> Losses:
    """Just these columns."""
    if columns.all():
        return losses
    return combined(losses, sp.csr_array(sp.eye_array(len(columns), format="csc")[:, np.flatnonzero(columns)]))


def with_lines(book: Book, lines: Mask) -> Book:
    """A book of just these lines, from one that is net of its covers."""
    if lines.all():
        return book
    volumes = book.net.volumes
    assert volumes is not None
    losses = replace(chosen(book.losses, lines), volumes=volumes.chosen(lines))
    return replace(book, terms=book.terms.only(lines), losses=losses)


def discounted(book: Book) -> Losses:
    """Every line's ``f X``."""
    return book.terms.economics.present_value(book.losses)


def underwriting(book: Book) -> tuple[tuple[str, ...], Losses]:
    """The underwriting lines' names, and their ``f X``."""
    written = book.terms.underwriting
    if not written.any():
        raise InputError("The book has no underwriting line, so there is nothing to price.")
    names = tuple(name for name, kept in zip(book.terms.names, written, strict=True) if kept)
    return names, chosen(discounted(book), written)
