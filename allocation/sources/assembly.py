"""From the sources that a user names to the recipe for simulating them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from allocation.core.cautions import Remark
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing, suggestion
from allocation.lines import Lines, LineTerms, by_line
from allocation.sources.base import LossSource
from allocation.sources.columns import named_lines
from allocation.sources.combined import Recipe
from allocation.sources.double_counting import double_counting, event_means
from allocation.sources.experience import FromHistory
from allocation.sources.forecast import Forecast
from allocation.sources.models.base import EventModel
from allocation.sources.models.curves import OEPCurve, curves
from allocation.sources.models.large import LargeLosses
from allocation.sources.models.rates import EventRates, catalogues
from allocation.sources.simulation import Simulated, Simulation
from allocation.sources.stated import stated_source

T = TypeVar("T")
#: The years simulated unless the user says, and the fewer that serve where those would hold too many losses.
_USUAL_YEARS, _FEWER_YEARS, _MOST_LOSSES = 100_000, 10_000, 5_000_000
_SETTINGS: dict[str, Any] = {"years": None, "seed": 1, "margins": "lognormal", "copula": "gaussian", "df": None}


def default_years(losses_a_year: float) -> int:
    return _USUAL_YEARS if losses_a_year * _USUAL_YEARS <= _MOST_LOSSES else _FEWER_YEARS


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    """The arguments of ``Book.from_sources``. Each source's warnings are all of its book's."""

    yearly: LossSource | None
    events: LossSource | None
    event_rates: Any
    oep_curve: Any
    large_losses: Any
    loss_ratio: Any
    cv: Any
    simulate: Mapping[str, Any] | None
    terms: LineTerms

    def combined(self) -> LossSource:
        rates, points = _listed(self.event_rates, EventRates), _listed(self.oep_curve, OEPCurve)
        large = _listed(self.large_losses, LargeLosses)
        found = [name for table in (*rates, *points) for name in table.lines_named()]
        lines = self._lines([*found, *(str(each.line) for each in large if each.line is not None)])
        names = lines.names
        models = (*catalogues(rates, names), *curves(points, names), *(each.model(names) for each in large))
        hit = {name for model in models for name in model.lines} | set(self.events.lines.names if self.events else ())
        given, basis, settings = self._yearly(lines, hit)
        known = hit | {name for part in (given, basis) if part for name in part.lines.names}
        if idle := [name for name in names if name not in known]:
            raise InputError(
                f"No source gives any losses for {listing(idle)}, which would look like free money. Give a loss_ratio "
                "and a cv, or leave the line out.",
                line=idle[0],
            )
        simulation, warnings = _simulation(settings, given, basis, models)
        recipe = Recipe(lines=lines, simulation=simulation, models=models, given=given, basis=basis)
        if isinstance(basis, FromHistory):
            recipe = replace(recipe, basis=_estimated_again(basis, recipe))
        if recipe.basis is not None and not hit and recipe.basis.lines.names == names:
            alone = replace(recipe.basis, lines=lines)
            if not settings:
                return alone
            years = simulation.run(alone)
            return replace(years, warnings=(*alone.warnings, *years.warnings))
        own = [warning for part in (recipe.basis, given) if part for warning in part.warnings]
        return recipe.run([*double_counting(recipe), *own, *warnings])

    def _lines(self, found: list[str]) -> Lines:
        """A book that is given keeps its lines' terms, but for those that are given again."""
        books = [part.lines for part in (self.yearly, self.events) if part is not None]
        held = [name for each in books for name in each.names]
        named = named_lines(self.terms) or []
        rated = list(map(str, self.loss_ratio.keys())) if isinstance(self.loss_ratio, pd.Series | Mapping) else []
        names = list(dict.fromkeys(named if named and set(held) <= set(named) else [*held, *(named or rated + found)]))
        if not names and not any(each is not None for each in (self.event_rates, self.oep_curve, self.large_losses)):
            raise InputError('There are no lines. Give each one\'s premium by name, as in premium={"Motor": 100}.')
        terms: dict[str, Any] = dict(self.terms)
        for own in books:
            for term, values in own.frame().items():
                stated = terms.get(str(term))
                is_default = term == "premium" and not own.premium.any()
                if not is_default and (stated is None or isinstance(stated, pd.Series | Mapping)):
                    again = {} if stated is None else dict(zip(names, by_line(str(term), stated, names), strict=True))
                    terms[str(term)] = {**values.to_dict(), **{k: v for k, v in again.items() if not pd.isna(v)}}
        return Lines.build(names or ["Line 1"], cast(LineTerms, terms))

    def _yearly(self, lines: Lines, hit: set[str]) -> tuple[LossSource | None, LossSource | None, dict[str, Any]]:
        """The user's own years, the moments to be simulated, and the settings for that."""
        yearly, settings = self.yearly, _settings(self.simulate)
        if self.loss_ratio is not None or self.cv is not None:
            if yearly is not None:
                raise InputError("Give the yearly losses as 'yearly', or as 'loss_ratio' and 'cv', and not both ways.")
            yearly = stated_source(lines, hit, loss_ratio=self.loss_ratio, cv=self.cv)
        if isinstance(yearly, Simulated):
            made = yearly.simulation
            copula = {"copula": "gaussian" if made.copula.df is None else "t", "df": made.copula.df}
            settings = {"years": made.years, "seed": made.seed, "margins": made.margins, **copula} | settings
            yearly = yearly.basis
        if yearly is None or yearly.losses.matrix is None:
            return self.events, yearly, settings
        if self.events is not None:
            raise InputError(
                "Scenarios and events must be matched by year. Make one book of them, with "
                "Book.from_events(events, scenarios=...), and give that as 'yearly'."
            )
        return yearly, None, settings


