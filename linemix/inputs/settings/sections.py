"""A table of keys and values in a plan, and the one that names a file."""

from collections.abc import Collection
from inspect import signature
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, create_model, model_validator

from allocation.core.settings import InAFile, declared, parts_of
from linemix.inputs.settings.values import FileName, Text, Texts, Unit, as_written, listed, snake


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
        return {key: value for key, value in self if key in self.model_fields_set}


def section_of(owner: Any, *, base: Any = Section, only: Collection[str] | None = None, required: bool = True) -> Any:
    """The plan's table for the settings of a dataclass or a function, after any that the ``base`` has."""
    keys: dict[str, Any] = {}
    for name, parameter in signature(owner).parameters.items():
        if name in declared(owner) and name not in base.model_fields and (only is None or name in only):
            default = parameter.default
            if default is parameter.empty:
                default = ... if required else None
            kind = declared(owner)[name]
            keys[name] = (File | None if InAFile() in parts_of(kind) else as_written(kind)), default
    return create_model(owner.__name__, __base__=base, **keys)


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


class ModelFile(TableFile):
    """A table of rates or a curve, which may leave its line and its peril to the plan."""

    line: Text | None = None
    peril: Text | None = None


_NAMED = BeforeValidator(lambda value: value if isinstance(value, dict) else {"file": value})
File = Annotated[TableFile, _NAMED]
ModelFiles = Annotated[list[Annotated[ModelFile, _NAMED]], BeforeValidator(listed)]
