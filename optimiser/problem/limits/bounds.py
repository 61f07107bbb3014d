"""Limits made definite for one book: a figure for each bound, and a row for each line where a limit is on each."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Mask
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.wording import figure
from allocation.lines import Lines
from allocation.measures.base import Measure
from allocation.measures.largest_event import EventMeasure
from optimiser.problem.limits.kinds import Change, LimitKind, Risk, SolvencyRatio, Viable
from optimiser.problem.limits.limit import Limit
from optimiser.problem.study import ROUNDING, Position, Study

#: A mix meets a limit if it is within this part of the limit's size, and the limit binds within ten times that.
TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Bound:
    """``limit`` is the name of the user's limit, and ``line`` the one it stands for here if it is on each."""

    limit: str
    kind: LimitKind
    min: float | None = None
    max: float | None = None
    line: str | None = None
    #: The min and the max as multiples of today's figure, where they were set from it, and otherwise 0.
    of_current: tuple[float, float] = (0.0, 0.0)

    @property
    def name(self) -> str:
        return (
            self.limit if self.line is None or self.limit.endswith(f" of {self.line}") else f"{self.limit}: {self.line}"
        )

    def sides(self) -> Iterator[tuple[int, float]]:
        """Each level, after the sign of the direction that loosens it."""
        if self.min is not None:
            yield -1, self.min
        if self.max is not None:
            yield 1, self.max

    @property
    def reported(self) -> tuple[float | None, float | None]:
        """The min and the max as the user states them."""
        low, high = (None if level is None else self.kind.reported(level) for level in (self.min, self.max))
        return (high, low) if self.kind.inverted else (low, high)

    def figure_at(self, mix: Position) -> float:
        """A mix's figure as the user states it. A solvency ratio is infinite where no capital is needed."""
        return self.kind.reported(self.kind.value(mix))

    def size(self, mix: Position, sign: int) -> float:
        """What one side is judged and priced on: its level, or for a level near 0 the figure's own terms."""
        return max(self.kind.least_size(mix), abs((self.max if sign > 0 else self.min) or 0.0))

    def excesses(self, mix: Position) -> dict[int, float]:
        """How far the mix is past each side, as a part of that side's size. Negative where there is room."""
        if not self.kind.applies(mix):
            return {sign: -np.inf for sign, _ in self.sides()}
        value = self.kind.value(mix)
        return {sign: sign * (value - level) / self.size(mix, sign) for sign, level in self.sides()}

    def overshoot(self, mix: Position, sign: int) -> float:
        """How far the mix is past one side, in the limit's own units. It is 0 if it is not."""
        level = self.max if sign > 0 else self.min
        if level is None or not self.kind.applies(mix):
            return 0.0
        return max(0.0, sign * (self.kind.value(mix) - level))

    def is_broken_by(self, mix: Position) -> bool:
        # A side's size is at least its level, which usually settles it without each line's own figures.
        if not self.kind.applies(mix):
            return False
        value, low, high = self.kind.value(mix), self.min, self.max
        above_min = low is None or low - value <= TOLERANCE * abs(low)
        below_max = high is None or value - high <= TOLERANCE * abs(high)
        return not (above_min and below_max) and self.excess(mix) > TOLERANCE

    def excess(self, mix: Position) -> float:
        return max(self.excesses(mix).values())

    def on_the_frontier_axes(self, study: Study) -> bool:
        """Whether it bounds the whole book's profit, or its risk in the study's own measure."""
        kind = self.kind
        other_risk = kind.on_risk and kind.measure.basis != study.measure.basis
        return kind.on_losses and not other_risk and (kind.chosen is None or bool(kind.chosen.all()))


def broken(bounds: Iterable[Bound], mix: Position) -> list[Bound]:
    return [bound for bound in bounds if bound.is_broken_by(mix)]


def risk_cap(study: Study, level: float) -> Bound:
    """A cap on the whole book's risk, as each point of the frontier has."""
    return Bound("risk", Risk(study.book.terms, None, study.measure), max=level)


@dataclass(frozen=True, eq=False)
class Resolved:
    """A plan's limits for one book: each one's bounds and warnings, and then the bounds in the lines' own terms."""

    limits: Sequence[Limit]
    terms: Lines
    measure: Measure
    by_limit: list[tuple[list[Bound], list[str]]]
    of_lines: list[Bound]

    @cached_property
    def bounds(self) -> list[Bound]:
        return [bound for bounds, _ in self.by_limit for bound in bounds] + self.of_lines

    @property
    def warnings(self) -> list[str]:
        return [warning for _, warnings in self.by_limit for warning in warnings]


def resolve(limits: Sequence[Limit], study: Study, earlier: Resolved | None = None) -> Resolved:
    """Bounds on the mix alone are taken from ``earlier``, if it has the same limit on the same lines."""
    terms = study.book.terms
    if earlier and not (earlier.terms is terms and earlier.measure == study.measure):
        earlier = None
    known = {name: place for place, name in enumerate(distinct_names(earlier.limits if earlier else ()))}
    on_each = [limit for limit in limits if limit.kind.each_line]
    check_count(
        "bounds on single lines", sum(int(terms.select(each.of, f"The limit '{each.label}'").sum()) for each in on_each)
    )
    by_limit = []
    for limit, name in zip(limits, distinct_names(limits), strict=True):
        if earlier and name in known and earlier.limits[known[name]] == limit and not limit.kind.on_covers:
            by_limit.append(earlier.by_limit[known[name]])
        else:
            warnings: list[str] = []
            by_limit.append((list(_from_limit(limit, name, study, warnings)), warnings))
    return Resolved(limits, terms, study.measure, by_limit, earlier.of_lines if earlier else _from_terms(study))


