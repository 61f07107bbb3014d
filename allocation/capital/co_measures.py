"""Allocations that take each line's loss under weights set by the book's total."""

from functools import partial

import numpy as np

from allocation.capital.sharing import Shares, Sharing
from allocation.capital.splitting import weights
from allocation.capital.splitting.views import discounted, total_of
from allocation.core.errors import InputError
from allocation.measures.co_var import around_var, at_var
from allocation.measures.spread import SD
from allocation.measures.tail import VaR
from allocation.scenarios.losses import Weights


def co_measure(sharing: Sharing) -> Shares:
    """The measure's own contributions."""
    contributions = sharing.measure.contributions(sharing.net, sharing.ones)
    return Shares(contributions, warnings=tuple(sharing.measure.split_warnings(sharing.net)))


def co_var(sharing: Sharing) -> Shares:
    """Co-VaR from the scenarios at the VaR alone."""
    level = _var_level(sharing)
    at = at_var(sharing.totals, sharing.net.probability, level)
    unsteady = "co-var rests on the scenarios at the VaR alone, however many there are. smoothed-co-var is steadier."
    return Shares(sharing.net.under(at), {"scenarios": int(np.count_nonzero(at.weights))}, warnings=(unsteady,))


def smoothed_co_var(sharing: Sharing) -> Shares:
    """Co-VaR from the scenarios around the VaR."""
    level = _var_level(sharing)
    around = around_var(sharing.totals, sharing.net.probability, level)
    return Shares(sharing.net.under(around), {"scenarios": len(around.weights)})


def _var_level(sharing: Sharing) -> float:
    if not isinstance(sharing.measure, VaR):
        raise InputError("It shares a VaR: ask for a measure such as 'var 99.5%'.")
    return sharing.measure.level


def covariance(sharing: Sharing) -> Shares:
    """In proportion to covariance with the total."""
    keys = Shares(SD().contributions(sharing.net, sharing.ones))
    return sharing.scaled(keys, "covariances with the total", own_unit=False)


def leverage(sharing: Sharing) -> Shares:
    """In proportion to Kreps's riskiness leverage co-measure, under the user's own function of total net loss."""
    function = sharing.leverage or _through_points(sharing)
    parts = sharing.net.under(weights.leveraged(sharing.totals, sharing.net.probability, function))
    return Shares(parts, {"leveraged_risk": float(parts.sum())}).scaled_to(sharing.risk, "leveraged risks")


def _through_points(sharing: Sharing) -> weights.Leverage:
    points = sharing.settings.leverage
    if points is None:
        raise InputError(
            "It needs a function: under [pricing], give leverage = [[0, 0], [100, 1]], which are pairs of a total net "
            "loss, in rising order, and its leverage (in Python, any function as leverage=)."
        )
    return partial(np.interp, xp=np.array(points)[:, 0], fp=np.array(points)[:, 1])


def mumford(sharing: Sharing) -> Shares:
    """In proportion to the mean loss in the band between a percentile and the loss that exhausts the capital."""
    level = sharing.settings.band_level
    band = weights.band(sharing.totals, sharing.net.probability, level, sharing.stressed_loss)
    parts = sharing.net.under(Weights(band.weights, band.rows, sharing.measure.per_certain_loss - 1))
    return sharing.scaled(
        Shares(parts, {"band_level": level, "scenarios": len(band.weights)}), "means in the band", own_unit=False
    )


def percentile_layer(sharing: Sharing) -> Shares:
    """Bodoff's layers of assets. It shares the measure of total loss, since premium is part of those assets."""
    if sharing.measure.on_volumes:
        raise InputError("It shares a measure of total loss, and solvency2 is a measure of volumes.")
    losses = discounted(sharing.book)
    whole = sharing.measure.value(losses, sharing.ones)
    assets = sharing.measure.to_basis(whole)
    layers = weights.percentile_layers(total_of(losses), losses.probability, assets)
    return Shares(losses.under(layers) * (whole / assets))


def natural(sharing: Sharing) -> Shares:
    """The distorted means, under the distortion of the total that comes to the risk."""
    if sharing.measure.is_price:
        return co_measure(sharing)
    family, measure = sharing.settings.distortion, sharing.measure
    distorted, parameter = weights.natural(sharing.totals, sharing.net.probability, family, sharing.stressed_loss)
    parts = sharing.net.under(Weights(distorted.weights, on_mean=measure.per_certain_loss - 1))
    shares = Shares(parts, {"distortion": family, "parameter": parameter})
    return shares if measure.basis is measure else shares.scaled_to(sharing.risk, "distorted means")
