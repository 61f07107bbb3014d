"""A user's own file, named as one of our packages, is pointed out and never run."""

import subprocess
import sys

import pytest


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("file", "named", "arguments"),
    [
        ("allocation.py", "allocation.py", ["-c", "import linemix as lm; lm.Book"]),
        ("optimiser.py", "optimiser.py", ["-c", "from linemix import optimise"]),
        ("frontiers/__init__.py", "frontiers", ["-c", "from linemix import load_plan"]),
        ("optimiser.py", "optimiser.py", ["-m", "linemix", "check", "plan.toml"]),
    ],
)
def test_the_file_in_the_way_is_named(tmp_path, file, named, arguments):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('It ran.')")
    ran = python(tmp_path, *arguments)
    assert (ran.returncode, ran.stdout) == (2 if "-m" in arguments else 1, "")
    assert f"{tmp_path / named} is in the way" in ran.stderr
    assert "Rename it" in ran.stderr


def test_a_script_can_be_in_its_own_way(tmp_path):
    (tmp_path / "allocation.py").write_text("import linemix as lm\nlm.Book")
    assert "allocation.py is in the way" in python(tmp_path, "allocation.py").stderr


def test_so_can_a_module_that_is_already_imported(tmp_path):
    (tmp_path / "allocation.py").write_text("")
    assert "allocation.py is in the way" in python(tmp_path, "-c", "import allocation, linemix; linemix.Book").stderr


def test_a_name_that_is_not_needed_and_a_folder_of_data_do_no_harm(tmp_path):
    (tmp_path / "frontiers.py").write_text("")
    (tmp_path / "allocation").mkdir()
    assert python(tmp_path, "-c", "import linemix as lm; print(lm.Limit('risk', max=5).max)").stdout == "5\n"
