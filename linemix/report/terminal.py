"""Each command's answer as text: the sentence first, then its tables. All that is ours is plain ASCII."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from allocation.core.wording import listing, quoted
from linemix.report import answer, choice
from linemix.report.console import console, printable, say, show_warnings
from linemix.report.document import Document, Saved, Start
from linemix.report.printing import print_table
from linemix.report.sections import tables_for
from linemix.report.sections.optimum import in_brief
from linemix.report.sections.overview import what_was_read
from linemix.report.sections.section import MOST_IN_TERMINAL, Command
from linemix.report.sources import source_tables
from linemix.report.table import TERMINAL, Table
from linemix.report.units import Units

#: A book of over twice this many lines has only so many named.
_MOST_ON_A_SCREEN = 6
#: The decision comes before its reasons here, unlike on the page. A new section's tables need no entry.
_ORDER = (
    *(
        "What was read",
        "Forecast",
        "Sources",
        "Fits",
        "Optimum",
        "Shares",
        "Covers",
        "Cover terms",
        "Summary",
        "Appetite",
        "Terms",
        "Programme",
        "Account",
        "Limits",
        "Stresses",
        "Bridge",
    ),
    *(
        "Frontier",
        "Frontier appetite",
        "Options",
        "Today",
        "Targets",
        "Held out",
        "Sampling",
        "Share bands",
        "Return periods",
        "Sweeps",
    ),
)


def show_init(document: Start, done: Iterable[str], next_step: str) -> None:
    """The warnings come first, since they bear on every figure."""
    for warning in document.warnings:
        # A refusal lists its problems, one to a line.
        for line in f"Warning: {warning}".split("\n"):
            say(line, "yellow")
    if document.warnings:
        say()
    for sentence in done:
        say(sentence)
    if overview := document.overview:
        units = Units.of_overview(overview)
        table = what_was_read(overview, MOST_IN_TERMINAL, made_up=document.made_up_premiums)
        if units.size != 1:
            table = replace(table, title=f"{table.title}, with money in millions")
        print_table(units.written(table.within(TERMINAL)), ruled=True)
    say()
    say(next_step)


def show_saved(document: Saved, unit: str | None, written: Iterable[Path]) -> None:
    units, simulation = Units.of_overview(document.overview), document.simulation
    off = [name for name, source in simulation.sources.items() if source.differs] if simulation else []
    verdict = f"They differ from the exact figures for {quoted(off)}." if off else "They agree with their sources."
    say(f"Simulated {document.overview.years:,} years. {verdict if simulation else ''}".strip(), "bold")
    if money := " ".join(filter(None, [unit, "millions" if units.size != 1 else ""])):
        say(f"Money is in {money}.", "dim")
    tables = [what_was_read(document.overview, MOST_IN_TERMINAL)]
    tables += source_tables(simulation, whole=False, most=MOST_IN_TERMINAL) if simulation else ()
    for table in (table for table in tables if table.rows):
        print_table(units.written(table.within(TERMINAL)), ruled=True)
    say()
    show_warnings(document.warnings)
    for path in written:
        console().print(printable(f"Wrote {path}"), soft_wrap=True)


def show_answer(command: Command, document: Document, written: Iterable[Path]) -> None:
    _show_opening(command, document)
    _show_tables(document, tables_for(document, command, _ORDER))
    on_sampling = " ".join(document.sampling.notes) if document.sampling else ""
    show_warnings(
        answer.split_warnings(document)[1], filter(None, [on_sampling, *document.plan.notes, *document.remarks])
    )
    for path in written:
        console().print(printable(f"Wrote {path}"), soft_wrap=True)
    # On a screen, the opening has scrolled away by now.
    if console().is_terminal:
        say()
        show_warnings(document.doubts)
        say(f"In short: {_opening(command, document)[0]}", "bold")


def show_decision(document: Document, written: Iterable[Path]) -> None:
    """A run on one screen. The report is the first file ``written``."""
    _show_opening("run", document)
    _show_tables(document, [in_brief(document, _MOST_ON_A_SCREEN)])
    if warnings := answer.split_warnings(document)[1]:
        show_warnings(warnings)
        say()
    report, *others = written
    console().print(printable(f"Wrote {report}"), soft_wrap=True)
    say(f"Beside it: {listing((path.name for path in others), 12)}. Add --verbose to print all the tables here.", "dim")


def _show_opening(command: Command, document: Document) -> None:
    if document.doubts:
        show_warnings(document.doubts)
        say()
    first, *more = _opening(command, document)
    say(first, "bold")
    say()
    if rest := " ".join(filter(None, more)):
        say(rest)
        say()


def _show_tables(document: Document, tables: Iterable[Table]) -> None:
    units, name = Units.of(document), document.plan.name
    say(f"{name.rstrip('.') + '. ' if name else ''}{units.caption}", "dim")
    for table in tables:
        print_table(units.written(table.within(TERMINAL)), ruled=True)
    say()


def _opening(command: Command, document: Document) -> list[str]:
    """The headline, and the sentences that follow it."""
    if command == "check":
        return [answer.standing(document), answer.verdicts(document)]
    if command == "frontier":
        local = "Each point is the best that a search found, and is not proven."
        unproven = local if document.frontier_status == "local" else ""
        return [answer.span(document), answer.standing(document), unproven, *choice.verdict(document)]
    if command == "compare":
        alone = "" if document.status else "The plan has no optimum to show as well: a warning below says why."
        return [*choice.verdict(document), alone]
    if command == "reinsure" and not document.covers:
        return [" ".join(sweep.advice for sweep in document.sweeps.values())]
    return [answer.headline(document), *answer.context(document), answer.certainty(document), *choice.verdict(document)]
