"""Risk measures, by the names that users write."""

import re

from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.measures.base import Measure
from allocation.measures.cutoff import EPD, XTVaRAbove
from allocation.measures.distortion import Dual, ProportionalHazard, Wang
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


def parse_measure(text: str | Measure) -> Measure:
    """A measure from text such as ``tvar 99%``, in any letter case."""
    if isinstance(text, Measure):
        return text
    words = " ".join(str(text).casefold().split())
    name = max(
        (known for known in MEASURES if f"{words} ".startswith(f"{known} ")), key=len, default=words.split(" ")[0]
    )
    argument = words.removeprefix(name).strip()
    if name not in MEASURES and (joined := re.fullmatch(r"([a-z]+)([\d.].*)", words)):
        name, argument = joined.groups()
    if name not in MEASURES:
        raise InputError(f"'{text}' is not a risk measure. {suggestion(name, MEASURES)}")
    return MEASURES[name].parse(argument)
