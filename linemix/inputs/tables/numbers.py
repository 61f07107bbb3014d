"""Numbers as people type them: ``25%``, ``$1,200``, ``1 200,50``, ``(300)``, and a dash for zero."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from allocation.core.arrays import Floats, Mask

#: Follows a workbook's true number in a column that also has text, so that the text's decimal mark never applies to it.
STORED = "\x01"
#: Follows it instead where the cell is formatted as a percentage, and so holds 30% as 0.3.
STORED_PERCENT = "\x02"
UNCALCULATED = "a formula with no saved value"
_STORED_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
_SHEET_ERROR = re.compile(rf"#(?:[A-ZÀ-ÿ/0_]{{2,}}[!?]|N/[AD]|N[VB]|#+)|Err:\d+|{UNCALCULATED}")
_SPACE = r"[\s\x{a0}\x{2007}\x{2009}\x{202f}\x{200b}\x{feff}]+"
_CURRENCY = r"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[£€¥₹₩]|USD|GBP|EUR|CHF|JPY|AUD|CAD|NZD|SEK|NOK|DKK|ZAR|INR|PLN|kr\.?|zł"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_NUMERIC = re.compile(rf"[\s(+\-−–]*(?:{_CURRENCY})?[\s(+\-]*[.,]?\d[\d.,'’\s]*{_EXPONENT}[\s%)\-]*(?:{_CURRENCY})?")


def _grammar(point: str, group: str) -> str:
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in (group, " ", "'’"))
    return rf"^-?(?:(?:{grouped}{indian})(?:[{point}]\d*)?|(?:\d+(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT})$"


def is_sheet_error(cell: str) -> bool:
    return _SHEET_ERROR.fullmatch(cell) is not None


def as_shown(cell: str) -> str:
    """A cell's text without the mark of a workbook's number."""
    if re.fullmatch(_STORED_NUMBER + STORED_PERCENT, cell):
        return f"{100 * float(cell[:-1]):.12g}%"
    return cell.removesuffix(STORED)


def looks_numeric(cell: str) -> bool:
    return len(cell) < 64 and _NUMERIC.fullmatch(cell) is not None


@dataclass(frozen=True, eq=False)
class Readings:
    """A column's cells with a point as the decimal mark, and with a comma. NaN marks what is no number that way."""

    point: Floats
    comma: Floats
    percent: Mask
    currencies: frozenset[str] = frozenset()

    @property
    def two_ways(self) -> Mask:
        return np.asarray(np.abs(self.point - self.comma) > 0)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        point, comma = np.isnan(self.point), np.isnan(self.comma)
        return {mark for mark, proof in ((".", comma & ~point), (",", point & ~comma)) if proof.any()}

    def under(self, mark: str) -> Floats:
        return self.point if mark == "." else self.comma


def matches(text: pa.Array, pattern: str) -> Mask:
    found = pc.fill_null(pc.match_substring_regex(text, pattern), False)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def _replaced(text: pa.Array, pattern: str, replacement: str) -> pa.Array:
    """Matching is far quicker than replacing, and most columns need few of the replacements."""
    return pc.replace_substring_regex(text, pattern, replacement) if matches(text, pattern).any() else text


def read_numbers(text: pa.Array) -> Readings:
    percent = pc.ends_with(text, STORED_PERCENT)
    if not pc.any(percent).as_py() and not pc.any(pc.ends_with(text, STORED)).as_py():
        return _typed(text)
    stored = matches(text, rf"^{_STORED_NUMBER}[{STORED}{STORED_PERCENT}]$")
    if stored.all():
        readings = Readings(np.empty(len(text)), np.empty(len(text)), np.empty(len(text), dtype=bool))
    else:
        readings = _typed(pc.if_else(stored, None, text))
    numbers = pc.cast(pc.utf8_rtrim(text.filter(stored), STORED + STORED_PERCENT), pa.float64())
    readings.point[stored] = readings.comma[stored] = numbers.to_numpy(zero_copy_only=False)
    readings.percent[stored] = percent.filter(stored).to_numpy(zero_copy_only=False)
    return readings


