"""A plan in TOML, as Notepad and Word leave it: any encoding, curly quotation marks, Windows paths."""

import json
import math
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from linemix.inputs.plan import schema
from linemix.inputs.settings.values import listed
from linemix.inputs.sources.registry import TABLE_KEYS
from linemix.inputs.tables.capacity import MOST_PLAN_BYTES
from linemix.inputs.tables.encodings import detect_encoding
from linemix.inputs.tables.findings import Findings, shown

_PATH = re.compile(rf'(\b(?:file|listing|{"|".join(TABLE_KEYS)})\s*=\s*")([^"\n]*\\[^"\n]*)(?=")', re.IGNORECASE)
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4})*")
_TYPESET = str.maketrans("“”„‘’\u00a0−", '"""\'\' -')


def read_toml(path: Path, findings: Findings) -> dict[str, Any]:
    if path.stat().st_size > MOST_PLAN_BYTES:
        findings.refuse(
            f"A plan may be {MOST_PLAN_BYTES >> 20} MiB, and this is larger. "
            "If it is a table of losses, start a plan around it with 'linemix init'."
        )
    content = path.read_bytes()
    try:
        text = content.decode(detect_encoding(content, findings))
    except UnicodeError:
        findings.refuse("It is not all in one encoding. Save it as UTF-8.")
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    try:
        return _parse(text)
    except RecursionError:
        findings.refuse("Its lists or tables are nested too deeply to be a plan.")
    except ValueError as error:
        with suppress(ValueError, RecursionError):
            document = _parse(text.translate(_TYPESET))
            findings.note("Curly quotation marks and other typeset characters were read as plain ones.")
            return document
        findings.refuse(f"It is not valid TOML. {error}.{_advice(path, text, str(error))}")


def _parse(text: str) -> dict[str, Any]:
    # To TOML, the backslash in "data\\new.csv" would start a line break.
    def literal(found: re.Match[str]) -> str:
        return found[0] if _ESCAPED.fullmatch(found[2]) else found[1] + found[2].replace("\\", "\\\\")

    return tomllib.loads(_PATH.sub(literal, text))


def _advice(path: Path, text: str, error: str) -> str:
    if path.suffix.casefold() in (".csv", ".tsv", ".gz"):
        return " If it is a table of losses, start a plan around it with 'linemix init'."
    if (found := re.search(r"line (\d+)", error)) is None:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    if "twice" in error or "overwrite" in error:
        return f" The line is: {shown(line)}. A key may stand once, and tables that repeat are written [[limit]]."
    return f' The line is: {shown(line)}. Text and percentages go in quotation marks, as in "15%"; numbers as 1200.5.'


def as_value(value: Any) -> str:
    """A value as TOML has it, on one line."""
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"\w+", key, re.ASCII) else as_value(key) for key in value]
        pairs = [f"{key} = {as_value(item)}" for key, item in zip(keys, value.values(), strict=True)]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_value, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def as_lines(settings: dict[str, Any]) -> Iterator[str]:
    """A plan's keys and tables as TOML, with ``[book]`` as its first table."""

    def is_table(value: Any) -> bool:
        return bool(value) and all(isinstance(each, dict) for each in listed(value))

    yield from (f"{key} = {as_value(value)}" for key, value in settings.items() if not is_table(value))
    for key in sorted(filter(lambda key: is_table(settings[key]), settings), key=lambda key: key != "book"):
        for table in listed(settings[key]):
            yield f"\n[[{key}]]" if isinstance(settings[key], list) else f"\n[{key}]"
            yield from (as_value({name: value})[2:-2] for name, value in table.items())


def locate(name: str, path: schema.Path) -> str:
    if len(path) > 1 and isinstance(path[1], int):
        return f"{name}, [[{path[0]}]] number {path[1] + 1}"
    if len(path) > 2 and isinstance(path[2], int):
        return f"{name}, [{path[0]}], {path[1]}{f' number {path[2] + 1}' if path[2] else ''}"
    return f"{name}, [{'.'.join(map(str, path[:2] if len(path) > 2 else path[:1]))}]" if len(path) > 1 else name
