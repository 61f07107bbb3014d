"""Saving a calibration as JSON, and opening it again. The file is data only: nothing in it is ever run."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.records import plain
from allocation.pricing.calibration import Calibrated, Calibration
from allocation.pricing.floors import Floor
from allocation.pricing.formulas import FORMULAS, Moments
from linemix.outputs.writing import write_files
from linemix.version import __version__

T = TypeVar("T")
FORMAT = 1
KIND = "linemix calibration"


def save_calibration(calibration: Calibration, path: str | PathLike[str]) -> None:
    """Write a calibration as JSON, with its format, its parameters and what it was calibrated to.

    Parameters
    ----------
    calibration : Calibration
        From ``calibrate``.
    path : str or path-like
        The file to write. One that is already there is replaced.
    """
    write_files({Path(path): calibration_bytes(calibration)})


def calibration_bytes(calibration: Calibration) -> bytes:
    methods = {
        name: {
            "parameters": plain(method.parameters),
            "floor": method.floor and _terms(method.floor),
            "formula": {"kind": method.formula.kind, **_terms(method.formula)},
        }
        for name, method in calibration.methods.items()
    }
    head = {"format": FORMAT, "kind": KIND, "linemix": __version__, "basis": calibration.basis}
    tail = {
        "warnings": calibration.warnings,
        "scenarios": calibration.scenarios,
        "probability": calibration.probability,
    }
    # A line an entry: the long lists of figures by scenario would bury the rest if each figure had its own.
    entries = ",\n".join([*_entries(head | tail), '"methods": {\n' + ",\n".join(_entries(methods)) + "\n}"])
    return f"{{\n{entries}\n}}\n".encode()


def _terms(part: Any) -> dict[str, Any]:
    return {field.name: getattr(part, field.name) for field in fields(part)}


def _entries(document: Mapping[str, Any]) -> Iterable[str]:
    for key, value in document.items():
        yield f"{json.dumps(key)}: {json.dumps(value, allow_nan=False, default=lambda numbers: numbers.tolist())}"


def load_calibration(path: str | PathLike[str]) -> Calibration:
    """Open a calibration that ``save_calibration`` or ``linemix price --save`` wrote.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Calibration
        The fitted methods, for ``quote``.

    Raises
    ------
    InputError
        If the file is missing, is damaged, or is not a calibration of this format.

    Examples
    --------
    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> lm.save_calibration(lm.calibrate(book, method="mean", cost_of_capital=0.25), "rates.json")
    >>> lm.load_calibration("rates.json").basis["cost_of_capital"]
    0.25
    """
    remedy = "Make one with: linemix price PLAN --save FILE"
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. It should be a calibration. {remedy}")
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{path} is not a calibration, or is only part of one. {remedy}")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path} is a calibration of format {document.get('format')}, and this linemix reads format {FORMAT}. "
            "Upgrade linemix, or calibrate again."
        )
    try:
        return _calibration(document)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {fault}. {remedy}") from None


def _calibration(document: dict[str, Any]) -> Calibration:
    count, methods = document["scenarios"], {}
    if not (count is None or (isinstance(count, int) and count > 0)) or not document["methods"]:
        raise ValueError("it has no methods, or no count of scenarios")
    for name, saved in document["methods"].items():
        formula = _built(FORMULAS[saved["formula"]["kind"]], saved["formula"], count)
        if isinstance(formula, Moments) and formula.joint and count and formula.totals is None:
            raise ValueError(f"{name} has no totals")
        if not 0 < getattr(formula, "level", 0.5) < 1 or getattr(formula, "ratio", 0) < 0:
            raise ValueError(f"the level or ratio of {name} is out of range")
        floor = None if saved["floor"] is None else _built(Floor, saved["floor"], count)
        parameters = {key: _parameter(value) for key, value in saved["parameters"].items()}
        methods[name] = Calibrated(formula, parameters, floor)
    probability = _value("probability", Floats | None, document["probability"], count)
    if probability is not None and ((probability < 0).any() or abs(probability.sum() - 1) > 1e-9):
        raise ValueError("its probabilities do not add up to 1")
    return Calibration(methods, dict(document["basis"]), count, probability, tuple(map(str, document["warnings"])))


def _parameter(value: Any) -> float | str:
    return math.nan if value is None else value if isinstance(value, str | int) else float(value)


def _built(kind: type[T], saved: Mapping[str, Any], count: int | None) -> T:
    terms = fields(kind)  # type: ignore[arg-type]
    return kind(**{term.name: _value(term.name, term.type, saved[term.name], count) for term in terms})


def _value(name: str, kind: object, saved: Any, count: int | None) -> Any:
    if kind in (str, bool):
        if type(saved) is not kind:
            raise ValueError(f"'{name}' is of the wrong type")
        return saved
    if saved is None and kind == Floats | None:
        return None
    numbers = np.array(saved, dtype=np.float64)
    listed = kind == tuple[float, ...]
    if (
        numbers.shape != (() if kind is float else (numbers.size if listed else count,))
        or not np.isfinite(numbers).all()
    ):
        raise ValueError(f"'{name}' does not hold the figures that it should")
    return float(numbers) if kind is float else tuple(numbers.tolist()) if listed else numbers
