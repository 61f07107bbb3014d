import pytest

from linemix.report.printing import print_table
from linemix.report.table import Column, Row, Table, alike


@pytest.mark.parametrize("ruled", [True, False])
def test_figures_that_do_not_fit_continue_underneath_beside_their_names(ruled, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    figures = [f"{place},234,567.8" for place in range(1, 6)]
    columns = [Column("Line"), *alike("money", *"ABCDE")]
    print_table(Table("Wide", "Wide", columns, [Row(["[b]\x1bMotor", *figures])], ["A note."]), ruled=ruled)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[2:] for line in lines if line.startswith("[b] Motor")] == [
        figures[:2],
        figures[2:4],
        figures[4:],
    ]
    assert max(map(len, lines)) <= 40
    assert any(line.startswith("---") for line in lines) == ruled
    assert lines[-1] == "A note."
