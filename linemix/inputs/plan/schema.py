"""What a plan may say. The classes that these tables become check their own terms further."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, ValidationError

from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.core.spelling import nearest
from allocation.core.wording import suggestion
from linemix.inputs.settings.sections import Section
from linemix.inputs.settings.values import (
    Bound,
    Count,
    Flag,
    Money,
    MoneyOrUnlimited,
    Number,
    Of,
    Positive,
    PositiveMoney,
    Price,
    Rate,
    Text,
    Texts,
    Word,
    listed,
    snake,
    with_numbers,
)
from linemix.inputs.sources.reading import BookSection
from linemix.inputs.tables.findings import Findings, shown

FORMAT = 1
Path = Sequence[str | int]
#: Says where in the file a key is, as in "plan.toml, limit 2".
Locate = Callable[[Path], str]


class LimitEntry(Section):
    on: Annotated[str, Word]
    min: Bound | None = None
    max: Bound | None = None
    of: Of | None = None
    name: Text | None = None
    measure: Text | None = None


def _rates(value: Any) -> Any:
    if not isinstance(value, list):
        raise ValueError('is not a list. Give the rate of each: ["100%", "50%"] is two, and [] is none')
    return value


class _LayerEntry(Section):
    name: Text
    kind: Text
    of: Of | None = None
    reinstatements: Annotated[list[Number], BeforeValidator(_rates)] | None = None
    aggregate_deductible: Money | None = None
    inuring: Texts = Field(default_factory=list)


class CoverEntry(_LayerEntry):
    attachment: Money | None = None
    limit: MoneyOrUnlimited | None = None
    price: Price | None = None
    commission: Number | None = None
    share: Number = 0
    min_share: Number = 0
    max_share: Number = 1
    all_or_nothing: Flag = False


class SweepEntry(_LayerEntry):
    attachments: Annotated[list[Money], BeforeValidator(listed)]
    limits: Annotated[list[MoneyOrUnlimited], BeforeValidator(listed)]
    multiple: Number | None = None
    sd_load: Number | None = None
    min_rate_on_line: Number | None = None


class StressEntry(Section):
    name: Text
    of: Of | None = None
    loss_ratio: Number = 0
    volatility: Number = 1


class Sampling(Section):
    folds: Count | None = None
    resamples: Count | None = None
    seed: Count | None = None


class Settings(Section):
    format: Count = FORMAT
    name: Text | None = None
    unit: Text | None = None
    risk: Text | None = None
    goal: Annotated[Literal["max_profit", "min_risk", "max_return", "max_eva"], Word] | None = None
    cost_of_capital: Rate | None = None
    capital: PositiveMoney | None = None
    time_limit: Positive | None = None
    robust: Flag = False
    book: BookSection
    limit: Annotated[list[LimitEntry], BeforeValidator(listed)] = Field(default_factory=list)
    cover: Annotated[list[CoverEntry], BeforeValidator(listed)] = Field(default_factory=list)
    stress: Annotated[list[StressEntry], BeforeValidator(listed)] = Field(default_factory=list)
    sweep: Annotated[list[SweepEntry], BeforeValidator(listed)] = Field(default_factory=list)
    sampling: Sampling = Sampling.model_construct()
    pricing: dict[Annotated[str, Word], Annotated[Any, BeforeValidator(with_numbers)]] = Field(default_factory=dict)


PRICING_KEYS = tuple(field.name for field in fields(Pricing))


def keys_at(path: Path) -> list[str]:
    """The keys that the table at a path may have."""
    section: Any = Settings
    for key in path:
        if isinstance(key, str):
            section = _section_in(section.model_fields[key].annotation)
    return list(section.model_fields)


def _section_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def validate(document: dict[str, Any], name: str, locate: Locate) -> Settings:
    """The settings, or one error with everything that is wrong with them."""
    stated = next((value for key, value in document.items() if snake(key) == "format"), FORMAT)
    if str(stated) not in (str(FORMAT), f"{FORMAT}.0"):
        raise InputError(
            f"{name} is in format {shown(stated)}, and this version of linemix reads format {FORMAT}. "
            "If the plan was written for a later version, upgrade linemix."
        )
    try:
        return Settings.model_validate(document)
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
        # A sweep's 'limit' is a slip for its 'limits', and not a [[limit]] out of place.
        if len(keys) > 1 and key in Settings.model_fields and nearest(key, known) is None:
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
        return f"'{key}' {reason}." if isinstance(value, dict) else f"'{key}' is '{shown(value)}', which {reason}."
    return f"'{key}' is '{shown(value)}', where a table of keys and values is needed."
