"""The papers' case files: every figure in a case must be worked out, and must match."""

import json
from pathlib import Path

import numpy as np


def load(paper):
    path = Path(__file__).parent / "allocation" / "papers" / "cases" / f"{paper}.json"
    return {case["id"]: case for case in json.loads(path.read_text(encoding="utf-8"))}


def assert_reproduced(case, figures, *, margin=0.0, beyond=()):
    """``figures`` holds each recomputed figure of the case but those named ``beyond``, and any derived ones."""
    entries = case["expected"] | case["not_reproduced"]
    wanted = {key: entry["recomputed"] for key, entry in entries.items() if entry["recomputed"] is not None}
    assert wanted.keys() - figures.keys() == set(beyond), "some recomputed figures are not worked out"
    derived = case.get("derived", {})
    assert figures.keys() <= wanted.keys() | derived.keys(), "some figures are compared with nothing"
    for key, figure in figures.items():
        expected = wanted[key] if key in wanted else derived[key]
        np.testing.assert_allclose(np.asarray(figure, dtype=float), expected, rtol=1e-9, atol=margin, err_msg=key)
