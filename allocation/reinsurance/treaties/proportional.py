"""Proportional treaties: the quota share, and the surplus."""

from typing import ClassVar

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.wording import suggestion
from allocation.lines import Lines
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.clauses.base import Band
from allocation.reinsurance.terms import Terms
from allocation.reinsurance.treaties.base import BreakEven, Premium, Treaty
from allocation.reinsurance.treaties.payments import Payments, Presented
from allocation.reinsurance.treaties.profiles import Profile
from allocation.scenarios.losses import mean_of

_BASES = ("gross", "net")
#: No surplus takes more times its retention, so a larger figure was meant as money.
_MOST_LINES = 1_000


class Proportional(Treaty):
    """At 100% it takes every loss presented and all the subject premium, and pays back a commission."""

    terms: ClassVar[tuple[str, ...]] = ("commission", "subject_premium")
    cedes_premium = True
    rate = 1.0

    def read(self, terms: Terms) -> None:
        terms.values["commission"] = terms.values["commission"] or 0.0
        self.commission = terms.fraction("commission")
        if (basis := terms.values["subject_premium"]) is not None:
            terms.values["subject_premium"] = str(basis).strip().casefold()
            if terms.values["subject_premium"] not in _BASES:
                raise terms.refusal("subject_premium", f"is '{basis}'. {suggestion(basis, _BASES)}")
        self.net_of_layers = terms.values["subject_premium"] == "net"

    @property
    def scales_with_volume(self) -> bool:
        return not self.clauses

    @property
    def follows_premium(self) -> bool:
        return bool(self.loss_ratio_clauses or self.premium_clauses or self.net_of_layers)

    def recover(self, presented: Presented, subject_premium: float) -> Payments:
        payments = Payments.in_full(
            presented, np.arange(0 if self.takes_yearly else presented.yearly, len(presented.loss))
        )
        if self.loss_clauses:
            payments = payments.after(self.loss_clauses, "event")
        if self.loss_clauses or self.loss_ratio_clauses:
            payments = payments.after([clause.at(subject_premium) for clause in self.loss_ratio_clauses], "year")
        return payments

    def figures(
        self, premium: Premium, payments: Payments | None, probability: Floats | None, break_even: BreakEven
    ) -> dict[str, float | None]:
        commission, rise = self.commission * premium.amount, break_even(np.zeros(1))
        if payments is not None:
            commission -= mean_of(self.additional(payments.recovered, premium.amount).amount, probability)
        return {
            "price": premium.amount - commission,
            "expected_commission": commission,
            "break_even_commission": (commission - rise) / premium.amount
            if rise is not None and premium.amount
            else None,
        }


class QuotaShare(Proportional):
    kind = "quota_share"
    noun = "quota share"
    linear = True


class Surplus(Proportional):
    """It takes the part of each risk that is insured above the retention, up to so many times the retention."""

    kind = "surplus"
    noun = "surplus"
    terms = (*Proportional.terms, "retention", "surplus_lines", "profile")
    by_sum_insured = True

    def read(self, terms: Terms) -> None:
        super().read(terms)
        retention = terms.positive_money("retention", "It is the sum insured that is kept of each risk, above 0.")
        remedy = "It is how many times the retention the treaty takes, such as 4."
        lines = terms.number("surplus_lines", terms.values["surplus_lines"], _MOST_LINES, remedy)
        if lines == 0:
            raise terms.refusal("surplus_lines", f"is 0. {remedy}")
        terms.values["surplus_lines"] = lines
        self.band, self.profile = Band(retention, lines * retention), Profile.read(terms)

    def cession(self, sum_insured: Floats) -> Floats:
        return self.band.pays(sum_insured) / sum_insured

    def premium_taken(self, terms: Lines, lines: Mask) -> Floats:
        return self.profile.average(self.cession, terms, lines)

    def lies_below(self, other: Treaty, same_subject: bool) -> bool:
        return isinstance(other, Surplus) and self.band.top <= other.band.threshold * (1 + ROUNDING)
