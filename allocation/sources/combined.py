"""Several sources of losses, simulated together and added up by year."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.cautions import Remark
from allocation.core.memory import require_memory
from allocation.core.wording import figure, listing
from allocation.lines import Lines
from allocation.scenarios.events import Events, peril_key
from allocation.scenarios.losses import Losses, mean_of
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.sources.base import LossSource, Sample
from allocation.sources.columns import line_places
from allocation.sources.models.base import EventModel
from allocation.sources.models.checks import Pair, SourceCheck
from allocation.sources.models.draws import Draws, gathered
from allocation.sources.models.large import Claims
from allocation.sources.simulation import MODELLED, RESAMPLED_YEARS, Simulated, Simulation

#: At the peak of a simulation, each loss and each event takes the memory of about this many numbers.
_PER_LOSS, _PER_EVENT = 13, 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """What is to be added up. ``given`` has the user's own years, and ``basis`` the moments of yearly losses.

    Either may have only some of the lines. The years simulated are a whole number of times those given.
    """

    lines: Lines
    simulation: Simulation
    models: tuple[EventModel, ...]
    given: LossSource | None
    basis: LossSource | None

    @property
    def times(self) -> int:
        """How often each given year is used."""
        return 1 if self.given is None else self.simulation.years // self.given.losses.count

    @cached_property
    def probability(self) -> Floats | None:
        own = None if self.given is None else self.given.losses.probability
        return None if own is None else np.tile(own / self.times, self.times)

    @cached_property
    def titles(self) -> list[str]:
        titles = [f"{model.title}, {listing(model.subject, 3)}".removesuffix(", event") for model in self.models]
        return [title if count == 1 else f"{title} ({count})" for title, count in _counted(titles)]

    def places(self, part: LossSource) -> Indices:
        return line_places(part.lines.names, self.lines.names, "yearly losses")

    def require_room(self) -> None:
        years, held = self.simulation.years, self.given and self.given.events
        events = years * sum(model.frequency for model in self.models) + (len(held.year) * self.times if held else 0)
        losses = years * sum(model.rows_a_year for model in self.models) + (held.losses.nnz * self.times if held else 0)
        yearly = years * (6 + (3 * len(self.lines) if self.given or self.basis else 0))
        require_memory(
            int(min(_PER_LOSS * losses + _PER_EVENT * events + yearly, 1e300)),
            f"Simulating {figure(events, 3)} events in {years:,} years",
            "Simulate fewer years. Or move the small, frequent events into the attritional losses, by raising a "
            "threshold or leaving them out of the table; and check that each rate is a yearly frequency.",
        )

    def draws(self, kept: Sequence[Draws | None] = ()) -> list[Draws]:
        """Each source has a stream of its own, so that adding another leaves its years as they were."""
        subjects = [[model.key, *map(peril_key, model.perils), *sorted(model.lines)] for model in self.models]
        streams = _counted([zlib.crc32("\n".join(each).encode(errors="replace")) for each in subjects])
        years, seed = self.simulation.years, self.simulation.seed
        return [
            draws or model.draw(years, np.random.default_rng([seed, *stream]))
            for model, stream, draws in zip(self.models, streams, kept or [None] * len(self.models), strict=True)
        ]

    def yearly(self) -> Simulated | None:
        return None if self.basis is None else self.simulation.run(self.basis)

    def events(self, draws: Sequence[Draws]) -> Events | None:
        if self.given is not None and self.given.events is not None:
            own = Draws.of_events(self.given.events, self.places(self.given), self.given.losses.count, self.times)
            draws = [own, *draws]
        return gathered(draws, len(self.lines)) if draws else None

    def losses(self, draws: Sequence[Draws], events: Events | None, yearly: Simulated | None) -> Losses:
        years, width = self.simulation.years, len(self.lines)
        if events is not None and self.given is None and yearly is None:
            return Losses.of_matrix(events.by_year(years))
        cells = np.zeros((years, width))
        for each in draws:
            cell = np.repeat(each.year * width, each.sizes) + each.line
            cells += np.bincount(cell, each.loss, cells.size).reshape(cells.shape)
        for part in filter(None, (self.given, yearly)):
            rounds = cells.reshape(-1, part.losses.count, width)
            rounds[:, :, self.places(part)] += part.losses.columns(np.arange(len(part.lines)))
        return Losses.of_matrix(DenseMatrix(cells), self.probability)

    def run(self, warnings: Sequence[str]) -> "Combined":
        self.require_room()
        years, draws, yearly = self.simulation.years, self.draws(), self.yearly()
        checks = [
            SourceCheck.of(title, model, each, years, self.probability)
            for title, model, each in zip(self.titles, self.models, draws, strict=True)
        ]
        said = [*warnings, *(warning for model in self.models for warning in model.warnings)]
        said += [warning for check in checks for warning in check.warnings(years)]
        if yearly is not None:
            checks.append(_yearly_check(yearly, self.probability))
            said.append(Remark(f"The attritional losses are modelled, with {self.simulation.described}."))
            said += [warning for warning in yearly.warnings if not warning.startswith(MODELLED)]
        events = self.events(draws)
        return Combined(
            lines=self.lines,
            losses=self.losses(draws, events, yearly),
            events=events,
            warnings=tuple(dict.fromkeys(said)),
            recipe=self,
            checks=tuple(checks),
        )


def _counted(items: Sequence[object]) -> Iterator[tuple]:  # type: ignore[type-arg]
    """Each item, with how many times it has come so far."""
    seen: Counter[object] = Counter()
    for item in items:
        seen[item] += 1
        yield item, seen[item]


def _yearly_check(yearly: Simulated, probability: Floats | None) -> SourceCheck:
    losses = yearly.losses
    totals = losses.totals(np.ones(len(losses.mean)))
    mean = mean_of(totals, probability)
    drawn = losses.mean if probability is None else losses.reweighted(probability).mean
    by_line = zip(yearly.lines.names, losses.mean.tolist(), drawn.tolist(), strict=True)
    return SourceCheck(
        name="Attritional",
        mean=Pair(float(losses.mean.sum()), mean),
        sd=Pair(max(float(losses.covariance.sum()), 0) ** 0.5, mean_of((totals - mean) ** 2, probability) ** 0.5),
        lines={name: Pair(exact, simulated) for name, exact, simulated in by_line if exact},
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Combined(LossSource):
    recipe: Recipe
    checks: tuple[SourceCheck, ...]

    @property
    def fitted(self) -> dict[str, Claims]:
        """The large losses that were fitted to a listing, by title."""
        models = zip(self.recipe.titles, self.recipe.models, strict=True)
        return {title: model for title, model in models if isinstance(model, Claims) and model.fit is not None}

    @property
    def origin(self) -> str:
        recipe = self.recipe
        nouns = {"event_rates": "event rates", "oep_curve": "an exceedance curve", "large_losses": "large losses"}
        parts = list(dict.fromkeys(nouns[model.key] for model in recipe.models))
        if recipe.basis is not None:
            parts.append(recipe.basis.origin if recipe.basis.data else "attritional losses")
        parts += [f"{recipe.given.losses.count:,} given years"] if recipe.given else []
        return f"{recipe.simulation.years:,} years simulated from {listing(parts)}"

    @property
    def assumptions(self) -> list[str]:
        recipe, simulation = self.recipe, self.recipe.simulation
        said = [*(recipe.basis.assumptions if recipe.basis else ())]
        said += [f"The attritional losses are simulated with {simulation.described}."] if recipe.basis else []
        said += [sentence for model in recipe.models for sentence in model.assumptions]
        said.append(
            f"The sources of losses are independent of each other, and are added up in each of {simulation.years:,} "
            "years. No loss may be in two of them."
        )
        if recipe.models:
            said.append("The events are stratified: those of each size come as often as their rates say, within one.")
        return list(dict.fromkeys(said))

    @property
    def seeds(self) -> dict[str, int]:
        return {"simulate": self.recipe.simulation.seed}

    @property
    def data(self) -> Sample | None:
        basis, given = self.recipe.basis, self.recipe.given
        claims = sum(len(model.fit.claims) for model in self.fitted.values() if model.fit)
        stated = " They take any stated rates, curves and distributions as true."
        if basis is not None and basis.data is not None:
            also = f" The {claims:,} listed claims are drawn again too." if claims else ""
            return replace(basis.data, caveat=f"{basis.data.caveat}{also}{stated}")
        if claims:
            return Sample(
                name="claims",
                count=claims,
                unit="listed claims",
                fewest=3,
                caveat=f"Each is another listing of as many years, fitted afresh with the same severity.{stated}",
                remedy="List more years of claims, give a cap, or tighten the limits on change.",
            )
        if given is not None and self.recipe.times > 1:
            return replace(given.scenario_sample(given.losses.count), unit="given years")
        return None

    @cached_property
    def _shorter(self) -> tuple[Recipe, list[Draws | None], Events | None]:
        """A resample's recipe; the draws that no resample changes; and its events, if that is all of them."""
        recipe = self.recipe
        step = 1 if recipe.given is None else recipe.given.losses.count
        years = min(recipe.simulation.years, -(-RESAMPLED_YEARS // step) * step)
        recipe = replace(recipe, simulation=replace(recipe.simulation, years=years))
        draws, fitted = recipe.draws(), list(self.fitted.values())
        kept = [None if model in fitted else each for model, each in zip(recipe.models, draws, strict=True)]
        return recipe, kept, None if fitted else recipe.events(draws)

    @cached_property
    def _steady_years(self) -> Simulated | None:
        return self._shorter[0].yearly()

    def redrawn(self, rng: np.random.Generator) -> LossSource:
        """All that rests on observations is drawn again: a history, listed claims and the user's own years."""
        (recipe, kept, events), rng = self._shorter, np.random.default_rng(rng.integers(2**63))
        models = [
            model.redrawn(rng) if draws is None and isinstance(model, Claims) else model
            for model, draws in zip(recipe.models, kept, strict=True)
        ]
        basis, given = recipe.basis, recipe.given
        if given is not None:
            given = replace(given, losses=replace(given.losses, probability=given.losses.bootstrap(rng)))
        recipe = replace(recipe, models=tuple(models), given=given)
        yearly = (
            self._steady_years if basis is None or basis.data is None else recipe.simulation.run(basis.redrawn(rng))
        )
        draws = recipe.draws(kept)
        events = events or recipe.events(draws)
        return LossSource(lines=self.lines, losses=recipe.losses(draws, events, yearly), events=events)

    def pass_over(self, rng: np.random.Generator) -> None:
        rng.integers(2**63)

    @property
    def redrawing_work(self) -> float:
        recipe = self.recipe
        years = max(min(recipe.simulation.years, RESAMPLED_YEARS), recipe.given.losses.count if recipe.given else 0)
        losses = years * sum(model.rows_a_year for model in recipe.models)
        fitting = sum(1 if model.severity.name == "pareto" else 12 for model in self.fitted.values())
        simulating = recipe.simulation.work(len(recipe.basis.lines)) if recipe.basis and recipe.basis.data else 0
        return 3 + fitting + simulating + losses * (3e-4 if self.fitted else 3e-5) + years * len(self.lines) * 5e-5

    def scenario_sample(self, count: int) -> Sample:
        return replace(
            super().scenario_sample(count),
            unit="simulated years",
            caveat="They are the simulation's noise alone, which stratifying makes smaller than they show. The sources "
            "of losses are taken as true.",
            proviso=", taking the sources of losses as true",
            remedy="Simulate more years, or tighten the limits on change.",
        )
