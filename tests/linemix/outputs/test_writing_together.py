"""Runs that share a folder, or are stopped while they write."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from allocation.core.errors import InputError
from linemix.outputs import locking
from linemix.outputs.writing import write_files

NAMES = ("report.html", "results.xlsx", "results.json")
#: A command that stops between its first file and its second, until it is sent a line.
PAUSING = f"""
import signal, sys
from pathlib import Path
from linemix.cli import app, main, process
from linemix.outputs.writing import write_files
signal.signal(signal.SIGINT, signal.default_int_handler)
process._GRACE = 0
replace = Path.replace
def pausing(path, target):
    if target.name == "results.xlsx":
        print("halfway", flush=True)
        sys.stdin.readline()
    return replace(path, target)
Path.replace = pausing
@app.command()
def write(folder: Path):
    write_files({{folder / name: b"other" for name in {NAMES}}})
main()
"""


def write(folder, content):
    write_files({folder / name: content for name in NAMES})


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def halfway(tmp_path):
    write(tmp_path, b"old")
    command = [sys.executable, "-c", PAUSING, "write", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        try:
            assert job.stdout.readline() == "halfway\n"
            yield job
        finally:
            job.kill()


def test_a_second_run_waits_its_turn(tmp_path, halfway):
    with ThreadPoolExecutor() as pool:
        second = pool.submit(write, tmp_path, b"mine")
        try:
            with pytest.raises(TimeoutError):
                second.result(0.3)
        finally:
            halfway.communicate("\n", 60)
        second.result()
    assert halfway.returncode == 0
    assert held(tmp_path) == dict.fromkeys(NAMES, b"mine")


def test_it_does_not_wait_for_ever(tmp_path, halfway, monkeypatch):
    monkeypatch.setattr(locking, "_PATIENCE", 0)
    with pytest.raises(InputError, match="Another run is still writing"):
        write(tmp_path, b"mine")
    halfway.communicate("\n", 60)
    assert held(tmp_path) == dict.fromkeys(NAMES, b"other")


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these to one process")
@pytest.mark.parametrize(("name", "code"), [("SIGTERM", -15), ("SIGINT", 130)])
def test_a_signal_waits_for_the_whole_set(tmp_path, halfway, name, code):
    halfway.send_signal(getattr(signal, name))
    with pytest.raises(subprocess.TimeoutExpired):
        halfway.wait(0.3)
    halfway.communicate("\n", 60)
    assert halfway.returncode == code
    assert held(tmp_path) == dict.fromkeys(NAMES, b"other")


def test_the_next_run_tidies_up_after_a_killed_one(tmp_path, halfway):
    halfway.kill()
    halfway.wait()
    (tmp_path / ".report.html.mine.old").write_bytes(b"kept")
    write(tmp_path, b"mine")
    assert held(tmp_path) == dict.fromkeys(NAMES, b"mine") | {".report.html.mine.old": b"kept"}


def test_one_folder_by_two_names_and_the_programs_own_handler(tmp_path):
    before = signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)
    write_files({tmp_path / "a": b"1", tmp_path / ".." / tmp_path.name / "b": b"2"})
    assert held(tmp_path) == {"a": b"1", "b": b"2"}
    assert (signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)) == before
