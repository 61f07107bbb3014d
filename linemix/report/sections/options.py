"""The options side by side: their figures, what they break, and what they change."""

from collections.abc import Callable, Iterator, Sequence

from allocation.core.wording import listing, quoted
from linemix.report import choice
from linemix.report.answer import STILL, is_proven, limit_name
from linemix.report.document import Alternative, Document
from linemix.report.sections.optimum import REPRICED, limit_kind
from linemix.report.sections.section import Section
from linemix.report.table import Column, Kind, Row, Table, Value, alike
from linemix.report.units import Units
from optimiser.problem.option import OPTIMUM

#: The first cells of two rows, by which the workbook's chart finds them.
PROFIT, RISK = "Expected profit", "Risk"
_SCORE_KINDS: dict[str, Kind] = {"min_risk": "risk", "max_return": "percent"}


class Options(Section):
    title = "The options"
    commands = ("compare", "frontier", "run")

    def applies(self) -> bool:
        return bool(self.document.options)

    def sentences(self) -> Iterator[str]:
        yield " ".join(choice.verdict(self.document))

    def tables(self) -> Iterator[Table]:
        yield side_by_side(self.document, list(self.sentences()) if self.view == "workbook" else [])
        yield breaks(self.document)
        yield limits(self.document, self.few)
        yield terms(self.document, self.few)


def _row(document: Document, label: str, kind: Kind, figure: Callable[[Alternative], Value]) -> Row:
    return Row([label, *map(figure, document.options.values())], kinds=dict.fromkeys(document.options, kind))


def _columns(document: Document, *first: str) -> list[Column]:
    """The corner has no heading, so that no option's name can repeat it."""
    return [Column(""), *alike("money", *first, *document.options)]


def side_by_side(document: Document, lead: Sequence[str] = ()) -> Table:
    rows = [_row(document, "Premium", "money", lambda mix: mix.premium)]
    if document.current.covers:
        rows += [
            _row(document, "Ceded premium", "money", lambda mix: mix.ceded_premium),
            _row(document, "Reinstatement premium", "money", lambda mix: mix.reinstatement_premium),
            _row(document, "Commission", "money", lambda mix: mix.commission),
            _row(document, "Recoveries", "money", lambda mix: mix.recoveries),
            _row(document, "Spend on covers", "money", lambda mix: mix.spend),
        ]
    rows += [
        _row(document, PROFIT, "money", lambda mix: mix.profit),
        _row(document, f"{RISK} ({Units.of(document).risk_name})", "risk", lambda mix: mix.risk),
        _row(document, "Profit after the cost of risk", "money", lambda mix: mix.eva),
    ]
    if document.plan.robust or document.goal == "max_return":
        label = f"{choice.SCORES.get(document.goal, 'goal')}{' in the worst case' if document.plan.robust else ''}"
        rows.append(_row(document, label.capitalize(), _SCORE_KINDS.get(document.goal, "money"), lambda mix: mix.score))
    if any(mix.repriced for mix in document.options.values()):
        rows.append(_row(document, f"{PROFIT}, repriced", "money", lambda mix: (mix.repriced or mix).profit))
        rows.append(_row(document, f"{RISK}, repriced", "risk", lambda mix: (mix.repriced or mix).risk))
    rows += [
        _row(document, "Profit forgone at its risk", "money", lambda mix: mix.profit_forgone),
        _row(document, "Risk to shed at its profit", "risk", lambda mix: mix.risk_to_shed),
        _row(document, "Limits broken", "count", lambda mix: len(mix.breaks)),
    ]
    rows = [row for row in rows if any(cell is not None for cell in row.cells[1:])]
    return Table("Options", "The options side by side", _columns(document), rows, [*lead, *_notes(document)])


def _notes(document: Document) -> Iterator[str]:
    options = document.options
    if document.current.covers:
        yield "Profit and risk are net of reinsurance, and premium is before it. Gross is today's mix with no covers."
        yield "Reinstatement premium, commission and recoveries are expected amounts, undiscounted."
        if any(mix.repriced for mix in options.values()):
            yield REPRICED
        if OPTIMUM in options:
            yield "The optimum picks covers one by one, which may be a mixture that nobody offered."
    if OPTIMUM in options and not is_proven(document):
        yield "The optimum is the best that was found, and is not proven best."
    if any(mix.profit_forgone is not None or mix.risk_to_shed is not None for mix in options.values()):
        yield "Profit forgone and risk to shed are the distances from the frontier."
        if document.distance_status != "optimal":
            yield "That is the best that a search found, so the true distances may be larger."
    if beyond := [name for name, mix in options.items() if mix.beyond_frontier]:
        yield (
            f"By breaking a limit, {quoted(beyond)} {'lies' if len(beyond) == 1 else 'lie'} beyond the frontier: a "
            "distance is then negative, or blank where no mix within the limits was found to reach that far."
        )


def breaks(document: Document) -> Table:
    def said(option: str, limit: str) -> str:
        bounds = [each for each in document.option_limits if each.limit == limit and option in each.broken_by]
        lines = [each.line for each in bounds if each.name != limit]
        return f"{limit_name(limit)} ({listing(lines, most=4)})" if lines else limit_name(limit)

    rows = []
    for name, mix in document.options.items():
        if mix.breaks:
            more = [f"and {len(mix.breaks) - 12:,} more"] if len(mix.breaks) > 12 else []
            rows.append(Row([name, "; ".join([*(said(name, limit) for limit in mix.breaks[:12]), *more])]))
    return Table("Limits broken", "The limits that each breaks", [Column("Option"), Column("Breaks")], rows)


def limits(document: Document, most: int | None = None) -> Table:
    """The broken limits first, and those on the whole book before each line's."""
    listed = sorted(document.option_limits, key=lambda limit: (not limit.broken_by, limit.line is not None))
    rows = [
        Row(
            [limit_name(limit.name), limit.min, limit.max, *(limit.figures[name] for name in document.options)],
            kinds=dict.fromkeys(["Min", "Max", *document.options], limit_kind(document, limit)),
        )
        for limit in listed
    ]
    columns = _columns(document, "Min", "Max")
    return Table("Option limits", "Each limit's figure", columns, rows[:most], _left_out(rows, most))


def terms(document: Document, most: int | None = None) -> Table:
    """The covers that any mix buys and the lines that any changes, with those of the user's options first."""
    own = [name in choice.proposed(document) for name in document.options]
    mixes, today = document.options.values(), document.current.lines
    figures: list[tuple[str, Kind, list[float]]] = [
        *((name, "percent", [mix.covers[name] for mix in mixes]) for name in document.current.covers),
        *((name, "change", [mix.lines[name].scale - line.scale for mix in mixes]) for name, line in today.items()),
    ]
    figures = [each for each in figures if max(map(abs, each[2])) > STILL]
    figures.sort(key=lambda each: not any(value and mine for value, mine in zip(each[2], own, strict=True)))
    rows = [
        Row(
            [f"{'Share of' if kind == 'percent' else 'Change in'} {name}", *values],
            kinds=dict.fromkeys(document.options, kind),
        )
        for name, kind, values in figures
    ]
    return Table("Option terms", "What each buys and changes", _columns(document), rows[:most], _left_out(rows, most))


def _left_out(rows: Sequence[Row], most: int | None) -> list[str]:
    if most is None or len(rows) <= most:
        return []
    return [f"Another {len(rows) - most:,} are not shown; the workbook and the JSON have all."]
