"""How premiums and losses become profit: the premium earned at a scale, expenses and discounting."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.scenarios.losses import Losses


@dataclass(frozen=True, eq=False)
class Economics:
    """A line's profit at a scale ``w`` is ``earned(w) - expenses(earned(w)) - f w X``. Every figure is by line.

    Each field is the line's term of that name. Expenses must be linear in the premium, and the premium earned at most
    quadratic in the scale: the solver takes them as ``fixed_costs`` and ``curvature``. A new line that is not entered
    pays no fixed expenses, which ``Lines.at`` sees to.
    """

    premium: Floats
    price_slope: Floats
    expense_ratio: Floats
    loss_discount: Floats
    fixed_expenses: Floats

    def only(self, lines: Mask) -> "Economics":
        return type(self)(*(getattr(self, field.name)[lines] for field in fields(self)))

    def price_level(self, scale: Floats) -> Floats:
        """The price at a scale, as a part of today's."""
        return 1 - self.price_slope * (scale - 1)

    def earned(self, scale: Floats) -> Floats:
        """The premium earned at a scale, after the rate that growth costs."""
        return self.premium * scale * self.price_level(scale)

    def marginal_premium(self, scale: Floats) -> Floats:
        """The slope of ``earned`` in the scale."""
        return self.premium * (1 - self.price_slope * (2 * scale - 1))

    @property
    def sloped(self) -> Mask:
        """The lines whose price moves with their scale."""
        return self.price_slope > 0

    @cached_property
    def scale_at_no_price(self) -> Floats:
        """The scale at which a ``price_slope`` has given up the whole premium. No line can grow past it."""
        sloped = self.sloped & (self.premium > 0)
        return np.asarray(1 + np.divide(1, self.price_slope, out=np.full(len(sloped), np.inf), where=sloped))

    def expenses(self, premium: Floats) -> Floats:
        return self.expense_ratio * premium + self.fixed_expenses

    @property
    def full_expense_ratio(self) -> Floats:
        """All expenses over the planned premium. Where there is none, the fixed ones are left out."""
        fixed = np.divide(self.fixed_costs, self.premium, out=np.zeros(len(self.premium)), where=self.premium > 0)
        return np.asarray(self.expense_ratio + fixed)

    @property
    def kept(self) -> Floats:
        """The part of a rise in premium that expenses leave."""
        return 1 - self.expense_ratio

    @cached_property
    def fixed_costs(self) -> Floats:
        """The expenses of a line that writes nothing."""
        return self.expenses(np.zeros(len(self.premium)))

    def less_expenses(self, premium: Floats) -> Floats:
        return self.kept * premium - self.fixed_costs

    def with_expenses(self, amount: Floats) -> Floats:
        """The premium that leaves this amount after expenses."""
        return (amount + self.fixed_costs) / self.kept

    @property
    def income(self) -> Floats:
        """Today's premium less expenses. At a scale it is ``income w - curvature w (w - 1) - fixed_costs (1 - w)``."""
        return self.less_expenses(self.premium)

    @property
    def curvature(self) -> Floats:
        """How steeply a price slope bends the income."""
        return self.kept * self.premium * self.price_slope

    @property
    def proportional(self) -> bool:
        """Whether every line's income grows in proportion to its scale."""
        return not (self.sloped.any() or self.fixed_costs.any())

    def discounted(self, amounts: Floats) -> Floats:
        """The present value of so much of each line's losses."""
        return self.loss_discount * amounts

    def as_loss(self, money: Floats) -> Floats:
        """The undiscounted loss that costs as much as this money does today."""
        return money / self.loss_discount

    def present_value(self, losses: Losses) -> Losses:
        return losses.adjusted(self.loss_discount)

    def net(self, losses: Losses) -> Losses:
        """The net loss at today's plan: ``f X + e P - P``."""
        return losses.adjusted(self.loss_discount, -self.income)

    def combined_ratio(self, profit: Floats) -> Floats:
        """The undiscounted ratio at which today's premium makes this profit. NaN where there is no premium."""
        premium = np.where(self.premium > 0, self.premium, np.nan)
        expense_ratio = self.full_expense_ratio
        return expense_ratio + self.as_loss(1 - expense_ratio - profit / premium)
