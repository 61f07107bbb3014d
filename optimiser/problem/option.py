"""An option: somebody's proposal for the lines and the covers, taken whole."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.checks import LARGEST, TOO_LARGE, is_number, number_or_nan
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing, percent, quoted, suggestion
from allocation.lines import Lines
from allocation.reinsurance.programme import Programme
from optimiser.problem.problem import several

#: The mixes that stand beside the options.
TODAY, GROSS, OPTIMUM = RESERVED = ("Today", "Gross", "Optimum")
_ENTER = re.compile(r"\s*enter(?:\s+at)?\s*(.*?)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Option:
    """Somebody's proposal, taken whole: a broker's programme, management's own mix, or both at once.

    Parameters
    ----------
    name : str
        A name that no other option has. ``Today``, ``Gross`` and ``Optimum`` are taken.
    change : mapping of str to float or str, optional
        The growth of lines or groups, by name: ``"+10%"`` or 0.1 is a tenth more, and ``"-100%"`` is exit. Past
        +100% it needs the per cent sign. The other lines stay as they are. A line's own entry comes before its
        group's, and a group's before that of a group around it. A group's change does not apply to its reserves, assets
        and new lines. A new line takes ``"enter"``, for its modelled size, or a part of that, as in ``"enter 60%"``.
    covers : mapping of str to float or str, optional
        The share of each cover, by name, from 0 to 1. The other covers are at 0. By default, all stay as placed.

    Raises
    ------
    InputError
        If the name is taken, or a change or a share cannot be read or is out of range.

    Examples
    --------
    A earns 1 and B earns 3, so half of A and a tenth more of B earn 3.8:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> option = lm.Option("Less A", change={"A": "-50%", "B": 0.1})
    >>> round(lm.compare(book, options=[option], risk="tvar 75%").options["Less A"].profit, 2)
    3.8
    """

    name: str
    _: KW_ONLY
    change: Mapping[str, float | str] | None = field(default=None, hash=False)
    covers: Mapping[str, float | str] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"An option's name is {self.name!r}. Give it one in words.", column="name")
        if _folded(self.name) in map(_folded, RESERVED):
            raise InputError(
                f"An option cannot be called '{self.name}': {listing(RESERVED)} stand beside the options already. "
                "Give it another name.",
                column="name",
            )
        for key, example in (("change", '{"Motor": "+10%"}'), ("covers", '{"Cat 1": 0.8}')):
            if (given := getattr(self, key)) is None:
                continue
            if not hasattr(given, "items"):
                raise self._refusal(key, None, f"has {key} = {given!r}. Give a figure for each name, as in {example}.")
            by_name = {str(name): value for name, value in given.items()}
            if len(by_name) < len(given):
                raise self._refusal(key, None, f"has the same name twice in its {key}. Keep one.")
            object.__setattr__(self, key, by_name)
        self._changes()
        self._shares()

    def _refusal(self, column: str, name: str | None, fault: str) -> InputError:
        return InputError(f"The option '{self.name}' {fault}", column=column, line=name)

    def _changes(self) -> dict[str, float]:
        changes = {}
        for name, given in (self.change or {}).items():
            if entry := _entry(given):
                size, in_per_cent = _fraction(entry[1] or "100%")
                if not 0 <= size <= (LARGEST if in_per_cent else 1):
                    remedy = 'Write "enter" for its modelled size, or a part of that, as in "enter 60%".'
                    raise self._refusal("change", name, f"has {_shown(given)} for {name}. {remedy}")
                changes[name] = size - 1
                continue
            changes[name], in_per_cent = _fraction(given)
            if fault := _fault_in_change(changes[name], in_per_cent):
                raise self._refusal("change", name, f"changes {name} by {_shown(given)}. {fault}")
        return changes

    def _shares(self) -> dict[str, float]:
        shares = {}
        for name, given in (self.covers or {}).items():
            shares[name] = _fraction(given)[0]
            if not 0 <= shares[name] <= 1:
                remedy = 'A share is from 0 to 1: write four fifths as 0.8 or "80%".'
                raise self._refusal("covers", name, f"gives '{name}' a share of {_shown(given)}. {remedy}")
        return shares

    def scales(self, terms: Lines) -> Floats:
        """Each line's scale: a working part."""
        changes, scales = self._changes(), terms.today
        lines, set_at = set(map(_folded, terms.names)), np.full(len(terms), -1.0)
        for name, change in changes.items():
            try:
                chosen = terms.select(name, f"The option '{self.name}'")
            except InputError as error:
                raise InputError(str(error), column="change", line=name) from None
            moved = chosen & terms.underwriting
            if not moved.any():
                kinds = listing(dict.fromkeys(np.array(terms.kind)[chosen]))
                raise self._refusal("change", name, f"changes {name}, but {kinds} never change size. Take it out.")
            # The narrowest name decides: a line's own, and then its innermost group's.
            depth = math.inf if _folded(name) in lines and chosen.sum() == 1 else name.count("/")
            moved = self._moved(name, moved, terms, is_line=depth == math.inf, exits=change == -1)
            if (set_at[moved] == depth).any():
                raise self._refusal("change", name, f"names {name} twice, in different spellings. Keep one.")
            moved &= set_at < depth
            scales[moved], set_at[moved] = 1 + change, depth
        ends = terms.economics.scale_at_no_price
        if (past := scales > ends * (1 + 1e-12)).any():
            line = int(past.argmax())
            raise self._refusal(
                "change",
                terms.names[line],
                f"grows {terms.names[line]} by {percent(scales[line] - 1, 4)}, but its price_slope has given up the "
                f"whole premium at {percent(ends[line] - 1, 4)}. Grow it less, or lower the price_slope.",
            )
        return scales

    def _moved(self, name: str, chosen: Mask, terms: Lines, *, is_line: bool, exits: bool) -> Mask:
        """The lines that one entry moves. A new line has nothing to grow from, so it is entered in so many words."""
        given, new, written = (self.change or {})[name], chosen & terms.new, chosen & ~terms.new
        if _entry(given):
            if not new.any():
                fault = f'enters {name}, which is written already. Give its growth, such as "+10%", or mark it as new.'
                raise self._refusal("change", name, fault)
            return new
        if not written.any() and not exits:
            subject = "it is new" if is_line else "its lines are new"
            raise self._refusal(
                "change",
                name,
                f'changes {name} by {_shown(given)}, but {subject}, with nothing to grow from. Write "enter" for the '
                'modelled size, or a part of that, as in "enter 60%".',
            )
        return written if written.any() else new

    def check_covers(self, names: list[str]) -> None:
        """Refuse a cover that the plan lacks: a working part."""
        for name in self.covers or ():
            if name not in names:
                hint = suggestion(name, names) if names else "The plan has none: add each quote as a cover."
                raise self._refusal("covers", name, f"names '{name}', which is not a cover. {hint}")

    def shares(self, programme: Programme) -> Floats:
        """Each cover's share: a working part."""
        if self.covers is None:
            return programme.placed
        self.check_covers(programme.names)
        given = self._shares()
        shares = np.array([given.get(name, 0.0) for name in programme.names])
        if overlap := programme.recovered_twice(shares):
            bought = quoted(programme.names[cover] for cover in overlap.members if shares[cover] > 0)
            raise self._refusal(
                "covers",
                None,
                f"has {bought}, which would recover {percent(overlap.taken(shares), 6)} of the same part of a loss. "
                'Lower their shares, put them in separate options, or say which recovers first: inuring = ["its name"] '
                "on the other.",
            )
        return shares


