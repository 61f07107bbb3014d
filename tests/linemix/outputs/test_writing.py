from pathlib import Path

import pytest

from allocation.core.errors import InputError
from linemix.outputs.writing import write_files


@pytest.fixture
def earlier(tmp_path):
    for name in ("report.html", "results.xlsx"):
        (tmp_path / name).write_bytes(b"old")
    return {tmp_path / name: b"new" for name in ("report.html", "frontier.png", "results.xlsx")}


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_are_replaced_and_nothing_else_is_left(tmp_path, earlier):
    write_files(earlier)
    assert held(tmp_path) == {path.name: b"new" for path in earlier}


@pytest.mark.parametrize(("fault", "raised"), [(PermissionError, InputError), (KeyboardInterrupt, KeyboardInterrupt)])
def test_a_failure_at_the_last_file_puts_the_others_back(tmp_path, earlier, monkeypatch, fault, raised):
    before, replace = held(tmp_path), Path.replace

    def refusing(path, target):
        if target.name == "results.xlsx":
            raise fault
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(raised) as caught:
        write_files(earlier)
    assert held(tmp_path) == before
    assert ("open in Excel" in str(caught.value)) == (fault is PermissionError)


@pytest.mark.parametrize("marker", ["~$results.xlsx", ".~lock.results.xlsx#"])
def test_an_open_workbook_is_named(tmp_path, earlier, marker):
    (tmp_path / marker).touch()
    before = held(tmp_path)
    with pytest.raises(InputError, match=r"results\.xlsx is open in Excel"):
        write_files(earlier)
    assert held(tmp_path) == before


def test_an_input_is_never_written_over(tmp_path, earlier):
    with pytest.raises(InputError, match="one of the inputs"):
        write_files(earlier, [tmp_path / ".." / tmp_path.name / "results.xlsx"])
    assert set(held(tmp_path).values()) == {b"old"}


def test_a_file_or_folder_in_the_way(tmp_path, earlier):
    with pytest.raises(InputError, match="a folder is needed"):
        write_files({tmp_path / "report.html" / "inner" / "x": b""})
    (tmp_path / "frontier.png").mkdir()
    with pytest.raises(InputError, match="not a file"):
        write_files(earlier)
