"""The tables that have a row a line. Given ``most``, a long book shows only that many of its largest."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from allocation.core.wording import listing, percent
from linemix.report.answer import dissent, in_money, limit_name
from linemix.report.document import AnyMix, Document, Totals
from linemix.report.margins import AtMargin, rate_name
from linemix.report.table import LINE, PAGE, TERMINAL, WORKBOOK, Column, Row, Table, by_line, largest
from linemix.report.units import Value


def sums(parts: Mapping[str, Totals], lines: list[str]) -> list[float]:
    """The premium, profit and risk of some lines together."""
    figures = [(parts[name].premium, parts[name].profit, parts[name].risk) for name in lines]
    return [sum(column) for column in zip(*figures, strict=True)]


def total(amounts: Iterable[float | None]) -> float | None:
    known = [amount for amount in amounts if amount is not None]
    return float(sum(known)) if known else None


def _by_premium(mix: AnyMix, lines: list[str], ratio: Callable[[str], float | None]) -> float | None:
    premiums = {name: mix.lines[name].premium for name in lines if mix.lines[name].premium > 0}
    known = [(premium, value) for name, premium in premiums.items() if (value := ratio(name)) is not None]
    weight = sum(premium for premium, _ in known)
    return float(sum(premium * value for premium, value in known) / weight) if known else None


def change(document: Document, mix: AnyMix, lines: list[str]) -> float | None:
    """The change in volume from today's plan. Reserves and assets have none."""
    if len(lines) == 1 and document.plan.lines[lines[0]].kind == "underwriting":
        return float(mix.lines[lines[0]].scale - 1)
    return _by_premium(document.current, lines, lambda name: mix.lines[name].scale - 1)


def optimum(document: Document, most: int | None = None) -> Table:
    today, best = document.current, document.best
    shared = _holding_all(document)

    def cells(lines: list[str]) -> list[Value]:
        pairs = zip(sums(today.lines, lines), sums(best.lines, lines), strict=True)
        return [change(document, best, lines), *(amount for pair in pairs for amount in pair)]

    def own(name: str) -> list[Value]:
        line = best.lines[name]
        held_by = [limit_name(limit.removesuffix(f": {name}")) for limit in line.held_by if limit not in shared]
        return ["; ".join(held_by), line.loss_ratio_move]

    columns = [
        *LINE,
        Column("Change", "change"),
        *(Column("Premium today", "money", PAGE), Column("New premium", "money")),
        *(Column("Profit today", "money", PAGE), Column("New profit", "money")),
        *(Column("Risk today", "risk", PAGE), Column("New risk", "risk")),
        Column("Held by"),
        Column("Loss ratio move", "points"),
    ]
    quoted = listing(f"'{limit_name(name)}'" for name in shared)
    notes = [
        f"Every line is held by {quoted}." if shared else "",
        "The loss ratio move is about how far a line's loss ratio must change before it would leave its bound."
        if any(line.loss_ratio_move is not None for line in best.lines.values())
        else "",
        "Profit and risk are net of reinsurance, and premium is before it." if best.covers else "",
    ]
    return Table("Optimum", "The optimum, by line", columns, by_line(document, most, cells, own), notes)


def _holding_all(document: Document) -> list[str]:
    """The binding limits that involve every line, and so need saying only once."""
    terms, lines = document.plan.lines, document.best.lines
    held = [lines[name].held_by for name in lines if terms[name].kind == "underwriting"]
    return [limit for limit in held[0] if all(limit in each for each in held)] if len(held) > 1 else []


def bridge(document: Document, most: int | None = None) -> Table:
    columns = [
        *LINE,
        Column("Premium", "money_change"),
        Column("Profit", "money_change"),
        Column("Risk", "risk_change"),
    ]
    rows = by_line(document, most, lambda lines: [*sums(document.bridge, lines)])
    return Table("Bridge", "The bridge: what changes from today's plan to the optimum", columns, rows)


def returns(document: Document, most: int | None = None) -> Table:
    today, margin = document.current, AtMargin.of(document)
    per_risk = in_money(document, today) / today.risk if today.risk else 1.0
    errors = document.sampling.current.lines if document.sampling and document.sampling.current else {}
    unsure = {name for name, line in errors.items() if line.within_error}

    def cells(lines: list[str]) -> list[Value]:
        premium, profit, risk = sums(today.lines, lines)
        earned = profit / (risk * per_risk) if risk > 0 and today.rate is not None else None
        at_margin = margin.totals(lines) if margin.differs else []
        return [premium, profit, risk, earned, total(today.lines[name].required_profit for name in lines), *at_margin]

    def own(name: str) -> list[Value]:
        line = today.lines[name]
        return [f"{line.verdict} (?)" if line.verdict and name in unsure else line.verdict, line.gain]

    marginal = [
        Column("Marginal profit", "money"),
        Column("Marginal risk", "risk", WORKBOOK),
        Column("Required at margin", "money"),
    ]
    # Where the verdicts do not rest on the required profit, the terminal gives its room to what they do rest on.
    columns = [
        *LINE,
        *(Column("Premium", "money"), Column("Profit", "money"), Column("Risk", "risk")),
        Column("Return on risk", "percent", PAGE if margin.differs else TERMINAL),
        Column("Required profit", "money"),
        *(marginal if margin.differs else []),
        *(Column("Verdict"), Column("Gain from 1% growth", "number", WORKBOOK)),
    ]
    notes = [*_yardsticks(document, margin), *margin.exceptions()]
    notes += ["A verdict marked (?) is within its sampling error."] if unsure else []
    notes += [dissent(document)] if document.optimum else []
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
        line, expenses = mix.lines[name], terms[name].expense_ratio
        return float(expenses + (1 - expenses - line.profit / line.premium) / terms[name].loss_discount)

    def cells(lines: list[str]) -> list[Value]:
        premium, target = sums(mix.lines, lines)[0], total(mix.lines[name].target_premium for name in lines)
        if any(mix.lines[name].target_premium is None and mix.lines[name].premium for name in lines):
            # A sum without some of the lines would read as a cut in price.
            target = None
        rise = target / premium - 1 if premium and target is not None else None
        target_ratio = _by_premium(mix, lines, lambda name: mix.lines[name].target_combined_ratio)
        return [premium, target, rise, _by_premium(mix, lines, combined_ratio), target_ratio]

    columns = [
        *LINE,
        *(Column("Premium", "money"), Column("Target premium", "money"), Column("Price change", "change")),
        *(Column("Combined ratio", "percent"), Column("Target combined ratio", "percent")),
    ]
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


def sampling(document: Document, most: int | None = None) -> Table:
    found, best = document.sampling, document.best
    bands = found.bands if found else None
    errors = found.optimum.lines if found and found.optimum else {}

    def own(name: str) -> list[Value]:
        band, error = bands.lines.get(name) if bands else None, errors.get(name)
        spread: list[Value] = [None, None, None]
        if band:
            spread = [*(None if end is None else end - 1 for end in (band.low, band.high)), band.direction]
        return [change(document, best, [name]), *spread, best.lines[name].risk, error.risk_se if error else None]

    columns = [
        *LINE,
        *(Column("Change", "change"), Column("Low", "change"), Column("High", "change"), Column("Direction")),
        *(Column("Risk", "risk"), Column("Standard error of risk", "risk")),
    ]
    names = largest(document, most) if bands or errors else []
    rows = [Row([name, document.plan.lines[name].group, *own(name)], "line") for name in names]
    notes = [f"Low and high are the ends of each line's {bands.level:.0%} band, from resampling." if bands else ""]
    return Table("Sampling", "How sure each line's advice is", columns, rows, notes)
