"""The figures that today's verdicts rest on, for the sentences, the table and the picture that show them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from allocation.core.wording import listing
from allocation.measures import parse_measure
from linemix.report.document import AnyMix, Document, Line, Verdict

#: Figures this close, as a part of the line's own, are the same.
_SAME = 1e-5
WAY: dict[Verdict, int] = {"grow": 1, "shrink": -1}


def rate_name(document: Document, mix: AnyMix) -> str:
    """What a mix's ``rate`` is."""
    if mix.rate == mix.hurdle:
        return "hurdle"
    # On a spread, the cost of capital is charged on the surplus, so a unit of risk costs some other figure.
    return "cost of risk" if parse_measure(document.plan.risk).needs_capital else "cost of capital"


@dataclass(frozen=True)
class AtMargin:
    """Today's underwriting lines at the margin. Results stored without marginal figures show the lines' own."""

    lines: dict[str, Line]
    profits: dict[str, float]
    risks: dict[str, float]
    #: Whether they differ from the lines' own profits and contributions.
    differs: bool
    #: What the verdicts charge for risk, and the same for a unit of ``risks``, which under the variance is squared.
    rate: float | None
    slope: float | None
    rate_name: str
    priced: bool

    @classmethod
    def of(cls, document: Document) -> "AtMargin":
        today, terms = document.current, document.plan.lines
        measure = parse_measure(document.plan.risk)
        lines = {name: line for name, line in today.lines.items() if terms[name].kind == "underwriting"}
        profits = {
            name: line.profit if line.marginal_profit is None else line.marginal_profit for name, line in lines.items()
        }
        risks = {name: line.risk if line.marginal_risk is None else line.marginal_risk for name, line in lines.items()}
        differs = not all(
            _same(profits[name], line.profit, line.premium) and _same(risks[name], line.risk, line.premium)
            for name, line in lines.items()
        )
        rate, name = (today.marginal_hurdle, "marginal hurdle") if differs else (today.hurdle, "hurdle")
        if rate is None and today.rate != today.hurdle:
            rate, name = today.rate, rate_name(document, today)
        per_risk = measure.to_basis(today.risk) / today.risk if today.risk else 1.0
        slope = None if rate is None else rate * per_risk
        return cls(lines, profits, risks, differs, rate, slope, name, measure.is_price)

    def required(self, name: str) -> float | None:
        if self.slope is not None:
            return self.slope * self.risks[name]
        return self.risks[name] + self.profits[name] if self.priced else None

    def excess(self, name: str) -> float:
        required = self.required(name)
        return 0.0 if required is None else self.profits[name] - required

    def totals(self, lines: list[str]) -> list[float | None]:
        """The marginal profit, marginal risk and required profit of some lines together."""
        names = [name for name in lines if name in self.lines]
        if not names:
            return [None, None, None]
        required = [amount for name in names if (amount := self.required(name)) is not None]
        profit, risk = (sum(amounts[name] for name in names) for amounts in (self.profits, self.risks))
        return [profit, risk, sum(required) if required else None]

    def on_kinks(self) -> list[str]:
        """The lines whose verdict is not the one that these figures alone would give."""
        return [
            name
            for name, line in self.lines.items()
            if line.marginal_profit is not None
            and not _same(self.profits[name], self.profits[name] - self.excess(name), line.premium)
            and line.verdict not in (None, "grow" if self.excess(name) > 0 else "shrink")
        ]

    def exceptions(self) -> Iterator[str]:
        """Sentences on the verdicts that the figures beside them might seem to belie."""
        if names := self.on_kinks():
            yield (
                f"For {listing(names, most=3)} the verdict is that of a step up, which differs from a step down: "
                "scenarios are tied, or a loss is exactly at a layer's edge."
            )
        turning = [name for name, line in self.lines.items() if WAY.get(line.verdict, 0) * (line.gain or 0) < 0]
        if turning:
            yield f"For {listing(turning, most=3)} the verdict turns before the line has grown by 1%."


def _same(one: float, other: float, premium: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME, abs_tol=_SAME**2 * premium)