def distinct_names(limits: Sequence[Limit]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for limit in limits:
        seen[limit.label] += 1
        names.append(limit.label if seen[limit.label] == 1 else f"{limit.label} ({seen[limit.label]})")
    return names


def _from_limit(limit: Limit, name: str, study: Study, warnings: list[str]) -> Iterator[Bound]:
    terms, measure = study.book.terms, limit.measured_by(study.measure)
    chosen = study.lines_measured(measure, limit.of, f"The limit '{name}'")
    kind = limit.kind(terms, chosen, measure)
    if kind.on_risk:
        study.require_optimisable(kind.measure, chosen)
    elif not kind.on_losses and not kind.lines.any():
        raise InputError(f"The limit '{name}' is on reserves or assets, which stay at scale 1. Take it out.")
    if kind.of_total_premium and not terms.premium.any():
        raise InputError(f"The limit '{name}' is a part of total premium, and the book has none. Give the premiums.")
    if isinstance(kind, SolvencyRatio):
        yield _on_solvency(limit, name, kind.measure, study, warnings)
        return
    levels: dict[str, float] = {}
    parts = {"min": 0.0, "max": 0.0}
    for side in kind.sides:
        if (level := limit.level(side)) is None:
            continue
        current = kind.value(study.today) if level.of_current else 1.0
        levels[side], parts[side] = level.figure * current, level.figure * level.of_current
        if current < 0:
            warnings.append(
                f"The limit '{name}' is set from today's figure, which is negative ({figure(current)}), so its {side} "
                f"is {figure(levels[side])}: a smaller percentage raises that bound and a larger one lowers it."
            )
        if not level.of_current and (doubt := kind.doubt(level.figure)):
            warnings.append(f"The limit '{name}' has a {side} of {doubt}")
    if not kind.each_line:
        yield Bound(name, kind, levels.get("min"), levels.get("max"), of_current=(parts["min"], parts["max"]))
        return
    if kind.lines.any() and terms.new[kind.lines].all():
        warnings.append(f"The limit '{name}' does nothing, since its lines are new. Give them a max_change instead.")
    has_no_min, has_no_max = np.isnan(terms.min_change).tolist(), np.isnan(terms.max_change).tolist()
    for line in np.flatnonzero(kind.lines & ~terms.new).tolist():
        low, high = levels.get("min") if has_no_min[line] else None, levels.get("max") if has_no_max[line] else None
        if low is not None or high is not None:
            yield Bound(name, limit.kind(terms, _alone(terms, line), kind.measure), low, high, terms.names[line])


def _alone(terms: Lines, line: int) -> Mask:
    chosen = np.zeros(len(terms), dtype=bool)
    chosen[line] = True
    return chosen


def _on_solvency(limit: Limit, name: str, measure: Measure, study: Study, warnings: list[str]) -> Bound:
    """The cap on risk that a least solvency ratio comes to."""
    level, title = limit.level("min"), f"The limit '{name}'"
    assert level is not None
    if study.capital is None:
        raise InputError(
            f"{title} sets capital against the risk, and the plan has none. Give capital, the surplus held."
        )
    instead = 'Give the limit a measure of capital, such as "var 99.5%".'
    if measure.is_square:
        raise InputError(f"{title} sets capital against the {measure}, which is in money squared. {instead}")
    if not measure.is_capital or isinstance(measure, EventMeasure):
        warnings.append(f"{title} sets capital against {measure}, which is not an amount of capital. {instead}")
    kind = SolvencyRatio(study.book.terms, None, measure, study.capital)
    if not level.of_current:
        if doubt := kind.doubt(level.figure):
            warnings.append(f"{title} has a min of {doubt}")
        return Bound(name, kind, max=study.capital / level.figure)
    risk = kind.value(study.today)
    if risk <= ROUNDING * study.size or level.figure <= 0:
        raise InputError(
            f"{title} has a min of '{limit.min}', which is no ratio above 0: today's {measure} is {figure(risk)}. "
            'Write the ratio itself, such as "160%".'
        )
    return Bound(name, kind, max=risk / level.figure, of_current=(0.0, 1 / level.figure))


def _from_terms(study: Study) -> list[Bound]:
    terms, bounds = study.book.terms, []
    own = ~(np.isnan(terms.min_change) & np.isnan(terms.max_change)) | (terms.min_viable > 0) | terms.new
    for line in np.flatnonzero(own & terms.underwriting).tolist():
        name, alone = terms.names[line], (terms, _alone(terms, line), study.measure)
        if not np.isnan(low := float(terms.min_change[line])):
            bounds.append(Bound(f"min_change of {name}", Change(*alone), min=low, line=name))
        if not np.isnan(high := float(terms.max_change[line])):
            bounds.append(Bound(f"max_change of {name}", Change(*alone), max=high, line=name))
        elif terms.new[line]:
            bounds.append(Bound(f"modelled size of {name}", Change(*alone), max=0.0, line=name))
        if (least := float(terms.min_viable[line])) > 0:
            if not terms.premium[line]:
                raise InputError(f"{name} has a min_viable but no premium. Give it one.", line=name, column="premium")
            bounds.append(Bound(f"min_viable of {name}", Viable(*alone), min=least, line=name))
    return bounds
