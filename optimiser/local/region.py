"""The mixes and shares to choose from, and the linear model of them that the solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.programme import Programme
from allocation.scenarios.losses import Losses
from optimiser.formulation.model import Model, scale_range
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

    @property
    def free(self) -> Mask:
        return self.lower < self.upper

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
    def _units(self) -> Floats:
        """The share for an amount of 1: the solver's whole numbers are 0 and 1."""
        return np.append(np.where(self.integer, self.upper, 1.0), 1.0)

    def amounts(self, point: Floats) -> Floats:
        """A point as the solver holds it, with the constant last."""
        return np.asarray(np.append(point, 1.0) / self._units)

    def point(self, amounts: Floats) -> Floats:
        return np.clip((amounts * self._units)[:-1], self.lower, self.upper)

    def model(self, point: Floats) -> Model:
        """Recoveries taken as linear about a point."""
        (scale, shares), units = self.split(point), self._units
        known: dict[tuple[int, bytes], Losses] = {}

        def net(stress: int, chosen: Mask | None) -> Losses:
            key = stress, b"" if chosen is None or chosen.all() else chosen.tobytes()
            if key not in known:
                losses = self.studies[stress].programme.linearised(scale, shares, chosen)
                volumes = losses.volumes and replace(losses.volumes, premium=losses.volumes.premium * units)
                known[key] = replace(losses.adjusted(units), volumes=volumes)
            return known[key]

        spend, slopes = self.programme.spend(scale, shares)
        rows = np.zeros((len(self.programme.overlaps), len(units) + 1))
        for row, overlap in zip(rows, self.programme.overlaps, strict=True):
            row[len(scale) : -2], row[-1] = overlap.row(shares)
            row[:-1] *= units
        return Model(
            net,
            start=self.amounts(point),
            lower=self.amounts(self.lower),
            upper=self.amounts(self.upper),
            integer=np.append(self.integer, False),
            spend=np.append(slopes, spend - slopes @ point) * units,
            rows=rows,
            decode=lambda amounts: self.split(self.point(amounts)),
        )
