"""What a plan may say. The classes that these tables become check their own terms further."""

from collections.abc import Callable, Sequence
from types import GenericAlias
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field, ValidationError, create_model

from allocation.capital.settings import Pricing
from allocation.core.checks import is_number
from allocation.core.counts import Sampling
from allocation.core.errors import InputError
from allocation.core.settings import OutOfRangeError, declared, parts_of
from allocation.core.spelling import nearest
from allocation.core.wording import figure, suggestion
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.sweep import Sweep
from allocation.sources.models.large import LargeLosses
from linemix.inputs.settings.sections import Section, section_of
from linemix.inputs.settings.values import Text, Word, listed, snake, with_numbers
from linemix.inputs.sources.reading import BookSection
from linemix.inputs.tables.findings import Findings, shown
from optimiser.problem.limits.limit import Limit
from optimiser.problem.option import Option
from optimiser.problem.problem import Settings
from optimiser.problem.stress import Stress

FORMAT = 1
Path = Sequence[str | int]
#: Says where in the file a key is, as in "plan.toml, limit 2".
Locate = Callable[[Path], str]


#: The library's class for each of a plan's repeated tables that takes one row of a sheet, and may have an ``of``.
ENTRIES: dict[str, type] = {"limit": Limit, "cover": Cover, "stress": Stress, "sweep": Sweep}
PRICING_KEYS = tuple(declared(Pricing))
#: Terms that a buyer may look for on a cover, and whose nearest key in spelling means something else.
_NOT_TERMS = {
    "risk_limit": 'For a limit on each risk, write kind = "risk_xl", and give it as the limit.',
    "brokerage": "A quoted price normally includes brokerage, so leave it out.",
    "deposit_premium": "A deposit changes only when premium is paid. Give the rate, and any minimum_premium.",
    "deductible": "Use attachment, event_deductible or aggregate_deductible.",
    "premium": "Use price, rate_on_line or rate.",
    "annual_limit": "Use aggregate_limit.",
}


class _Heading(Section):
    format: float = FORMAT
    name: Text | None = Field(None, description="The title of the report.")
    unit: Text | None = Field(None, description="The money in which every amount is given.")


def _tables(section: Any) -> Any:
    return Annotated[GenericAlias(list, section), BeforeValidator(listed)], ()


# A sweep's layers are covers, so the terms that the two share are read as a cover's.
_Layer = section_of(Cover, only=declared(Sweep))
_Sampling = section_of(Sampling)
PlanFile: Any = create_model(
    "PlanFile",
    __base__=section_of(Settings, base=_Heading, required=False),
    book=(BookSection, ...),
    large_losses=_tables(section_of(LargeLosses)),
    limit=_tables(section_of(Limit)),
    cover=_tables(section_of(Cover, base=_Layer)),
    stress=_tables(section_of(Stress)),
    sweep=_tables(section_of(Sweep, base=_Layer)),
    option=_tables(section_of(Option)),
    sampling=(_Sampling, _Sampling.model_construct()),
    pricing=(dict[Annotated[str, Word], Annotated[Any, BeforeValidator(with_numbers)]], {}),
)


def keys_with(wanted: Callable[[Any], bool], *owners: type) -> set[str]:
    """The keys of these classes whose type has such a part."""
    return {key for owner in owners for key, kind in declared(owner).items() if any(map(wanted, parts_of(kind)))}


def keys_at(path: Path) -> list[str]:
    """The keys that the table at a path may have."""
    section: Any = PlanFile
    for key in path:
        if isinstance(key, str):
            section = _section_in(section.model_fields[key].annotation)
    return list(section.model_fields)


def _section_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def validate(document: dict[str, Any], name: str, locate: Locate) -> Any:
    """The settings, or one error with everything that is wrong with them."""
    stated = next((value for key, value in document.items() if snake(key) == "format"), FORMAT)
    if str(stated) not in (str(FORMAT), f"{FORMAT}.0"):
        raise InputError(
            f"{name} is in format {shown(stated)}, and this version of linemix reads format {FORMAT}. "
            "If the plan was written for a later version, upgrade linemix."
        )
    try:
        return PlanFile.model_validate(document)
    except ValidationError as error:
        findings = Findings(name)
        faults = error.errors(include_url=False)
        misspelt = {fault["loc"][:-1] for fault in faults if fault["type"] == "extra_forbidden"}
        for fault in faults:
            # A misspelt key is also a missing one, and saying so twice helps nobody.
            if fault["type"] != "missing" or fault["loc"][:-1] not in misspelt:
                findings.add(f"{locate(fault['loc'])}: {_explain(fault)}")
        raise findings.error() from None


def _explain(fault: Any) -> str:
    keys = [key for key in fault["loc"] if isinstance(key, str) and "[" not in key]
    key, value = keys[-1] if keys else "the plan", fault["input"]
    if fault["type"] == "extra_forbidden":
        known = keys_at(keys[:-1])
        if keys[:-1] == ["cover"] and key in _NOT_TERMS:
            return f"'{key}' is not a key here. {_NOT_TERMS[key]}"
        if key == "large_losses":
            return "Give each line's large losses a table of their own, headed [[large_losses]]."
        # A sweep's 'limit' is a slip for its 'limits', and not a [[limit]] out of place.
        if len(keys) > 1 and key in PlanFile.model_fields and nearest(key, known) is None:
            return f"'{key}' belongs at the top of the plan, above the first [table]."
        if len(keys) == 1 and key in BookSection.model_fields:
            return f"'{key}' belongs under [book]."
        return f"'{shown(key)}' is not a key here. {suggestion(key, known)}"
    if fault["type"] == "missing":
        return (
            "It has no [book] table, to name the lines and their losses." if key == "book" else f"'{key}' is missing."
        )
    if fault["type"] == "literal_error":
        choices = [choice.strip("' ") for choice in fault["ctx"]["expected"].replace("' or '", "', '").split("', '")]
        return f"'{key}' cannot be '{shown(value)}'. {suggestion(value, choices)}"
    if fault["type"] == "value_error":
        reason = fault["ctx"]["error"]
        if isinstance(reason, OutOfRangeError):
            given = figure(value, 15) if is_number(value) else f"'{shown(value)}'"
            return f"'{key}' is {given}. {reason}"
        return f"'{key}' {reason}." if isinstance(value, dict) else f"'{key}' is '{shown(value)}', which {reason}."
    return f"'{key}' is '{shown(value)}', where a table of keys and values is needed."
