"""Which encoding a text file is in."""

import codecs

from linemix.inputs.tables.findings import Findings, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950"]


def detect_encoding(sample: bytes, findings: Findings, stated: str | None = None) -> str:
    """From the file's own mark, else as the plan states, else from a sample that may end in mid-character."""
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    if stated is not None:
        try:
            "".encode(stated)
        except (LookupError, ValueError):
            findings.refuse(f"'{shown(stated)}' is not an encoding. Use a name such as 'utf-8' or 'cp1252'.")
        return stated
    even, odd = sample[:2000:2].count(0), sample[1:2000:2].count(0)
    if max(even, odd) > len(sample[:2000]) / 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in sample.rstrip(b"\0"):
        findings.refuse("It is not text, a workbook, Parquet or .npy. Save it as CSV or xlsx.")
    if _decodes(sample, "utf-8"):
        return "utf-8"
    text = sample.decode(errors="replace")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * text.count("\ufffd"):
        around = text[max(0, text.index("\ufffd") - 20) :]
        findings.refuse(f"It is UTF-8 but for a stray byte, at '{shown(around, 40)}'. Retype that, and save it again.")
    encoding = _code_page(sample)
    findings.warn(
        f"It is not UTF-8, and was read as the Windows code page {encoding}. "
        "If names look wrong, save it as UTF-8 or state its encoding."
    )
    return encoding


def _decodes(sample: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return False
    return True


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    foreign = b"\n".join(line for line in sample.splitlines() if not line.isascii())[:100_000]
    # A few accents among Latin letters are too little for a detector to go on, and are nearly always Western.
    shapes = foreign.translate(bytes(ord("x") if byte > 127 else ord(" ") for byte in range(256)))
    if b"xxx" not in shapes and _decodes(foreign, "cp1252") and not set(foreign) & set(b"\xb3\xb9\x9f\xaf"):
        return "cp1252"
    guess = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252" if _decodes(foreign, "cp1252") else "latin-1"