def _typed(text: pa.Array) -> Readings:
    text = pc.utf8_trim_whitespace(text)
    percent, pointed = np.zeros((2, len(text)), dtype=bool)
    currencies: frozenset[str] = frozenset()
    if (sign := _only_sign(text)) is not None:
        if sign:
            bare = pc.replace_substring(text, sign, "")
            signed = pc.fill_null(pc.not_equal(bare, text), False).to_numpy(zero_copy_only=False)
            text, currencies = bare, frozenset(sign) - {"%"}
            percent, pointed = signed & (sign == "%"), signed & (sign in "$£")
    elif matches(text, r"^[^\d.-]|[^\d.,eE+-]|-$").any():
        # Only the full-width digits of East Asian keyboards: a superscript is a footnote mark, not a digit.
        if (wide := matches(text, r"^[ -~\x{3000}]*[\x{ff01}-\x{ffe6}][ -~\x{3000}\x{ff01}-\x{ffe6}]*$")).any():
            text = pc.if_else(wide, pc.utf8_normalize(text, "NFKC"), text)
        text = _replaced(_replaced(text, _SPACE, " "), "[−–—‒]", "-")
        text = _replaced(text, r"""^'|^="(.*)"$""", r"\1")
        percent, pointed = matches(text, "%"), matches(text, r"^[^\dR]*[$£¥]")
        if matches(text, _CURRENCY).any():
            found = pc.struct_field(pc.extract_regex(text, f"(?P<sign>{_CURRENCY})"), "sign")
            currencies = frozenset(pc.unique(found).drop_null().to_pylist())
        text = _bare(text)
    point, comma = _read(text, ".", ","), _read(text, ",", ".")
    two_ways = np.abs(point - comma) > 0
    if two_ways.any():
        # Nobody means thousands of per cent, and those who write $ or £ before a figure use a decimal point.
        point_is_larger = np.abs(point) > np.abs(comma)
        comma[two_ways & np.where(percent, ~point_is_larger, pointed)] = np.nan
        point[two_ways & percent & point_is_larger] = np.nan
    point[percent] /= 100
    comma[percent] /= 100
    return Readings(point, comma, percent, currencies)


def _only_sign(text: pa.Array) -> str | None:
    """The one sign, or none, that the figures of a regular column carry. Such a column needs no other cleaning."""
    start = "".join(text[:20].drop_null().to_pylist())
    sign = next((sign for sign in "$£€%" if sign in start), "")
    optional = f"{re.escape(sign)}?" if sign else ""
    form = r"^-?\d[\d.,]*%?$" if sign == "%" else rf"^-?{optional}\d[\d.,]*$"
    return sign if matches(text, form).sum() == len(text) - text.null_count else None


def _bare(text: pa.Array) -> pa.Array:
    """Just a minus sign and the digits with their marks."""
    for pattern, replacement in (
        (rf"^([ (+-]*)(?:{_CURRENCY}) ?([^%]*)$|^([^%]*?) ?(?:{_CURRENCY})([ )]*)$", r"\1\2\3\4"),
        (r" ?%( ?\))? ?$", r"\1"),
        (r"^ ?\( ?([\d.,].*?) ?\) ?$|^ ?([\d.,].*?) ?- ?$|^ ?- ([\d.,].*)$", r"-\1\2\3"),
        (r"^ ?-{1,3} ?$", "0"),
        (r"^ ?\+ ?([\d.,])", r"\1"),
    ):
        text = _replaced(text, pattern, replacement)
    return pc.utf8_trim_whitespace(text)


def _read(text: pa.Array, point: str, group: str) -> Floats:
    values = np.full(len(text), np.nan)
    fits = matches(text, _grammar(point, group))
    if fits.any():
        digits = text if fits.all() else text.filter(fits)
        digits = _replaced(pc.replace_substring(digits, group, ""), "[ '’]", "")
        digits = digits if point == "." else pc.replace_substring(digits, ",", ".")
        values[fits] = pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)
        values[np.isinf(values)] = np.nan
    return values


def read_number(text: str) -> float:
    """One typed figure, such as a plan's ``"15%"``. A ValueError says why it is none."""
    readings = read_numbers(pa.array([text], pa.string()))
    point, comma = float(readings.point[0]), float(readings.comma[0])
    if readings.two_ways[0]:
        raise ValueError(f"could be {point:g} or {comma:g}. Write it as a plain number")
    if np.isnan(point) and np.isnan(comma):
        raise ValueError("is not a number")
    return comma if np.isnan(point) else point
