"""A risk profile: premium by band of sum insured."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.core.wording import listing, money, suggestion
from allocation.lines import Lines
from allocation.reinsurance.terms import Terms, is_list

_FORM = (
    "Give a table of premium by band of sum insured, with the columns sum_insured (the band's average), premium and, "
    "if the lines differ, line."
)
#: A profile whose premium is further than this factor from the plan's may be of some other book, or part of this one.
_SAME_BOOK = 1.25


@dataclass(frozen=True, eq=False)
class Profile:
    """Its bands for the cover ``name``. Where ``line`` is None, they are those of all the cover's lines together."""

    name: str
    sum_insured: Floats
    premium: Floats
    line: tuple[str, ...] | None

    @classmethod
    def read(cls, terms: Terms) -> "Profile":
        bands = []
        for number, (sum_insured, premium, *line) in enumerate(_rows(terms), 1):
            remedy = f"Band {number} needs a sum insured above 0, and a premium of 0 or more."
            band = (
                terms.number("profile", sum_insured, np.inf, remedy),
                terms.number("profile", premium, np.inf, remedy),
            )
            if band[0] == 0:
                raise terms.refusal("profile", f"has a sum insured of 0. {remedy}")
            bands.append((*band, *map(str, line)))
        if not any(band[1] for band in bands):
            raise terms.refusal("profile", f"has no premium. {_FORM}")
        terms.values["profile"] = tuple(bands)
        columns = list(zip(*bands, strict=True))
        return cls(terms.name, np.array(columns[0]), np.array(columns[1]), columns[2] if columns[2:] else None)

    def average(self, figure_of: Callable[[Floats], Floats], terms: Lines, lines: Mask) -> Floats:
        """For each of these lines, a figure of the sum insured, averaged by premium."""
        averages = np.zeros(len(terms))
        for chosen, premium in self._by_line(terms, lines):
            averages[chosen] = premium @ figure_of(self.sum_insured) / premium.sum()
        return averages

    def doubts(self, terms: Lines, lines: Mask) -> Iterator[str]:
        for chosen, premium in self._by_line(terms, lines):
            planned = float(terms.premium[chosen].sum())
            if not planned / _SAME_BOOK <= premium.sum() <= planned * _SAME_BOOK:
                yield (
                    f"The profile of '{self.name}' has a premium of {money(premium.sum())} for "
                    f"{listing(np.array(terms.names)[chosen])}, and the plan has {money(planned)}. Its proportions "
                    "are applied to all of the plan's, so it must take in the small risks too."
                )

    def _by_line(self, terms: Lines, lines: Mask) -> Iterator[tuple[Mask, Floats]]:
        """Some lines, and their premium in each band."""
        if self.line is None:
            yield lines, self.premium
            return
        if strays := [name for name in self.line if name not in terms.names]:
            raise InputError(
                f"The profile of '{self.name}' has a band of '{strays[0]}', which is not a line. "
                f"{suggestion(strays[0], terms.names)}",
                column="profile",
            )
        for place in np.flatnonzero(lines).tolist():
            name = terms.names[place]
            premium = self.premium * (np.array(self.line) == name)
            if not premium.any():
                raise InputError(
                    f"The profile of '{self.name}' has no premium for {name}, which the treaty covers. Add its bands, "
                    "or leave it out of 'of'.",
                    column="profile",
                )
            yield np.arange(len(terms)) == place, premium


def _rows(terms: Terms) -> list[Any]:
    given = terms.values["profile"]
    if given is None:
        raise terms.refusal("profile", f"is missing. {_FORM}")
    if isinstance(given, pd.DataFrame | Mapping) and "sum_insured" in given and "premium" in given:
        columns = [column for column in ("sum_insured", "premium", "line") if column in given]
        return list(pd.DataFrame(given)[columns].itertuples(index=False))
    if is_list(given) and all(map(is_list, given)) and {len(row) for row in given} in ({2}, {3}):
        return list(given)
    raise terms.refusal("profile", f"cannot be read. {_FORM}")
