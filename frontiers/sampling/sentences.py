"""The findings in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from allocation.arrays import Floats
from allocation.wording import figure, listing
from frontiers.sampling.bands import Bands
from frontiers.sampling.errors import Errors
from frontiers.sampling.gain import Gain
from frontiers.sampling.redrawing import Source

#: A held-out figure that passes its limit by more than this part of the limit earns a warning.
_OVERRUN = 0.05
#: A band of a lower level than this is too narrow to call a direction clear.
_TELLING = 0.8
_REMEDY = {
    "scenarios": "Use more scenarios, or tighten the limits on change.",
    "history": "Tighten the limits on change, or weigh the advice against what else you know of the lines.",
}


@dataclass(frozen=True)
class Trial:
    """How a gain fared: ``surviving`` is the part that is left, and ``error`` its sampling error, as a part too."""

    gain: Gain
    source: Source
    surviving: float
    error: float

    @property
    def doubtful(self) -> bool:
        return self.surviving < 0.5 or self.surviving <= self.error

    def __str__(self) -> str:
        part = "none" if self.surviving < 0.005 else "all" if self.surviving >= 0.995 else f"{self.surviving:.0%}"
        test = "on scenarios that the optimiser did not see"
        if self.source.name == "history":
            test = f"once the fit to just {self.source} is taken off"
        doubt = ", but that is inside its sampling error" if 0.5 <= self.surviving <= self.error else ""
        return f"{part} of the gain survives {test}{doubt}"

    def warnings(self) -> Iterator[str]:
        if self.doubtful:
            opening = "Most of the optimum's gain looks like" if self.surviving < 0.5 else "The optimum's gain may be"
            promise = f"It promises {figure(self.gain.amount, 3)} in {self.gain.counted_in}"
            yield f"{opening} fitted noise. {promise}, and {self}. {_REMEDY[self.source.name]}"


def overruns(gain: Gain, delivered: Floats) -> dict[str, str]:
    """A warning for each limit that the held-out figures do not meet, by its name."""
    return {
        bound.name: (
            f"On scenarios that the optimiser did not see, the limit '{bound.name}' is not met: the figure is "
            f"{figure(value)}, against {figure(level)}. Leave a margin, or use more scenarios."
        )
        for bound, value in zip(gain.bounds, gain.limited(delivered).tolist(), strict=True)
        for sign, level in bound.sides()
        if sign * (value - level) > _OVERRUN * bound.size(gain.optimum)
    }


def unsure_verdicts(errors: Errors, source: Source) -> Iterator[str]:
    lines = errors.lines
    if names := list(lines.index[lines["within_error"].eq(True) & lines["verdict"].ne("hold")]):
        verdicts = "The verdict on {} is inside its" if len(names) == 1 else "The verdicts on {} are inside their"
        yield f"{verdicts.format(listing(names))} sampling error: {source} are too few to tell grow from shrink."


def check_summary(errors: Errors, risk: float, source: Source) -> str:
    flags = errors.lines["within_error"].dropna()
    clear = f", and {_count(len(flags) - int(flags.sum()), len(flags), 'verdict')} beyond sampling error"
    return f"On {source}, {_standard_error(errors, risk)}{clear if len(flags) else ''}{_proviso(source)}."


def optimum_summary(
    gain: Gain, errors: Errors, source: Source, trial: Trial | None, bands: Bands | None, unmet: list[str]
) -> str:
    clauses = [] if trial is None else [str(trial)]
    if gain.today_is_barred:
        clauses.append("today's plan breaks a limit, so there is no like-for-like gain to test")
    elif not gain.exists:
        clauses.append("the optimum gains next to nothing on today's plan")
    if unmet:
        clauses.append(f"the held-out figures break {listing(repr(name) for name in unmet)}")
    if bands is not None and bands.level >= _TELLING and (moved := bands.lines["direction"].ne("hold").sum()):
        clear = bands.lines["direction"].isin(["grow", "shrink"]).sum()
        clauses.append(f"the direction is clear for {_count(clear, moved, 'line', verb=False)}")
    clauses.append(_standard_error(errors, gain.optimum.risk))
    opening = f"On {source}, " if trial is None else ""
    if unmet or (trial is not None and trial.doubtful):
        opening = "Treat this advice with caution: "
    sentence = opening + "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}{_proviso(source)}."


def _proviso(source: Source) -> str:
    modelled = source.name == "scenarios" and source.book.simulation is not None
    return " (all taking the stated means and covariances as true)" * modelled


def _standard_error(errors: Errors, risk: float) -> str:
    if errors.risk_se:
        return f"the risk of {figure(risk, 3)} has a standard error of {figure(errors.risk_se, 2)}"
    if errors.profit_se:
        return f"the profit has a standard error of {figure(errors.profit_se, 2)}"
    return "profit and risk have no sampling error"


def _count(some: int, total: int, noun: str, *, verb: bool = True) -> str:
    words = f"{some or 'none'} of {total} {noun}{'' if total == 1 else 's'}"
    return f"{words} {'is' if some <= 1 else 'are'}" if verb else words
