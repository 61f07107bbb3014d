"""Risk measures, by the names that users write."""

import re
from collections.abc import Iterable

from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.measures.base import Measure
from allocation.measures.cutoff import EPD, XTVaRAbove
from allocation.measures.distortion import Dual, ProportionalHazard, Wang
from allocation.measures.largest_event import OEP, EventMeasure, OEPTVaR
from allocation.measures.solvency2 import Solvency2
from allocation.measures.spread import SD, SemiSD, Variance
from allocation.measures.tail import TVaR, VaR, XTVaR

MEASURES: dict[str, type[Measure]] = {
    "tvar": TVaR,
    "cvar": TVaR,
    "es": TVaR,
    "xtvar": XTVaR,
    "xtvar above": XTVaRAbove,
    "epd": EPD,
    "var": VaR,
    "solvency2": Solvency2,
    "sd": SD,
    "semisd": SemiSD,
    "variance": Variance,
    "wang": Wang,
    "ph": ProportionalHazard,
    "dual": Dual,
}
#: Only a limit can have one of these.
EVENT_MEASURES: dict[str, type[Measure]] = {"oep": OEP, "oep_tvar": OEPTVaR, "oep tvar": OEPTVaR}


def parse_measure(text: str | Measure) -> Measure:
    """A measure of the year's result from text such as ``tvar 99%``, in any letter case."""
    measure = _parsed(text, MEASURES)
    if isinstance(measure, EventMeasure):
        measure.refuse()
    return measure


def parse_limit_measure(text: str | Measure) -> Measure:
    """The same, or a measure of the year's largest event, such as ``oep 1-in-250``."""
    return _parsed(text, [*MEASURES, OEP.name, OEPTVaR.name])


def _parsed(text: str | Measure, offered: Iterable[str]) -> Measure:
    if isinstance(text, Measure):
        return text
    words = " ".join(str(text).casefold().split())
    known = MEASURES | EVENT_MEASURES
    name = max((each for each in known if f"{words} ".startswith(f"{each} ")), key=len, default=words.split(" ")[0])
    argument = words.removeprefix(name).strip()
    if name not in known and (joined := re.fullmatch(r"([a-z_]+)([\d.].*)", words)):
        name, argument = joined.groups()
    if name not in known:
        raise InputError(f"'{text}' is not a risk measure. {suggestion(name, offered)}")
    return known[name].parse(argument)
