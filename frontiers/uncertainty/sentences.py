"""The findings in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from allocation.core.arrays import Floats
from allocation.core.cautions import Decisive, Remark
from allocation.core.wording import figure, listing, money, quoted
from frontiers.uncertainty.errors import Errors
from frontiers.uncertainty.gain import Gain
from frontiers.uncertainty.redrawing import Bootstrap
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.mix import Mix

#: A held-out figure that passes its limit by more than this part of the limit earns a warning.
_OVERRUN = 0.05
#: In the back-test, a promised gain under this part of premium realised too little to pay for any real move.
_SLIGHT = 0.0025
_CAUTION = "Treat this advice with caution: "
_UNSEEN = "on scenarios that the optimiser did not see"


@dataclass(frozen=True)
class Trial:
    """How a gain fared: ``surviving`` is the part that is left, and ``error`` its sampling error, as a part too."""

    gain: Gain
    source: Bootstrap
    surviving: float
    error: float

    @property
    def doubtful(self) -> bool:
        return self.surviving < 0.5 or self.surviving <= self.error

    @property
    def verdict(self) -> str:
        """For a reader who wants no figure but one."""
        if self.surviving < 0.5:
            return f"{_CAUTION}most of the gain looks like luck in the {self.source}"
        if self.doubtful:
            return f"{_CAUTION}{self.source} are too few to tell the gain from luck"
        part = "All" if self.surviving >= 0.995 else f"About {self.surviving:.0%}"
        test = f"after allowing for luck in the {self.source}" if self.source.of_data else _UNSEEN
        return f"{part} of the gain survives {test}{self.source.sample.proviso}"

    def warnings(self) -> Iterator[str]:
        """The figures behind a doubt, and what to do about it."""
        if not self.doubtful:
            return
        amount, show = self.gain.amount, figure if self.gain.optimum.goal == "max_return" else money
        left = show(self.surviving * amount, 3) if self.surviving >= 0.005 else "nothing"
        test = f"once the fit to the {self.source} is taken off" if self.source.of_data else _UNSEEN
        doubt = ": the rest is fitted noise"
        if self.surviving >= 0.5:
            doubt = f", give or take {show(self.error * amount, 3)}, so it may all be fitted noise"
        promise = f"The optimum promises a gain of {show(amount, 3)} in {self.gain.counted_in}"
        yield Decisive(f"{promise}. {test[0].upper()}{test[1:]}, {left} is left{doubt}. {self.source.sample.remedy}")


def overruns(gain: Gain, delivered: Floats) -> dict[str, str]:
    """A warning for each limit that the held-out figures do not meet, by its name."""
    return {
        bound.name: Decisive(
            f"On scenarios that the optimiser did not see, the limit '{bound.name}' is not met: the figure is "
            f"{_shown(bound, value)}, against {_shown(bound, level)}. Leave a margin, or use more scenarios."
        )
        for bound, value in zip(gain.bounds, gain.limited(delivered).tolist(), strict=True)
        for sign, level in bound.sides()
        if sign * (value - level) > _OVERRUN * bound.size(gain.optimum, sign)
    }


def how_folds_start(gain: Gain) -> str:
    """Where the optimum is local."""
    if gain.optimum.study.quantiles:
        return "No fold's search starts from the optimum, since under a VaR or an OEP it is fitted to single scenarios."
    return "Each fold's local search starts from the optimum, which may flatter it a little."


def _shown(bound: Bound, value: float) -> str:
    return bound.kind.show(bound.kind.reported(value))


def unsure_verdicts(errors: Errors, source: Bootstrap) -> Iterator[str]:
    lines = errors.lines
    if names := list(lines.index[lines["within_error"].eq(True) & lines["verdict"].ne("hold")]):
        verdicts = "The verdict on {} is inside its" if len(names) == 1 else "The verdicts on {} are inside their"
        yield Remark(
            f"{verdicts.format(listing(names))} sampling error: {source} are too few to tell grow from shrink."
        )


def check_summary(errors: Errors, mix: Mix, source: Bootstrap) -> str:
    flags = errors.lines["within_error"].dropna()
    clear = f", and {_count(len(flags) - int(flags.sum()), len(flags))} beyond sampling error"
    return f"On {source}, {_standard_error(errors, mix)}{clear if len(flags) else ''}{source.sample.proviso}."


def optimum_summary(gain: Gain, errors: Errors, source: Bootstrap, trial: Trial | None, unmet: int) -> str:
    """The one finding that matters most. ``unmet`` is how many limits the held-out figures break."""
    if unmet and not (trial and trial.doubtful):
        return f"{_CAUTION}it may not keep within {'all the limits' if unmet > 1 else 'one of the limits'}."
    if trial is not None:
        return f"{trial.verdict}."
    if gain.today_is_barred:
        names = [bound.name for bound in broken(gain.optimum.problem.bounds, gain.optimum.current)]
        return f"Today's plan breaks {quoted(names, 2) or 'a limit'}, so there is no like-for-like gain to test."
    if not gain.exists:
        return "The optimum gains next to nothing on today's plan."
    return f"On {source}, {_standard_error(errors, gain.optimum)}{source.sample.proviso}."


def forecast_summary(gain: Gain, source: Bootstrap, chance: float) -> str:
    """A forecast's gain is what to expect, and the doubt is how often one year will show it."""
    if not gain.is_in_profit:
        return f"{_CAUTION}the gain is mostly in risk, and rests on spreads and correlations that {source} show poorly."
    if source.sample.too_trusting:
        return f"{_CAUTION}with so wide a margin_spread, part of the gain may be luck in the {source}."
    allows = f"The gain already allows for luck in the {source}{source.sample.proviso}"
    odds, today = "over 95%" if chance > 0.95 else f"about {chance:.0%}", gain.optimum.current
    said = f"{allows}. It is an average: the chance of earning more than today's plan next year is {odds}."
    if gain.optimum.profit - today.profit < _SLIGHT * today.premium:
        return f"{said} At under a quarter of a point of premium, it may not be worth the cost of the change."
    return said


def _standard_error(errors: Errors, mix: Mix) -> str:
    show = mix.study.measure.show
    if errors.risk_se:
        return f"the risk of {show(mix.risk, 3)} has a standard error of {show(errors.risk_se, 2)}"
    if errors.profit_se:
        return f"the profit has a standard error of {money(errors.profit_se, 2)}"
    return "profit and risk have no sampling error"


def _count(some: int, total: int) -> str:
    return f"{some or 'none'} of {total} verdict{'' if total == 1 else 's'} {'is' if some <= 1 else 'are'}"
