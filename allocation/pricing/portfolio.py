"""What a premium rule is given: the risks to price, and the total that their premiums must reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.capital.splitting.margins import Margin, margins_of, pooled
from allocation.capital.splitting.views import covariances_with_total, standard_deviations, total_of, underwriting
from allocation.core.arrays import Floats
from allocation.core.checks import check_amount
from allocation.core.errors import InputError
from allocation.core.settings import Rate, check_setting
from allocation.core.wording import figure
from allocation.measures.families import Layers
from allocation.measures.ranks import TIE
from allocation.measures.tail import VaR
from allocation.scenarios.losses import Losses


@dataclass(frozen=True, eq=False)
class Risks:
    """The discounted losses ``f X`` of the lines to price, and their planned premiums less expenses."""

    names: tuple[str, ...]
    losses: Losses
    funding: Floats
    loss_discount: Floats

    @property
    def mean(self) -> Floats:
        return self.losses.mean

    @cached_property
    def sd(self) -> Floats:
        return standard_deviations(self.losses)

    @cached_property
    def margins(self) -> list[Margin]:
        return margins_of(self.losses)


def risks_of(book: Book) -> Risks:
    economics = book.terms.economics.only(book.terms.underwriting)
    return Risks(*underwriting(book), economics.income, economics.loss_discount)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Risks whose premiums together earn ``cost_of_capital`` on the assets that they need, less those premiums.

    Source: Cairns et al. (2008), "Variable Capital Loads in Pricing", GIRO, section 4.2.
    """

    risks: Risks
    book: Book
    settings: Pricing
    cost_of_capital: float | None
    capital_held: float | None
    #: The premium that a level above has set for this part of the book.
    inherited: float | None = None

    def __post_init__(self) -> None:
        check_setting("cost_of_capital", self.cost_of_capital, Rate | None)
        check_amount("capital", self.capital_held)

    @property
    def losses(self) -> Losses:
        return self.risks.losses

    @property
    def rate(self) -> float:
        if self.cost_of_capital is None:
            raise InputError("A return on capital is needed: give cost_of_capital, such as 0.15.")
        return self.cost_of_capital

    @cached_property
    def mean(self) -> float:
        return float(self.risks.mean.sum())

    @cached_property
    def totals(self) -> Floats:
        return total_of(self.losses)

    @cached_property
    def covariances(self) -> Floats:
        """Each line's covariance with the total."""
        covariances = covariances_with_total(self.losses)
        if not covariances.sum() > (TIE * self.mean) ** 2:
            raise InputError("The total loss does not vary, so there is no covariance to price by.")
        return covariances

    @cached_property
    def layers(self) -> Layers:
        """The layers of every line on its own."""
        return pooled(self.risks.margins, self.losses)

    @property
    def var(self) -> VaR:
        return VaR(self.settings.var_level)

    @cached_property
    def assets(self) -> float:
        """The stressed liabilities: what premium and capital must cover between them."""
        if self.inherited is not None:
            assets = self.inherited + (self.inherited - self.mean) / self.rate if self.rate else self.mean
            why = "the level above has priced this part below its expected loss. Use another method there"
        elif self.settings.assets == "capital":
            if self.capital_held is None:
                raise InputError("[pricing] has assets = \"capital\", so give 'capital' too.")
            return self.mean + (1 + self.rate) * self.capital_held
        elif self.settings.assets is not None:
            assets, why = self.settings.assets, "'assets' is too low. Raise it under [pricing]"
        else:
            assets = self.var.of(self.totals, self.losses.probability)
            why = f"losses are too rare for {self.var} to see them. Raise var_level, or give 'assets', under [pricing]"
        if assets < self.mean - TIE * abs(self.mean):
            raise InputError(
                f"The calibration has no root: the assets needed, {figure(assets, 6)}, are below the expected loss, "
                f"{figure(self.mean, 6)}, because {why}."
            )
        return float(assets) if assets > self.mean + TIE * abs(self.mean) else self.mean

    @property
    def premium(self) -> float:
        return self.mean + self.blend[1] * (self.assets - self.mean)

    @property
    def capital(self) -> float:
        return self.assets - self.premium

    @property
    def surplus(self) -> float:
        """The capital for a method that takes it as given: that held, or else that needed."""
        return self.capital if self.capital_held is None else self.capital_held

    @property
    def blend(self) -> tuple[float, float]:
        """A premium's weights on the expected loss, and on the line's part of the stressed liabilities."""
        return 1 / (1 + self.rate), self.rate / (1 + self.rate)

    def premiums_for(self, stressed: Floats) -> Floats:
        return np.asarray(np.array(self.blend) @ [self.risks.mean, stressed])
