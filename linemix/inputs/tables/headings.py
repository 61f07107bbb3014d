"""Names as people type them, and the trade's usual headings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "‐‑‒–—−"), "-") | dict.fromkeys(map(ord, "‘’"), "'")
_CONTROL = re.compile(r"\x1b\[[\d;]*[A-Za-z]|[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NOT_LETTERS, _R_PREFIX = re.compile(r"[\W_]+"), re.compile(r"^x(?=\d)")
_CODE = re.compile(r"0*(\d+?)(?:\.0+)?")
_UNIT = re.compile(r"(\s*[(\[].*[)\]]|\s*%|\s+(in\s+)?([$£€¥]|usd|gbp|eur|chf)\s*(k|m|mn|bn|'?000s?)?)[\s*:]*$")
_SIZE = r"(k|m|mn|bn|'?000s?|thousands|millions)"
#: Such as ``£000``, ``in USD m`` or ``%``, in lower case.
UNIT = re.compile(rf"%|(in )?(([$£€¥]|usd|gbp|eur|chf) ?{_SIZE}?|[kmt] ?([$£€]|usd|gbp|eur)|(?!000$){_SIZE})")
_BRACKETED_UNIT = re.compile(rf" ?[(\[]({UNIT.pattern})[)\]]$")
#: The currency that each sign is taken to stand for.
CURRENCY_SIGNS = {"$": "usd", "us$": "usd", "£": "gbp", "€": "eur", "¥": "jpy"}

ALIASES: dict[str, tuple[str, ...]] = {
    "line": (
        *("lob", "line of business", "lines", "class", "class of business", "cob", "business line", "line name"),
        *("line code", "line id", "lob code", "lob name", "product", "portfolio", "contract", "policy", "name"),
    ),
    "premium": (
        *("gwp", "nwp", "gep", "nep", "gpw", "npw", "premiums", "prem", "written premium", "earned premium"),
        *("gross written premium", "net written premium", "gross earned premium", "net earned premium"),
        *("gross premium", "net premium", "planned premium", "plan premium", "premium income", "epi"),
        "example premium",
    ),
    "loss": (
        *("losses", "claims", "incurred", "incurred loss", "incurred losses", "incurred claims", "claims incurred"),
        *("ultimate", "ultimate loss", "ultimate losses", "ultimate claims", "gross loss", "net loss", "loss amount"),
        *("amount", "value"),
    ),
    "year": (
        *("accident year", "underwriting year", "uw year", "ay", "uwy", "yoa", "year of account", "origin", "yr"),
        *("policy year", "origin year", "calendar year", "year id", "period"),
        *("scenario", "sim", "simulation", "sim year", "trial"),
    ),
    "scenario": (
        *("year", "sim", "trial", "simulation", "iteration", "sim id", "sim no", "sim number", "scenario id"),
        *("scenario no", "scenario number", "simulation id", "simulation number", "trial id", "trial number"),
        *("year id", "sim year", "period", "id", "index", "run"),
    ),
    "event": ("event id", "event no", "event number", "occurrence", "occurrence id", "claim id"),
    "weight": ("weights", "probability", "prob", "scenario weight"),
    "expense_ratio": ("er", "exp ratio", "expenses ratio", "cost ratio"),
    "loss_ratio": ("lr", "elr", "ulr", "expected loss ratio", "plan loss ratio", "planned loss ratio", "claims ratio"),
    "expected_loss": ("expected losses", "expected claims", "mean loss", "el", "aal"),
    "loss_discount": ("discount factor", "pv factor", "present value factor"),
    "cv": ("coefficient of variation",),
    "sd": ("standard deviation", "std dev", "stdev", "std"),
    "min_change": ("minimum change",),
    "max_change": ("maximum change",),
    "min_viable": ("minimum viable",),
    "reserves": ("reserve",),
    "new": ("new line", "is new"),
    "fixed_expenses": ("fixed expense", "fixed costs", "fixed cost"),
    "last_premium": (
        *("last year premium", "last year's premium", "premium last year", "prior year premium"),
        *("previous year premium", "last net premium"),
    ),
}
#: Headings that may mean other things, and so give way to any other.
VAGUE = ("name", "product", "portfolio", "contract", "policy", "amount", "value", "period", "scenario")


def tidy(text: object) -> str:
    """A name without its stray spaces, or anything that would act on a terminal."""
    plain = str(text)
    # Most cells need only their spaces seen to, and a wide table has many.
    if not (plain.isascii() and plain.isprintable()):
        plain = _CONTROL.sub(" ", unicodedata.normalize("NFC", plain).translate(_INVISIBLE))
    return " ".join(plain.split())


def name_key(name: object) -> str:
    """What two spellings of a line's name share: case and spacing go, and ``007`` is the code ``7``."""
    text = str(name)
    return _short_name_key(text) if len(text) < 100 else _name_key(text)


