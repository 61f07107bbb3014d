"""Splitting and merging a Myers-Read insurer's lines or asset classes, leaving the rest's capital as it was.

Source: Vrieze and Brehm's review of Myers and Read, on parameters and on granularity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from allocation.capital.myers_read.insurer import Holdings, Insurer
from allocation.capital.myers_read.tables import check_correlation, numbers, table
from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing
from allocation.lines import line_names


def implied_correlation(whole_sd: float, part_sds: Sequence[float]) -> float:
    """The one correlation among the parts that gives the whole its standard deviation. All are in money."""
    parts = numbers("parts' standard deviations", part_sds, least=0)
    pairs = float(parts.sum() ** 2 - parts @ parts)
    if pairs <= 0:
        raise InputError("A correlation can be implied only between two or more parts that vary.")
    correlation = float(whole_sd**2 - parts @ parts) / pairs
    if not -1 / (len(parts) - 1) - 1e-9 <= correlation <= 1 + 1e-9:
        raise InputError(
            f"Parts with standard deviations of {listing(map(figure, parts))} cannot make a whole with "
            f"{figure(whole_sd)}: that needs a correlation of {figure(correlation)}."
        )
    return correlation


def implied_covariance(whole_sd: float, first_sd: float, second_sd: float) -> float:
    """The covariance of a block's two parts, from the three standard deviations.

    Parameters
    ----------
    whole_sd : float
        The block's standard deviation, in money.
    first_sd, second_sd : float
        Those of its parts, in money, above 0.

    Returns
    -------
    float
        The covariance, in money squared.

    Raises
    ------
    InputError
        If no correlation from -1 to 1 gives that whole.
    """
    return implied_correlation(whole_sd, [first_sd, second_sd]) * first_sd * second_sd


def split(
    insurer: Insurer,
    parent: str,
    parts: Holdings,
    correlations: Mapping[tuple[str, str], float] | None = None,
    *,
    check: bool = True,
) -> Insurer:
    """Put parts in the parent's place, keeping its variance and its covariance with everything else.

    Parameters
    ----------
    insurer : Insurer
        The insurer as it stands.
    parent : str
        The line or asset class to split.
    parts : dict of str to pair
        Each part's size and volatility, by name. The parts share the parent's weight by size.
    correlations : dict of (str, str) to float, optional
        Fixes the correlation of some of (part, outsider). The other parts take one common correlation with that
        outsider, so at least one must be left free.
    check : bool, default True
        Whether to refuse a result whose correlations are impossible together.

    Returns
    -------
    Insurer
        A new insurer, with the parts.
    """
    at, labels = insurer.place(parent), list(parts)
    held = table("parts' sizes and volatilities", list(parts.values()), labels, ["size", "volatility"])
    size, volatility = numbers("parts' sizes and volatilities", held, least=0).T
    weights = insurer.weights[at] * size / size.sum()
    sds, outside = weights * volatility, np.sqrt(np.diag(insurer.covariance))
    among = np.full((len(sds), len(sds)), implied_correlation(outside[at], sds.tolist()))
    np.fill_diagonal(among, 1)
    fixed = np.full((len(sds), len(outside)), np.nan)
    for (part, outsider), correlation in (correlations or {}).items():
        if part not in labels or outsider == parent:
            raise InputError(f"A fixed correlation must be of a part with an outsider, not of {part} with {outsider}.")
        fixed[labels.index(part), insurer.place(outsider)] = correlation
    across = _shared_out(insurer.covariance[at], fixed * np.outer(sds, outside), sds)

    source = np.insert(np.arange(len(outside)), at, [at] * (len(sds) - 1))
    new = source == at
    covariance = insurer.covariance[np.ix_(source, source)]
    covariance[new], covariance[:, new] = across[:, source], across[:, source].T
    covariance[np.ix_(new, new)] = among * np.outer(sds, sds)
    names = line_names([*insurer.names[:at], *labels, *insurer.names[at + 1 :]])
    weights = np.concatenate([insurer.weights[:at], weights, insurer.weights[at + 1 :]])
    result = replace(insurer, names=names, is_line=insurer.is_line[source], weights=weights, covariance=covariance)
    if check:
        check_correlation(result.correlation.to_numpy(), names)
    return result


def _shared_out(parent: Floats, fixed: Floats, sds: Floats) -> Floats:
    """The parts' covariances with each outsider: those fixed, and the rest of the parent's by standard deviation."""
    free = np.isnan(fixed) * sds[:, None]
    if not free.any(axis=0).all():
        raise InputError("Leave one part's correlation with each outsider free, so that the parent's is kept.")
    return np.asarray(np.nan_to_num(fixed) + (parent - np.nansum(fixed, axis=0)) * free / free.sum(axis=0))


def merge(insurer: Insurer, parts: Sequence[str], name: str) -> Insurer:
    """Put one line, or one asset class, in the place of the parts.

    Parameters
    ----------
    insurer : Insurer
        The insurer as it stands.
    parts : sequence of str
        The names to merge: all lines, or all asset classes.
    name : str
        The name of the whole.

    Returns
    -------
    Insurer
        A new insurer. The whole has the parts' weights and covariances, added up.
    """
    places = sorted({insurer.place(part) for part in parts})
    if len(set(insurer.is_line[places])) != 1:
        raise InputError("Name the lines to merge, or the asset classes: one cannot be merged with the other.")
    kept = [place for place in range(len(insurer.names)) if place not in places[1:]]
    mapping = np.eye(len(insurer.names))[kept]
    mapping[kept.index(places[0]), places] = 1
    return replace(
        insurer,
        names=line_names(name if place == places[0] else insurer.names[place] for place in kept),
        is_line=insurer.is_line[kept],
        weights=mapping @ insurer.weights,
        covariance=mapping @ insurer.covariance @ mapping.T,
    )
