import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "examples" / "papers"
PRINTED = {
    "giro": ["39.315", "29.67"],
    "gogol": ["98.5%", "103.8%", "load 1.28"],
    "insco": ["44.4", "24.159", "13.739", "20.819"],
    "mango": ["-7,036", "103,305"],
    "myers_read": ["0.0184%", "2.81", "0.15"],
    "vaughn": ["113.29", "95.70", "139.86", "14.55"],
}


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.py")), ids=lambda script: script.stem)
def test_each_script_prints_its_papers_figures(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert [figure for figure in PRINTED[script.stem] if figure not in printed] == []