def _listed(given: Any, kind: type[T]) -> list[T]:
    items = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    for place, item in enumerate(items):
        if isinstance(item, pd.DataFrame) and kind is not LargeLosses:
            name = f"{cast(Any, kind).noun} number {place + 1}" if len(items) > 1 else None
            items[place] = cast(Any, kind)(item, name=name)
        elif not isinstance(item, kind):
            either = "" if kind is LargeLosses else " or a DataFrame"
            raise InputError(f"Each must be a {kind.__name__}{either}, not {type(item).__name__}.")
    return items


def _settings(simulate: Any) -> dict[str, Any]:
    if not isinstance(simulate, Mapping | None):
        raise InputError('\'simulate\' must be a dict, such as {"years": 100_000, "seed": 1}.')
    if unknown := [key for key in simulate or {} if key not in _SETTINGS]:
        raise InputError(f"'{unknown[0]}' is not a setting of 'simulate'. {suggestion(unknown[0], _SETTINGS)}")
    return {} if simulate is None else {"seed": 1, **simulate}


def _simulation(
    settings: dict[str, Any], given: LossSource | None, basis: LossSource | None, models: Sequence[EventModel]
) -> tuple[Simulation, list[str]]:
    chosen, warnings = _SETTINGS | settings, []
    if basis is None and (idle := [key for key in ("margins", "copula") if chosen[key] != _SETTINGS[key]]):
        warnings.append(f"The simulation's {listing(idle)} had no effect, as no yearly losses are simulated.")
    if chosen["years"] is None:
        usual = default_years(sum(model.rows_a_year for model in models))
        chosen["years"] = usual if given is None else max(given.losses.count, 2)
    simulation = Simulation.build(**chosen)
    if given is None:
        return simulation, warnings
    count = given.losses.count
    times = -(-simulation.years // count) if models or basis else 1
    if times > 1:
        warnings.append(
            Remark(
                f"Each of the {count:,} given years is used {times:,} times, with other simulated losses, for "
                f"{times * count:,} years in all. That adds nothing to what is known of the given losses."
            )
        )
    elif simulation.years != count:
        warnings.append(f"{count:,} years are given, so that many were simulated, and not {simulation.years:,}.")
    return replace(simulation, years=times * count), warnings


def _estimated_again(history: FromHistory, recipe: Recipe) -> FromHistory:
    """A forecast compares the lines' margins, so it must know of their terms and their events."""
    places, own = recipe.places(history), history.lines
    if (moved := recipe.lines.premium[places] != own.premium).any():
        name = own.names[int(moved.argmax())]
        raise InputError(
            f"The history's loss ratios apply to a premium of {figure(own.premium[moved][0])} for {name}. To plan "
            "another, give it to Book.from_history.",
            line=name,
        )
    if not isinstance(history, Forecast):
        return history
    lines = Lines.build(own.names, cast(LineTerms, dict(recipe.lines.frame().iloc[places].items())))
    beside = np.divide(event_means(recipe)[places], own.premium, out=np.zeros(len(own)), where=own.premium > 0)
    before = Forecast.of(history.experience, history.constants, history.shrinkage)
    after = Forecast.of(replace(history.experience, lines=lines), history.constants, history.shrinkage, beside)
    return replace(
        after, warnings=(*(each for each in history.warnings if each not in before.warnings), *after.warnings)
    )
