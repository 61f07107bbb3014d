"""Risk measures as they are printed. Text alone needs this too, so it stands apart from matplotlib."""

_NAMES = {"tvar": "TVaR", "xtvar": "XTVaR", "var": "VaR", "sd": "SD", "semisd": "semi-SD", "wang": "Wang", "ph": "PH",
          "epd": "EPD", "solvency2": "Solvency II"}  # fmt: skip


def measure_name(measure: str) -> str:
    """``tvar 99%`` as TVaR 99%."""
    name, space, rest = measure.partition(" ")
    return _NAMES.get(name, name) + space + rest