def distinct_options(options: Iterable[Option] | Option) -> tuple[Option, ...]:
    """A user's options, checked as a set."""
    listed = several(options, Option)
    check_count("options", len(listed))
    seen = set()
    for option in listed:
        if _folded(option.name) in seen:
            raise InputError(f"Another option is already called '{option.name}'. Give each a name of its own.")
        seen.add(_folded(option.name))
    return listed


def _folded(name: str) -> str:
    return name.strip().casefold()


def _entry(given: object) -> re.Match[str] | None:
    return _ENTER.fullmatch(given) if isinstance(given, str) else None


def _shown(given: object) -> str:
    return figure(given, 15) if is_number(given) else repr(given)


def _fraction(given: object) -> tuple[float, bool]:
    """The figure, or NaN, and whether it had a per cent sign."""
    if not isinstance(given, str):
        return float(given) if is_number(given) else math.nan, False
    text = given.strip().replace("−", "-")
    if text.endswith("%"):
        return number_or_nan(text[:-1]) / 100, True
    return number_or_nan(text), False


def _fault_in_change(change: float, in_per_cent: bool) -> str | None:
    if not math.isfinite(change):
        return 'Write a tenth more as "+10%" or 0.1.'
    if change < -1:
        return 'A line cannot shrink by more than 100%: write a tenth less as "-10%" or -0.1, and exit as "-100%".'
    if change > 1 and not in_per_cent:
        meant, read = f"{change:.15g}", f"{100 * change:.15g}"
        return f'That would be +{read}%. Write "+{meant}%" if you mean that, or else "+{read}%", as text.'
    return TOO_LARGE if change > LARGEST else None