def _name_key(text: str) -> str:
    key = tidy(text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_PLAIN)).casefold()
    return code[1] if (code := _CODE.fullmatch(key)) else key


#: Every check of a wide table asks about the same names.
_short_name_key = lru_cache(maxsize=1 << 14)(_name_key)


def heading_key(heading: object) -> str:
    """What ``Expense Ratio (%)`` and ``expense_ratio`` share."""
    key = name_key(heading)
    return letters(_UNIT.sub("", key[:200])) or key


def in_per_cent(heading: str) -> bool:
    """``Expenses (%)`` is, but not ``Premium at 100%`` or a line called ``QS 30%``."""
    return "%" in re.sub(r"\d ?%", "", heading)


def letters(name: object) -> str:
    return _NOT_LETTERS.sub("", name_key(name))


def _dotted(key: str) -> str:
    """R writes ``Motor & Home`` as ``Motor...Home``, and the code 17 as ``X17``."""
    return _R_PREFIX.sub("", _NOT_LETTERS.sub(".", key)).lstrip("0")


class Names:
    """Finds a line by a name as it may be typed, or as R rewrites it. A name that fits two lines fits none."""

    def __init__(self, names: Iterable[str]) -> None:
        self._spellings: list[dict[str, int | None]] = [{}, {}, {}]
        for place, name in enumerate(names):
            for known, key in zip(self._spellings, (name, name_key(name), _dotted(name_key(name))), strict=True):
                known[key] = None if key in known else place

    def find(self, name: str) -> int | None:
        exact, typed, dotted = self._spellings
        if name in exact:
            return exact[name]
        key = name_key(name)
        for spelling in (key, _BRACKETED_UNIT.sub("", key)):
            if spelling in typed:
                return typed[spelling]
        return dotted.get(_dotted(key)) if re.fullmatch(r"[\w.]+", key) else None


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table may have. ``lines`` are names that may head columns of their own."""

    labels: Sequence[str] = ()
    numbers: Sequence[str] = ()
    lines: Sequence[str] = ()
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    #: The user's own headings: for each of ours that the plan maps, and those that it filters on.
    mapped: Mapping[str, str] = field(default_factory=dict)
    filtered: Sequence[str] = ()
    #: Whether to take the first of several columns that could be the same field.
    lenient: bool = False
    #: Fields that a table can do without. Unless the plan maps one, its reader decides which column it is.
    extras: Sequence[str] = ()

    def with_lines(self, lines: Sequence[str]) -> "Layout":
        return replace(self, lines=lines)

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.labels, *self.numbers)

    @cached_property
    def names(self) -> Names:
        return Names(self.lines)

    @cached_property
    def _meanings(self) -> dict[str, str]:
        usual = {**ALIASES, **self.aliases}
        meanings = {heading_key(alias): name for name in self.fields for alias in usual.get(name, ())}
        meanings |= {heading_key(name): name for name in self.fields}
        return meanings | {heading_key(theirs): ours for ours, theirs in self.mapped.items()}

    def meaning(self, heading: str) -> str | None:
        key = heading_key(heading)
        # A pivot table heads its figures "Sum of Premium".
        summed = self._meanings.get(key.removeprefix("sumof"))
        return self._meanings.get(key) or (summed if summed in ("premium", "loss") else None)

    def is_line(self, name: str) -> bool:
        return self.names.find(name) is not None

    def knows(self, heading: str) -> bool:
        """Whether it names a field or a line."""
        return bool(heading) and (self.meaning(heading) is not None or self.is_line(heading))

    def holds_labels(self, heading: str) -> bool:
        if self.meaning(heading) in self.labels:
            return not self.is_line(heading)
        return heading_key(heading) in map(heading_key, self.filtered)

    def score(self, row: Iterable[str]) -> int:
        """How many of a row's cells are headings that this table may have."""
        return sum(self.knows(cell) or self.holds_labels(cell) for cell in set(row) if cell)
