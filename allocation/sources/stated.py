"""Yearly losses from nothing but each line's loss ratio and its spread."""

from collections.abc import Collection
from typing import Any

import numpy as np

from allocation.core.errors import InputError
from allocation.core.wording import figure, listing
from allocation.lines import Lines
from allocation.scenarios.losses import Losses
from allocation.sources.base import LossSource
from allocation.sources.columns import numbers_by_line
from allocation.sources.moments import Moments, stated_covariance

#: No line's losses are surer than this part of their mean.
_LEAST_CV = 0.005
INDEPENDENT = (
    "The lines' yearly losses are taken as independent, since no correlations are given. Real lines have bad years "
    "together, so this understates the risk: give a correlation matrix."
)


class MeansAlone(LossSource):
    """Expected losses with no spread, which serve only a formula such as ``solvency2``."""

    @property
    def origin(self) -> str:
        return "the lines' loss ratios alone"


def stated_source(
    lines: Lines, hit: Collection[str], *, loss_ratio: Any, cv: Any, expected_loss: Any = None, sd: Any = None
) -> LossSource | None:
    """Only the lines that are ``hit`` by events may go without yearly losses, or without a spread."""
    names = np.array(lines.names)
    ratio, stated = (
        numbers_by_line("loss_ratio", loss_ratio, lines.names),
        numbers_by_line("loss", expected_loss, lines.names),
    )
    if (bad := (ratio < 0) | (ratio > 10)).any():
        message = (
            f"The loss_ratio of {names[bad][0]} is {figure(ratio[bad][0])}. It must be from 0 to 10: write 65% as 0.65."
        )
        raise InputError(message, line=str(names[bad][0]), column="loss_ratio")
    mean = np.where(np.isnan(stated), np.where(lines.underwriting, ratio * lines.premium, np.nan), stated)
    cvs, sds = numbers_by_line("cv", cv, lines.names), numbers_by_line("sd", sd, lines.names)
    has_events, steady = np.isin(names, list(hit)), np.isnan(cvs) & np.isnan(sds)
    if (missing := np.isnan(mean) & ~(has_events & (steady | np.isscalar(cv)))).any():
        name = str(names[missing][0])
        term = "loss_ratio" if lines.underwriting[missing][0] else "expected_loss"
        raise InputError(f"{name} has no {term}, and needs one for its yearly losses.", line=name, column=term)
    if (unstated := np.isnan(mean)).all():
        return None
    if steady.all() and not hit:
        return MeansAlone(lines=lines, losses=Losses(mean, np.ones(len(mean)), np.zeros(len(mean))))
    mean, warnings = np.nan_to_num(mean), []
    if (certain := steady & has_events & (mean != 0)).any():
        warnings.append(
            f"There is no cv for {listing(names[certain])}, whose attritional losses are then the same every year. "
            "That understates the risk: give one."
        )
    if (slight := (sds > 0) & (sds < _LEAST_CV * mean)).any():
        warnings.append(
            f"The sd of {listing(names[slight])} is next to nothing. An sd is in money: for a ratio, give a cv."
        )
    excused = unstated | (steady & (has_events | (mean == 0)))
    cvs, sds = np.where(excused, np.nan, cvs), np.where(excused, 0, sds)
    covariance = stated_covariance(lines.names, mean, None, 0, sds, cvs, repair=False)[0]
    warnings += [INDEPENDENT] if np.count_nonzero(np.diag(covariance)) > 1 else []
    return Moments(lines=lines, losses=Losses.of_moments(mean, covariance), warnings=tuple(warnings))
