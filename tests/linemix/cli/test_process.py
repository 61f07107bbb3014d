"""What only a real process shows."""

import os
import signal
import subprocess
import sys

import pytest

from tests.runs import awkward_plan


def test_help_loads_nothing_heavy():
    script = """
import sys
from linemix.cli import app
for command in ([], *([each.callback.__name__] for each in app.registered_commands)):
    try:
        app([*command, "--help"])
    except SystemExit as ended:
        assert not ended.code
heavy = ("numpy", "pandas", "cvxpy", "highspy", "clarabel", "matplotlib")
print("loaded:", [name for name in heavy if name in sys.modules])
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "--time-limit" in shown
    assert shown.endswith("loaded: []\n")


def test_a_windows_code_page_stops_nothing(tmp_path):
    command = [sys.executable, "-m", "linemix", "optimise", awkward_plan(tmp_path)]
    ended = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp437"}, check=False)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert b"US$ 5m $" in ended.stdout


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process alone")
@pytest.mark.parametrize(
    "work", ["time.sleep(600)", "hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"], ids=["python", "compiled"]
)
def test_ctrl_c_ends_even_compiled_work(work):
    script = f"""
import hashlib, signal, sys, time
from linemix.cli import app, main
signal.signal(signal.SIGINT, signal.default_int_handler)
@app.command()
def busy():
    print("started", flush=True)
    {work}
main()
"""
    with subprocess.Popen(
        [sys.executable, "-c", script, "busy"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as job:
        try:
            job.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                job.wait(0.2)
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 130
            assert b"Traceback" not in job.stderr.read()
        finally:
            job.kill()
