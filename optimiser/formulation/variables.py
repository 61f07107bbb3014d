"""The columns of a formulation, and the constraints on them so far."""

from typing import Any

import cvxpy as cp
import numpy as np

from allocation.core.arrays import Floats
from optimiser.formulation.model import Model
from optimiser.problem.study import Study


class Variables:
    def __init__(self, study: Study, model: Model) -> None:
        self.model = model
        #: Money is in this unit, which puts today's risk near 10.
        self.unit = study.size / 10
        self.money = _money(study, model) / self.unit
        self.constraints: list[Any] = []
        self._variables: list[Any] = []
        self.width = 0
        self.amounts = self.variable(len(model.start))[1]

    def variable(self, size: int = 1) -> tuple[int, Any]:
        """New columns: the first one's place, and their variable."""
        self._variables.append(cp.Variable(size))
        self.width += size
        return self.width - size, self._variables[-1]


def _money(study: Study, model: Model) -> Floats:
    """What a unit of each amount stands for. One that is fixed, or stands for nothing, counts as an average one."""
    money, count = np.abs(model.spend), len(study.volumes)
    if len(money) > count:
        money = np.maximum(money, np.abs(model.net(0, None).mean))
    money[:count] = study.volumes
    telling = (money > 1e-6 * study.smallest) & (model.lower < model.upper)
    return np.where(telling, money, money[telling].mean() if telling.any() else study.size)
