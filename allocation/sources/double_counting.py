"""Signs that one loss is in two of a book's sources."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.cautions import Decisive
from allocation.core.wording import listing, percent
from allocation.scenarios.events import peril_key
from allocation.scenarios.scanning import sd_and_quantile
from allocation.sources.combined import Recipe
from allocation.sources.experience import FromHistory

#: Attritional losses do not have a 1-in-200 year this many standard deviations above their mean. A lognormal with a
#: coefficient of variation of 30% has 3.5.
_SKEWED = 4.0


def event_means(recipe: Recipe) -> Floats:
    """What the events add to each line's yearly losses. An infinite mean is left out."""
    means = sum((np.nan_to_num(model.means, posinf=0) for model in recipe.models), np.zeros(len(recipe.lines)))
    if recipe.given is not None and recipe.basis is not None:
        means[recipe.places(recipe.given)] += recipe.given.losses.mean
    return means


def double_counting(recipe: Recipe) -> Iterator[str]:
    yield from _in_the_yearly_losses(recipe, event_means(recipe))
    yield from _in_two_sources(recipe)


def _in_the_yearly_losses(recipe: Recipe, added: Floats) -> Iterator[str]:
    yearly, lines = recipe.basis or recipe.given, recipe.lines
    if yearly is None:
        return
    places = recipe.places(yearly)
    names, both = np.array(lines.names)[places], (added[places] > 0) & (yearly.losses.mean > 0)
    if not both.any():
        return
    if isinstance(yearly, FromHistory):
        yield (
            Decisive(
                f"Events are added to the history of {listing(names[both])}. If that history already holds its "
                "catastrophes and large claims, they are counted twice: take them out of it, so that it is attritional."
            )
        )
        return
    if yearly.losses.matrix is not None and yearly.events is None:
        sd, remote = sd_and_quantile(yearly.losses, 0.995)
        if (skewed := both & (remote - yearly.losses.mean > _SKEWED * sd)).any():
            yield (
                Decisive(
                    f"The scenarios of {listing(names[skewed])} have a long tail already, and events are added to "
                    "them. If they hold catastrophes or large claims, those are counted twice: give attritional "
                    "scenarios only."
                )
            )
            both &= ~skewed
    premium = np.where(lines.premium > 0, lines.premium, np.nan)[places]
    before = lines.economics.full_expense_ratio[places] + yearly.losses.mean / premium
    after = before + added[places] / premium
    if (dear := both & (after > 1) & (before > 0.8) & (before < after - 0.02)).any():
        ratios = (f"{names[at]} ({percent(before[at])} to {percent(after[at])})" for at in np.flatnonzero(dear))
        yield (
            Decisive(
                f"The events raise the combined ratio past 100% for {listing(ratios)}. If the yearly losses are the "
                "whole plan, the events are counted twice: give the attritional losses only."
            )
        )


def _in_two_sources(recipe: Recipe) -> Iterator[str]:
    sources = [
        (f"'{title}'", set(map(peril_key, model.perils)), set(model.lines))
        for title, model in zip(recipe.titles, recipe.models, strict=True)
    ]
    if recipe.given is not None and (events := recipe.given.events) is not None:
        rows, names = events.in_rows, np.array(recipe.given.lines.names)
        for place, peril in enumerate(events.perils):
            hit = names[np.unique(rows.line[rows.peril == place])].tolist()
            sources.append(("the table of events", {peril_key(peril)}, set(hit)))
    for (first, perils, lines), (second, other_perils, other_lines) in combinations(sources, 2):
        if perils & other_perils and (shared := sorted(lines & other_lines)):
            yield (
                f"Both {first} and {second} give losses for {listing(shared)} from the same peril, and they are added "
                "up. If they describe the same events, those are counted twice: keep one. If not, give each a peril of "
                "its own."
            )
