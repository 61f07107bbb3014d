"""A plan's limits, covers, stresses, sweeps, options and pricing, as library objects, checked against the book."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.measures import parse_measure
from allocation.pricing.rules import upper_methods
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.inuring import InuringOrder
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.sweep import Sweep
from allocation.sources.models.large import LargeLosses
from linemix.inputs.books.files import Files
from linemix.inputs.books.profiles import read_profile
from linemix.inputs.plan.schema import ENTRIES, PRICING_KEYS, Locate, Path
from linemix.inputs.settings.sections import Section
from linemix.inputs.sources.combining import LargeEntry
from linemix.inputs.tables.findings import Findings
from optimiser.problem.limits.limit import Limit
from optimiser.problem.option import Option, distinct_options
from optimiser.problem.stress import Stress

T = TypeVar("T")


def _cover(**terms: Any) -> Cover:
    """A profile is read after the book, whose lines it names. Until then one band stands in for it."""
    return Cover(**terms if terms.get("profile") is None else terms | {"profile": [(1.0, 1.0)]})


@dataclass
class Entries:
    """Made before any table is read, so that a slip in the plan does not wait for a large file."""

    settings: Any
    locate: Locate
    findings: Findings

    def __post_init__(self) -> None:
        settings = self.settings
        self._check_counts()
        self.large_losses = self._large_losses()
        self.limits = self._each("limit", settings.limit, Limit)
        self.covers = self._each("cover", settings.cover, _cover)
        self.stresses = self._each("stress", settings.stress, Stress)
        self.sweeps = self._each("sweep", settings.sweep, Sweep)
        self.options = self._each("option", settings.option, Option)
        with self._at():
            distinct_options(self.options)
            check_count("limits on risk", sum(limit.kind.on_risk for limit in self.limits))
            check_count("layers in the sweeps", sum(sweep.count for sweep in self.sweeps))
        self.pricing = self._pricing()
        with self._at("pricing", "nest"):
            upper_methods(self.pricing)
        if settings.risk is not None:
            with self._at("risk"):
                parse_measure(settings.risk)
        if settings.robust and not settings.stress:
            self.findings.add(f"{self.locate(['robust'])}: 'robust' needs a stress to guard against. Add one.")
        self.findings.settle()

    def _check_counts(self) -> None:
        settings = self.settings
        with self._at():
            check_count("limits", len(settings.limit))
            check_count("stresses in a robust plan" if settings.robust else "stresses", len(settings.stress))
            check_count("covers", len(settings.cover))
            check_count("large losses", len(settings.large_losses))
        self.findings.settle()

    def _large_losses(self) -> list[LargeEntry]:
        found = []
        for number, entry in enumerate(self.settings.large_losses):
            with self._at("large_losses", number):
                # A listing is read with the book. Until then an empty one stands in for it.
                losses = LargeLosses(**entry.given() | {"listing": entry.listing and []})
                found.append(LargeEntry(losses, entry.listing, self.locate(["large_losses", number])))
        return found

    def read_profiles(self, files: Files, book: Book) -> None:
        self.covers = tuple(
            cover if entry.profile is None else replace(cover, profile=read_profile(entry.profile, files, book.terms))
            for cover, entry in zip(self.covers, self.settings.cover, strict=True)
        )

    def check_against(self, book: Book) -> None:
        covers = [cover.name for cover in self.covers]
        for key in ENTRIES:
            for number, entry in enumerate(getattr(self.settings, key)):
                with self._at(key, number):
                    if entry.of is not None:
                        book.terms.select(entry.of, "'of'")
                    for name in getattr(entry, "inuring", ()):
                        if name not in covers:
                            raise InputError(
                                f"'inuring' names '{name}', which is not a cover. {suggestion(name, covers)}"
                            )
        for key, value in self.settings.pricing.items():
            for name in value.keys() - set(book.terms.names) if isinstance(value, dict) else ():
                hint = suggestion(name, book.terms.names)
                self.findings.add(
                    f"{self.locate(['pricing', key])}: '{key}' names '{name}', which is not a line. {hint}"
                )
        self.findings.settle()
        self._check_what_covers_need(book)
        self._check_options(book)
        self.findings.settle()

    def _check_what_covers_need(self, book: Book) -> None:
        """Perils and sums insured. A book that is yet to be simulated is checked when a question needs its covers."""
        sweeps = [sweep.layer(sweep.attachments[0], sweep.limits[0]) for sweep in self.sweeps]
        for key, covers in (("cover", self.covers), ("sweep", sweeps)):
            for number, cover in enumerate(covers):
                if (cover.perils or cover.profile) and book.losses.matrix is not None:
                    with self._at(key, number):
                        InuringOrder.build(book, [replace(cover, inuring=())])

    def _check_options(self, book: Book) -> None:
        programme = None
        if any(option.covers for option in self.options):
            # A fault in the covers themselves is no option's, and is told when a question needs them.
            with suppress(InputError):
                programme = Programme(book, self.covers)
        for number, option in enumerate(self.options):
            with self._at("option", number):
                option.scales(book.terms)
            with self._at("option", number):
                option.check_covers([cover.name for cover in self.covers])
                if programme is not None:
                    option.shares(programme)

    @contextmanager
    def _at(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where: Path = [*path, error.column] if error.column else path
            if path[:1] == ("option",) and error.line:
                # In a workbook, each of an option's lines and covers has a row of its own.
                where = [*where, error.line]
            self.findings.add(f"{self.locate(where)}: {error}")

    def _each(self, key: str, entries: Sequence[Section], make: Callable[..., T]) -> tuple[T, ...]:
        made, names = [], Counter[Any]()
        for number, entry in enumerate(entries):
            with self._at(key, number):
                terms = entry.given()
                names[name := terms.get("name")] += 1
                if name is not None and names[name] > 1:
                    raise InputError(f"Another {key} is already called '{name}'. Give each a name of its own.")
                made.append(make(**terms))
        return tuple(made)

    def _pricing(self) -> Pricing:
        given = self.settings.pricing
        for key in given.keys() - PRICING_KEYS:
            self.findings.add(
                f"{self.locate(['pricing', key])}: '{key}' is not a key here. {suggestion(key, PRICING_KEYS)}"
            )
        with self._at("pricing"):
            return Pricing(**{key: value for key, value in given.items() if key in PRICING_KEYS})
        return Pricing()
