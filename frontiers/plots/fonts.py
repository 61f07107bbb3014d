"""Installed fonts for names in other scripts, and a warning where there is none."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from matplotlib.font_manager import fontManager, get_font

from allocation.core.wording import listing

FONT = "DejaVu Sans"
_WIDE_FONTS = ("Noto Sans CJK", "Microsoft YaHei", "Yu Gothic", "Malgun", "PingFang", "Hiragino", "Noto Sans", "Segoe")


@cache
def font_for(character: str) -> str | None:
    return next((name for name, path in _fonts() if get_font(path).get_char_index(ord(character))), None)


@cache
def _fonts() -> list[tuple[str, str]]:
    """One file of each installed family, likeliest first. The Last Resort font has only placeholders."""
    upright = sorted((font.name, font.fname) for font in fontManager.ttflist if font.style == "normal")
    # matplotlib's list of fonts is cached on disk, and may name some that have since been removed.
    usable = {
        name: path for name, path in upright if Path(path).is_file() and not re.search("Last ?Resort|Emoji", name)
    }
    return sorted(usable.items(), key=lambda font: (font[0] != FONT, not font[0].startswith(_WIDE_FONTS)))


def font_warnings(names: Iterable[str | None]) -> list[str]:
    """A warning of the names that a picture would show with empty boxes, if there are any."""
    lacking = [f"'{name}'" for name in dict.fromkeys(names) if name and not all(map(_drawable, name))]
    if not lacking:
        return []
    return [
        f"No installed font can draw {listing(lacking)}, so PNG pictures show boxes for some characters. The figures "
        "are not affected. Use another name, or install a font for that script, such as one of the Noto family, and "
        "delete the fontlist file in matplotlib's cache folder so that it is found."
    ]


def _drawable(character: str) -> bool:
    # Control characters, joiners and the like have no shape of their own.
    shapeless = unicodedata.category(character) in ("Cc", "Cf", "Cs")
    return character.isascii() or shapeless or font_for(character) is not None
