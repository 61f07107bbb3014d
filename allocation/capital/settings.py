"""The choices that allocation and pricing methods leave to their user: a plan's ``[pricing]`` table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Annotated, Any, Literal

import numpy as np

from allocation.core.checks import NOT_MONEY, is_number, is_percentage
from allocation.core.errors import InputError
from allocation.core.settings import Must, NotNegative, PositiveMoney, check_settings, within
from allocation.core.wording import listing, percent

MOST_ORDERINGS = 100_000


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _is_curve(points: Any) -> bool:
    pairs = _is_list(points) and all(_is_list(p) and len(p) == 2 and all(map(is_number, p)) for p in points)
    return pairs and len(points) > 1 and all(first[0] < second[0] for first, second in pairwise(points))


def _one_of(*words: str) -> Must:
    return Must(lambda word: isinstance(word, str) and word in words, f"It must be {listing(words, last='or')}.")


def _whole(least: int, most: float, wanted: str) -> Must:
    return within(lambda x: isinstance(x, Integral) and least <= x <= most, f"a whole number{wanted}")


Level = Annotated[float, within(lambda x: 0 < x < 1, "above 0 and below 1: write 99.5% as 0.995")]
Interest = Annotated[float, within(lambda x: -1 < x < 1, "a rate between -1 and 1: write 5% as 0.05")]
Fraction = Annotated[float, within(lambda x: 0 <= x < 1, "at least 0 and below 1: write 2% as 0.02")]
Correlation = Annotated[float, within(lambda x: -1 <= x <= 1, "between -1 and 1")]
Floor = Annotated[float, within(lambda x: x >= 0, "'mean', or a multiple of expected loss (0 or more)")]
Assets = Annotated[float, within(lambda x: x > 0 and not is_percentage(x), "'capital', or an amount of money above 0")]
Threshold = Annotated[float, within(lambda x: x >= 1, "a multiple of expected loss, 1 or more")]
DefaultRatio = Annotated[float, within(lambda x: 0 < x < 1, "above 0 and below 1: write 0.02% as 0.0002")]
_NEST = Must(lambda x: isinstance(x, bool | str | list | tuple), "Give true, a pricing method, or a list of them.")
_CURVE = Must(_is_curve, "It must be two or more pairs [total net loss, leverage], with the losses rising.")


@dataclass(frozen=True, kw_only=True)
class Pricing:
    """The settings of the allocation and pricing methods. Each method reads only those that concern it.

    Parameters
    ----------
    var_level : float, default 0.995
        The assets needed are the VaR of underwriting's total discounted loss at this level.
    risk_free : float, default 0
        The yearly rate of interest (0.05 is 5%), for ``shared-asset``, Vaughn's premiums and Mango's fund.
    floor : bool, float or "mean", optional
        The least premium before expenses, as a multiple of expected loss. ``"mean"`` and True stand for 1.
    min_rate_on_line : float, optional
        The least premium before expenses, as a part of the line's largest loss.
    assets : float or "capital", optional
        The assets needed in money, in place of the VaR. ``"capital"`` stands for the capital held plus the premium.
    nest : bool, str or sequence of str, default False
        Price groups first, and then what is in them: True, a method for the groups, or one for each level of
        groups from the top.
    orderings : int, optional
        How many random orderings a sampled Shapley value draws, from 2 to 100,000. By default the book's size sets it.
        Giving it asks for sampling on a small book too.
    seed : int, default 1
        The seed of those orderings.
    distortion : {"wang", "ph", "dual", "tvar", "ccoc"}, default "wang"
        The distortion that ``natural`` calibrates.
    band_level : float, default 0.95
        The level of the VaR at which Mumford's band starts.
    leverage : sequence of pairs, optional
        Points (total net loss, leverage) of a riskiness leverage function: straight between them, and level beyond.
    deep_threshold, deep_multiple : float, default 2 and 4
        ``shared-asset`` charges ``deep_multiple`` times as much for losses beyond ``deep_threshold`` times the mean.
    default_model : {"lognormal", "normal"}, default "lognormal"
        The model of default, for ``myers-read-full`` and both Myers-Read allocations.
    default_ratio : float, optional
        The default value, as a part of the liabilities, for which ``myers-read-full`` holds capital.
    asset_volatility : float, optional
        The standard deviation of the assets' rate of return, for the same methods as ``default_model``. It is only for
        a book with no asset lines.
    asset_correlation : float or dict, default 0
        That return's correlation with the losses: one figure, or one for each line by name. Below 0 adds risk.
    frictional_cost : float, optional
        The yearly cost of a unit of capital in ``vaughn-frictional``. By default
        ``(cost_of_capital - risk_free) / (1 + risk_free)``.
    discount_rate : float or dict, optional
        That method's rate for losses: one figure, or one for each line by name. By default ``risk_free``.
    call_cost : float or sequence of float, optional
        The factor on a capital call (1.5 is 150%), which ``mango`` needs: one, or one for each band.
    call_bands : sequence of float, optional
        The upper edges of those bands, in money. The last band has none.
    risk_tolerance : float, optional
        Makes Mango's charge grow exponentially, on this scale of money. For ``mango-portfolio`` it always does, by
        default on the scale of the capital.
    payment_pattern : sequence of float or dict, optional
        For ``mango``, the part of the loss paid in years 1, 2 and so on: one list, or one for each line by name. It
        replaces ``loss_discount``.

    Examples
    --------
    >>> import linemix as lm
    >>> lm.Pricing(var_level=0.99, floor="mean").var_level
    0.99
    """

    var_level: Level = 0.995
    risk_free: Interest = 0.0
    floor: bool | Floor | Literal["mean"] | None = None
    min_rate_on_line: Fraction | None = None
    assets: Assets | Literal["capital"] | None = None
    nest: Annotated[bool | str | Sequence[str], _NEST] = False
    orderings: Annotated[int, _whole(2, MOST_ORDERINGS, " from 2 to 100,000")] | None = None
    seed: Annotated[int, _whole(0, np.inf, ", 0 or more")] = 1
    distortion: Annotated[str, _one_of("wang", "ph", "dual", "tvar", "ccoc")] = "wang"
    band_level: Level = 0.95
    leverage: Annotated[Sequence[Sequence[float]], _CURVE] | None = None
    deep_threshold: Threshold = 2.0
    deep_multiple: NotNegative = 4.0
    default_model: Annotated[Literal["lognormal", "normal"], _one_of("lognormal", "normal")] = "lognormal"
    default_ratio: DefaultRatio | None = None
    asset_volatility: NotNegative | None = None
    asset_correlation: Correlation | dict[str, Correlation] = 0.0
    frictional_cost: Fraction | None = None
    discount_rate: Interest | dict[str, Interest] | None = None
    call_cost: NotNegative | Sequence[NotNegative] | None = None
    call_bands: Sequence[PositiveMoney] = ()
    risk_tolerance: PositiveMoney | None = None
    payment_pattern: Sequence[NotNegative] | dict[str, Sequence[NotNegative]] | None = None

    def __post_init__(self) -> None:
        check_settings(Pricing, vars(self), " in the pricing")
        for loss, _ in () if self.leverage is None else self.leverage:
            if is_percentage(loss) and loss != 0:
                raise InputError(
                    f"The pricing setting leverage has a loss of {percent(loss)}: {NOT_MONEY}. Write the amount.",
                    column="leverage",
                )
