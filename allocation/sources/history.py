"""A book's losses from past years, by either estimate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import pandas as pd

from allocation.core.checks import is_number
from allocation.core.errors import InputError
from allocation.core.settings import OneOf, check_setting, check_settings, declared
from allocation.core.wording import suggestion
from allocation.lines import LineTerms
from allocation.sources.average import Average
from allocation.sources.base import LossSource
from allocation.sources.combined import Combined
from allocation.sources.estimation.levels import Constants
from allocation.sources.experience import Experience, FromHistory, read_experience
from allocation.sources.forecast import Forecast
from allocation.sources.simulation import Simulated

ESTIMATES = OneOf(("average", "forecast"))
EstimateName = Annotated[str, ESTIMATES]


def history_source(
    table: pd.DataFrame, estimate: str, forecast: Any, shrinkage: float | None, loss_ratio: Any, terms: LineTerms
) -> FromHistory:
    if shrinkage is not None and not (is_number(shrinkage) and 0 <= shrinkage <= 1):
        raise InputError(f"The shrinkage is {shrinkage!r}. It must be from 0 (the sample's correlations) to 1.")
    constants = constants_for(estimate, forecast)
    past, warnings = read_experience(table, loss_ratio, terms)
    source = estimated(past, constants, shrinkage)
    return replace(source, warnings=(*warnings, *source.warnings))


def constants_for(estimate: str, forecast: Any) -> Constants | None:
    """The forecast's constants, or None for the average."""
    check_setting("estimate", estimate, EstimateName)
    if ESTIMATES(estimate) == "average":
        if forecast is not None:
            raise InputError("'forecast' has the constants of estimate = \"forecast\". Set that, or leave it out.")
        return None
    if not isinstance(forecast, Mapping | None):
        raise InputError('The forecast must be a dict of constants, such as {"drift": 0.05}.')
    given, known = dict(forecast or {}), declared(Constants)
    if unknown := [key for key in given if key not in known]:
        raise InputError(f"The forecast has no constant '{unknown[0]}'. {suggestion(unknown[0], known)}")
    check_settings(Constants, given, " in the forecast")
    return Constants(**{key: float(value) for key, value in given.items()})


def estimated(past: Experience, constants: Constants | None, shrinkage: float | None) -> FromHistory:
    return Average.of(past, shrinkage) if constants is None else Forecast.of(past, constants, shrinkage)


def history_behind(source: LossSource) -> FromHistory | None:
    """The estimate from past years that a source is, or was simulated from."""
    basis: LossSource | None = source.basis if isinstance(source, Simulated) else source
    if isinstance(source, Combined):
        basis = source.recipe.basis
    return basis if isinstance(basis, FromHistory) else None
