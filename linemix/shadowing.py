"""The packages behind linemix have everyday names, which a user's own file can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("allocation", "optimiser", "frontiers")


def require_ours(package: str) -> None:
    """Refuse a file that would be imported in the package's place, without running it."""
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    if spec is None or spec.origin is None:
        return
    found = Path(spec.origin)
    if found.parent.resolve() != (Path(__file__).parents[1] / package).resolve():
        raise ImportError(
            f"{found.parent if found.stem == '__init__' else found} is in the way: Python imports it in place of "
            f"linemix's own package '{package}'. Rename it, and start Python again.",
            name=package,
        )
