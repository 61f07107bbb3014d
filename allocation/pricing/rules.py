"""The pricing methods by name, and the two things that can be laid over any of them: nesting and a floor."""

from dataclasses import replace
from functools import partial

import numpy as np

from allocation.capital.results import finite, named
from allocation.capital.settings import Pricing
from allocation.capital.splitting.views import combined
from allocation.core.errors import InputError
from allocation.pricing import dependent, published, stand_alone
from allocation.pricing.floors import Floor
from allocation.pricing.formulas import Fit, PremiumPrinciple
from allocation.pricing.portfolio import Portfolio, Risks

#: The methods that reach whatever premium the portfolio sets, the working party's thirteen first.
CALIBRATED: dict[str, PremiumPrinciple] = {
    "ph": stand_alone.proportional_hazard,
    "wang": stand_alone.wang,
    "mean": stand_alone.mean,
    "tvar-80": partial(stand_alone.tvar, 0.80),
    "tvar-95": partial(stand_alone.tvar, 0.95),
    "tvar-99": partial(stand_alone.tvar, 0.99),
    "tvar-targeted": stand_alone.targeted_tvar,
    "incremental": dependent.incremental,
    "shapley": dependent.shapley_value,
    "myers-read": dependent.myers_read,
    "equalise": stand_alone.equalise,
    "co-tvar": dependent.co_tvar,
    "shared-asset": dependent.shared_asset,
    "natural": dependent.natural,
    "sd": stand_alone.standard_deviation,
    "covariance": dependent.covariance,
    "var-targeted": stand_alone.targeted_var,
    "smoothed-co-var": dependent.smoothed_co_var,
    "mumford": dependent.mumford,
    "merton-perold": dependent.merton_perold,
    "percentile-layer": dependent.percentile_layer,
}
RULES: dict[str, PremiumPrinciple] = CALIBRATED | {
    "gogol": published.gogol,
    "myers-read-full": published.full_myers_read,
    "vaughn-insolvency": partial(published.vaughn, "insolvency"),
    "vaughn-consumption": partial(published.vaughn, "consumption"),
    "vaughn-variance": partial(published.vaughn, "variance"),
    "vaughn-frictional": published.vaughn_frictional,
    "mango": published.mango,
    "mango-portfolio": published.mango_portfolio,
}


def fit(name: str, portfolio: Portfolio) -> Fit:
    """The method's premiums, from the top group down if the settings ask for nesting, and with any floor."""
    if not portfolio.settings.nest:
        found = RULES[name](portfolio)
    elif name not in CALIBRATED:
        raise InputError(
            "A paper's own model sets its own total, so it cannot price within a group's. Leave 'nest' out."
        )
    else:
        terms = portfolio.book.terms
        paths = [tuple(group.split("/")) if group else () for group in np.array(terms.group)[terms.underwriting]]
        found = _nested(name, upper_methods(portfolio.settings) or [name], portfolio, paths, ())
    return replace(found, floor=Floor.fitted(portfolio.settings, portfolio.risks, finite(found.premiums)))


def upper_methods(settings: Pricing) -> list[str]:
    """The methods that ``nest`` names for the levels of groups, from the top."""
    if isinstance(settings.nest, bool):
        return []
    levels = [settings.nest] if isinstance(settings.nest, str) else settings.nest
    if any(str(level).casefold() == "all" for level in levels):
        raise InputError("Under [pricing], 'nest' takes true or the name of a method for each level, not 'all'.")
    return [named(level, CALIBRATED, "a nesting")[0] for level in levels]


def _nested(name: str, upper: list[str], parent: Portfolio, paths: list[tuple[str, ...]], at: tuple[str, ...]) -> Fit:
    """Price the parent's children as if each were one line, and then each child within its own premium."""
    depth, risks = len(at), parent.risks
    children: dict[tuple[str, bool], list[int]] = {}
    for line, path in enumerate(paths):
        children.setdefault((path[depth], True) if len(path) > depth else (risks.names[line], False), []).append(line)
    groups = any(is_group for _, is_group in children)
    whole = replace(parent, risks=_summed(risks, [label for label, _ in children], list(children.values())))
    try:
        principle = CALIBRATED[upper[min(depth, len(upper) - 1)] if groups else name]
        level = principle(whole) if len(children) > 1 else Fit(np.array([parent.premium]))
    except InputError as error:
        raise InputError(f"Within the group {'/'.join(at)}: {error}" if at else str(error)) from None
    premiums, warnings = np.empty(len(paths)), level.warnings
    parameters = {"/".join([*at, key]): value for key, value in level.parameters.items()}
    for ((label, _), lines), premium in zip(children.items(), level.premiums.tolist(), strict=True):
        if len(lines) == 1:
            premiums[lines] = premium
            continue
        own = _summed(risks, [risks.names[line] for line in lines], [[line] for line in lines])
        child = _nested(
            name, upper, replace(parent, risks=own, inherited=premium), [paths[i] for i in lines], (*at, label)
        )
        premiums[lines], warnings = child.premiums, warnings + child.warnings
        parameters |= child.parameters
    return Fit(premiums, parameters, warnings=warnings)


def _summed(risks: Risks, names: list[str], members: list[list[int]]) -> Risks:
    mapping = np.zeros((len(risks.names), len(names)))
    for column, lines in enumerate(members):
        mapping[lines, column] = 1
    return Risks(tuple(names), combined(risks.losses, mapping), risks.funding @ mapping, np.ones(len(names)))
