"""What each of today's lines earns for its risk, and what it would have to charge."""

from collections.abc import Iterable, Iterator

from allocation.core.wording import percent
from linemix.report import answer
from linemix.report.document import AnyMix, Document
from linemix.report.margins import AtMargin, rate_name
from linemix.report.sections.lines import LINE, by_line, by_premium, sums
from linemix.report.sections.section import Block, Figure, Section, Styled, pair
from linemix.report.table import PAGE, TERMINAL, WORKBOOK, Column, Table, Value, alike


class Returns(Section):
    title = "What each line earns for its risk"
    commands = ("check", "run")

    def applies(self) -> bool:
        # A buyer's report gives no advice on the lines.
        return not self.document.plan.mix_held

    def sentences(self) -> Iterator[str]:
        adding_up = "A line's risk contribution is its part of the whole book's risk, so the contributions add up."
        yield answer.standing(self.document)
        yield f"{adding_up} {answer.returns_picture(self.document)}"
        yield answer.verdicts(self.document)

    def figures(self) -> Iterator[Figure]:
        yield Figure("returns", "Profit against risk, in today's plan")

    def tables(self) -> Iterator[Table]:
        yield returns(self.document, self.most)
        if self.view != "run":
            yield targets(self.document, self.most)
            yield allocations(self.document, self.most)
        if self.view == "workbook":
            yield targets(self.document, at_optimum=True)

    def layout(self) -> list[Block]:
        return [pair(*self.figures(), Styled("stack", list(self.sentences()))), *self.tables()]


def returns(document: Document, most: int | None = None) -> Table:
    today, margin = document.current, AtMargin.of(document)
    per_risk = answer.in_money(document, today) / today.risk if today.risk else 1.0
    errors = document.sampling.current.lines if document.sampling and document.sampling.current else {}
    unsure = {name for name, line in errors.items() if line.within_error}

    def cells(lines: list[str]) -> list[Value]:
        premium, profit, risk = sums(today.lines, lines)
        earned = profit / (risk * per_risk) if risk > 0 and today.rate is not None else None
        at_margin = margin.totals(lines) if margin.differs else []
        return [premium, profit, risk, earned, _total(today.lines[name].required_profit for name in lines), *at_margin]

    def own(name: str) -> list[Value]:
        line = today.lines[name]
        return [f"{line.verdict} (?)" if line.verdict and name in unsure else line.verdict, line.gain]

    columns = [*LINE, *alike("money", "Premium", "Profit"), Column("Risk", "risk")]
    # Where the verdicts do not rest on the required profit, the terminal gives its room to what they do rest on.
    columns.append(Column("Return on risk", "percent", PAGE if margin.differs else TERMINAL))
    columns.append(Column("Required profit", "money"))
    if margin.differs:
        columns += [Column("Marginal profit", "money"), Column("Marginal risk", "risk", WORKBOOK)]
        columns.append(Column("Required at margin", "money"))
    columns += [Column("Verdict"), Column("Gain from 1% growth", "number", WORKBOOK)]
    notes = [*_yardsticks(document, margin), *margin.exceptions()]
    notes += ["A verdict marked (?) is within its sampling error."] if unsure else []
    notes += [answer.dissent(document)] if document.optimum else []
    return Table("Today", "Today's plan, by line", columns, by_line(document, most, cells, own), notes)


def _yardsticks(document: Document, margin: AtMargin) -> Iterator[str]:
    """Which rate each column uses."""
    today = document.current
    if today.hurdle is not None:
        yield (
            f"Required profit is a line's risk contribution at the hurdle of {percent(today.hurdle)}, which is what "
            "underwriting as a whole earns on its risk."
        )
    elif today.rate is not None:
        yield f"Required profit is a line's risk contribution at {_rate(document, today)}."
    elif margin.priced:
        yield "Required profit is the price of a line's risk: its distorted mean less its mean."
    if not any(line.verdict for line in today.lines.values()):
        return
    if not margin.differs:
        yield "Verdicts compare profit with that, and take no account of the limits."
    else:
        charge = "its price" if margin.rate is None else f"the {margin.rate_name} of {percent(margin.rate)}"
        yield (
            "Here profit and risk do not grow in proportion to the lines. So verdicts compare marginal profit with "
            f"what is required at the margin: the marginal risk at {charge}. They take no account of the limits."
        )
    if today.hurdle is not None and today.rate not in (None, today.hurdle):
        yield f"The targets use {_rate(document, today)} {'too' if margin.rate == today.rate else 'instead'}."


def _rate(document: Document, mix: AnyMix) -> str:
    return f"the {rate_name(document, mix)} of {percent(mix.rate or 0)}"


def targets(document: Document, most: int | None = None, *, at_optimum: bool = False) -> Table:
    mix: AnyMix = document.best if at_optimum else document.current
    terms = document.plan.lines

    def combined_ratio(name: str) -> float:
        line = mix.lines[name]
        expenses = terms[name].expense_ratio + terms[name].fixed_expenses / line.premium
        return float(expenses + (1 - expenses - line.profit / line.premium) / terms[name].loss_discount)

    def cells(lines: list[str]) -> list[Value]:
        premium, target = sums(mix.lines, lines)[0], _total(mix.lines[name].target_premium for name in lines)
        if any(mix.lines[name].target_premium is None and mix.lines[name].premium for name in lines):
            # A sum without some of the lines would read as a cut in price.
            target = None
        rise = target / premium - 1 if premium and target is not None else None
        target_ratio = by_premium(mix, lines, lambda name: mix.lines[name].target_combined_ratio)
        return [premium, target, rise, by_premium(mix, lines, combined_ratio), target_ratio]

    columns = [*LINE, *alike("money", "Premium", "Target premium"), Column("Price change", "change")]
    columns += alike("percent", "Combined ratio", "Target combined ratio")
    aim = "the price of its risk" if mix.rate is None else f"{_rate(document, mix)} on its risk contribution"
    notes = [
        f"Charged together, the target premiums earn each line {aim}. The target combined ratio earns that on the "
        "planned premium, with the risk as it stands. Combined ratios are undiscounted."
    ]
    if any(mix.covers.values()):
        notes.append("They are on the premium before reinsurance, and count its net cost with the losses.")
    priced = any((line.target_premium, line.target_combined_ratio) != (None, None) for line in mix.lines.values())
    name, title = ("Targets at optimum", "the optimum") if at_optimum else ("Targets", "today's plan")
    return Table(name, f"Targets for {title}", columns, by_line(document, most, cells) if priced else [], notes)


def allocations(document: Document, most: int | None = None) -> Table:
    methods = document.methods
    columns = [*LINE, *(Column(name.capitalize(), "risk") for name in methods)]
    rows = by_line(document, most, lambda lines: [sum(each.lines[name] for name in lines) for each in methods.values()])
    note = "Each method shares out today's risk. The co-measure is the one that the required profits and targets use."
    return Table("Allocations", "Allocations compared", columns, rows if methods else [], [note])


def _total(amounts: Iterable[float | None]) -> float | None:
    known = [amount for amount in amounts if amount is not None]
    return float(sum(known)) if known else None
