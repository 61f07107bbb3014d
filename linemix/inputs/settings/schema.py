"""What a plan may say. The classes that these tables become check their own terms further."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.core.spelling import nearest
from allocation.core.wording import listing, suggestion
from linemix.inputs.settings.values import (
    Bound,
    Count,
    FileName,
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
    Unit,
    Word,
    listed,
    snake,
    with_numbers,
)
from linemix.inputs.tables.findings import Findings, shown

FORMAT = 1
LOSS_KEYS = ("scenarios", "events", "correlation", "covariance", "history")
TABLE_KEYS = ("lines", *LOSS_KEYS)
Path = Sequence[str | int]
#: Says where in the file a key is, as in "plan.toml, limit 2".
Locate = Callable[[Path], str]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if len(keyed := {snake(key): value for key, value in given.items()}) < len(given):
            raise ValueError("has the same key twice, in different spellings. Keep one")
        return keyed

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


def _delimiter(value: Any) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(value).casefold(), str(value))
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise ValueError('is not a delimiter. Write one mark, such as ";", or "tab"')
    return mark


class TableFile(Section):
    file: FileName
    sheet: Text | None = None
    columns: dict[str, Text] = {}
    filter: dict[str, Texts] = {}
    ignore: Texts = []
    names: Texts | None = None
    unit: Unit | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: Annotated[str, BeforeValidator(_delimiter)] | None = None
    encoding: Text | None = None


File = Annotated[TableFile, BeforeValidator(lambda value: value if isinstance(value, dict) else {"file": value})]


class Simulate(Section):
    years: Count = 100_000
    seed: Count = 1
    margins: Text = "lognormal"
    copula: Text = "gaussian"
    df: Number | None = None


def _simulate(value: Any) -> Any:
    return {"true": {}, "yes": {}, "false": None, "no": None}.get(snake(value), value)


class BookSection(Section):
    lines: File | None = None
    scenarios: File | None = None
    events: File | None = None
    correlation: File | None = None
    covariance: File | None = None
    history: File | None = None
    values: Annotated[Literal["losses", "loss_ratios", "profits"], Word] | None = None
    years: Count | None = None
    shrinkage: Rate | None = None
    repair: Flag = False
    simulate: Annotated[Simulate | None, BeforeValidator(_simulate)] = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in LOSS_KEYS if getattr(self, key)]
        if not sources:
            raise ValueError(f"names no losses. Give one of {listing(LOSS_KEYS, last='or')}")
        if len(sources) > 1 and sources != ["scenarios", "events"]:
            raise ValueError(f"has {listing(sources)}. Keep one: only scenarios and events go together")
        if self.lines is None and self.history is None:
            raise ValueError('has no lines. Add lines = "lines.csv", a table of each line and its premium')
        moments = ("correlation", "covariance")
        needs = {
            "values": ("scenarios",),
            "years": ("events", "scenarios"),
            "shrinkage": ("history",),
            "repair": moments,
            "simulate": (*moments, "history"),
        }
        for key, kinds in needs.items():
            value = getattr(self, key)
            if value is not None and value is not False and not set(kinds) & set(sources):
                raise ValueError(f"has '{key}', which goes only with {listing(kinds, last='or')}. Leave it out")
        return self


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
    inuring: Texts = []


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
    limit: Annotated[list[LimitEntry], BeforeValidator(listed)] = []
    cover: Annotated[list[CoverEntry], BeforeValidator(listed)] = []
    stress: Annotated[list[StressEntry], BeforeValidator(listed)] = []
    sweep: Annotated[list[SweepEntry], BeforeValidator(listed)] = []
    sampling: Sampling = Sampling.model_construct()
    pricing: dict[Annotated[str, Word], Annotated[Any, BeforeValidator(with_numbers)]] = {}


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
