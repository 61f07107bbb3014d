"""The mixes and shares to choose from, and the linear model of them that the solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Mask, Sparse
from allocation.reinsurance.net_events import NetEvents
from allocation.reinsurance.programme import Programme
from allocation.scenarios.losses import Losses
from optimiser.formulation.event_terms import CoveredModel
from optimiser.formulation.model import Model, scale_range
from optimiser.local import minimums
from optimiser.problem.study import Study


@dataclass(frozen=True, eq=False)
class Region:
    """``lower`` and ``upper`` bound a point: the lines' scales, and then the covers' shares."""

    studies: Sequence[Study]
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, studies: Sequence[Study]) -> "Region":
        programme, (least, most) = studies[0].programme, scale_range(studies[0])
        return cls(studies, np.concatenate([least, programme.min_share]), np.concatenate([most, programme.max_share]))

    @property
    def programme(self) -> Programme:
        return self.studies[0].programme

    @cached_property
    def is_share(self) -> Mask:
        return np.arange(len(self.lower)) >= len(self.programme.book.terms)

    @cached_property
    def integer(self) -> Mask:
        """The shares that are all or nothing."""
        integer = self.is_share.copy()
        integer[self.is_share] = [cover.all_or_nothing for cover in self.programme.covers]
        return integer & self.free

    @cached_property
    def free(self) -> Mask:
        return self.lower < self.upper

    @property
    def key(self) -> bytes:
        """The same for any book whose choices have these ranges."""
        return self.lower.tobytes() + self.upper.tobytes()

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        return point[~self.is_share], point[self.is_share]

    def holding(self, held: Mask, point: Floats) -> "Region":
        return replace(self, lower=np.where(held, point, self.lower), upper=np.where(held, point, self.upper))

    @cached_property
    def inuring(self) -> Mask:
        """The free shares that change what another cover would recover."""
        inuring = self.is_share.copy()
        inuring[self.is_share] = self.programme.inuring.first[self.split(self.upper)[1] > 0].any(axis=0)
        return inuring & self.free

    @cached_property
    def _with_minimum(self) -> list[int]:
        """The layers whose premium may move, and has a minimum."""
        inuring, lines, shares = self.programme.inuring, self.free[~self.is_share], self.free[self.is_share]
        moving = inuring.lines[:, lines].any(axis=1) | inuring.first[:, shares].any(axis=1)
        return list(np.flatnonzero(moving & (inuring.each("minimum") * self.split(self.upper)[1] > 0)).tolist())

    @cached_property
    def _on_volumes(self) -> bool:
        """Whether the plan or any limit has a measure that works on premium volumes."""
        study = self.studies[0]
        return study.measure.on_volumes or any(each.measure.on_volumes for each in study.limited)

    @cached_property
    def _units(self) -> Floats:
        """The share for an amount of 1: the solver's whole numbers are 0 and 1."""
        return np.append(np.where(self.integer, self.upper, 1.0), 1.0)

    @cached_property
    def _after_the_point(self) -> Floats:
        return np.append(1.0, np.zeros(len(self._with_minimum)))

    def amounts(self, point: Floats) -> Floats:
        """A point as the solver holds it: then the constant, and then the excess of each premium with a minimum."""
        return np.concatenate([point / self._units[:-1], self._after_the_point])

    def confined(self, model: Model, lower: Floats, upper: Floats) -> Model:
        """The model between two points. No excess may be more than they allow, lest the solver find a use for one."""
        lower, upper = self.amounts(lower), self.amounts(upper)
        if count := len(self._with_minimum):
            slopes, room = model.rows[-count:, :-1], model.rows[-count:, -1]
            furthest = np.where(slopes > 0, np.minimum(upper, minimums.MOST_SCALE), lower)
            upper[-count:] = np.maximum((slopes * furthest).sum(axis=1) - room, 0.0)
        return replace(model, lower=lower, upper=upper)

    def point(self, amounts: Floats) -> Floats:
        return np.clip(amounts[: len(self.lower)] * self._units[:-1], self.lower, self.upper)

    def model(self, point: Floats) -> Model:
        """Recoveries taken as linear about a point. Until it is ``confined``, no premium passes its minimum's kink."""
        (scale, shares), units, layers = self.split(point), self._units, self._with_minimum
        known: dict[tuple[int, bytes], Losses] = {}

        def net(stress: int, chosen: Mask | None) -> Losses:
            key = stress, b"" if chosen is None or chosen.all() else chosen.tobytes()
            if key not in known:
                programme = self.studies[stress].programme
                losses = programme.linearised(scale, shares, chosen, volumes=self._on_volumes)
                volumes = losses.volumes and replace(losses.volumes, premium=losses.volumes.premium * units)
                losses = replace(losses.adjusted(units), volumes=volumes)
                known[key] = minimums.with_columns(losses, programme, scale, shares, layers, chosen)
            return known[key]

        spend, slopes = self.programme.spend(scale, shares)
        spend_columns = np.append(slopes, spend - slopes @ point) * units

        def events(chosen: NetEvents) -> Sparse:
            columns = chosen.linearised(scale, shares, self.free) @ sp.diags_array(units)
            return sp.csr_array(sp.hstack([columns, sp.csr_array((columns.shape[0], len(layers)))]))

        return CoveredModel(
            net,
            events=events,
            start=self.amounts(point),
            lower=self.amounts(self.lower),
            upper=self.amounts(self.upper),
            integer=np.append(self.integer, np.zeros(1 + len(layers), dtype=bool)),
            spend=np.append(spend_columns, minimums.costs(self.programme, shares, layers)),
            rows=self._rows(point),
            decode=lambda amounts: self.split(self.point(amounts)),
        )

    def _rows(self, point: Floats) -> Floats:
        """No loss is recovered twice, and no premium is under its minimum."""
        (scale, shares), overlaps, layers = self.split(point), self.programme.overlaps, self._with_minimum
        rows = np.zeros((len(overlaps) + len(layers), len(point) + len(layers) + 2))
        for row, overlap in zip(rows, overlaps, strict=False):
            row[len(scale) : len(point)], row[-1] = overlap.row(shares)
        slopes, here = minimums.rows(self.programme, scale, shares, layers)
        rows[len(overlaps) :] = np.column_stack(
            [slopes, np.zeros(len(layers)), -np.eye(len(layers)), slopes @ point - here]
        )
        rows[:, : len(point)] *= self._units[:-1]
        return rows
