"""Forking is left to a fresh process, as the command line is: pytest's own may have threads that it does not know."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
SCRIPT = """
import json, os, signal, time
from allocation.core.parallel import Cores, spread, working_on

home = os.getpid()

def task(fault):
    def one(number):
        time.sleep(0.02)
        if os.getpid() != home and fault == "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        if number == 9 and fault == "raises":
            raise ValueError("task 9")
        return number**2, os.getpid() == home
    return one

found, chores = {}, []
with working_on(Cores(chores=[lambda: chores.append(os.getpid() == home)])):
    for fault in ("none", "killed", "raises"):
        try:
            found[fault] = spread("Squaring", task(fault), 20)
        except ValueError as error:
            found[fault] = str(error)
print(json.dumps([found, chores]))
"""
ASIDE = """
import json, os, signal, time
from allocation.core.parallel import Cores, aside, spread, working_on

home = os.getpid()

def work(fault):
    if os.getpid() != home and fault == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "raises":
        raise ValueError("it failed")
    return sum(spread("Inside", lambda number: number, 5, slow=True)), os.getpid() == home

found = {}
with working_on(Cores()):
    for fault in ("none", "killed", "raises"):
        with aside("Adding", lambda: work(fault)) as fetch:
            meanwhile = spread("Meanwhile", lambda number: number, 3, slow=True)
            try:
                found[fault] = [meanwhile, *fetch()]
            except ValueError as error:
                found[fault] = str(error)
    with aside("Never fetched", lambda: time.sleep(1000)):
        pass
print(json.dumps(found))
"""
WAITING = """
import json, os, time
from allocation.core.parallel import Cores, aside, spread, working_on

home = os.getpid()

def task(number):
    time.sleep(0.02)
    return number, os.getpid() == home

with working_on(Cores(most=2)):
    with aside("Never done", lambda: time.sleep(1000)):
        beside = spread("Beside it", task, 20, together=3)
    with aside("Soon done", lambda: "done") as fetch:
        after = spread("After it", task, 60, together=3)
        print(json.dumps([beside, after, fetch()]))
"""
ORPHAN = """
import os, time
from allocation.core.parallel import Cores, aside, working_on
from allocation.core.progress import checkpoint

def work():
    for _ in range(3000):
        checkpoint()
        time.sleep(0.01)
    print("It worked on to the end.", flush=True)

with working_on(Cores()), aside("Working", work), aside("Sending more than a pipe holds", lambda: bytes(10**7)):
    time.sleep(0.3)
    os._exit(0)
"""
forks = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores on Linux"
)


def python(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    ).stdout


@forks
def test_answers_come_in_order_whatever_befalls_a_process():
    found, chores = json.loads(python("-c", SCRIPT))
    squares = [number**2 for number in range(20)]
    assert [[square for square, _ in found[fault]] for fault in ("none", "killed")] == [squares, squares]
    assert [{at_home for _, at_home in found[fault]} for fault in ("none", "killed")] == [{True, False}, {True}]
    assert (found["raises"], chores) == ("task 9", [True])


@forks
def test_work_set_aside_is_done_elsewhere_or_else_here_and_never_outlasts_its_block():
    assert json.loads(python("-c", ASIDE)) == {
        "none": [[0, 1, 2], 10, False],
        "killed": [[0, 1, 2], 10, True],
        "raises": "it failed",
    }


@forks
def test_work_set_aside_keeps_its_core_until_it_is_done_and_runs_stay_together():
    beside, after, fetched = json.loads(python("-c", WAITING))
    assert beside == [[number, True] for number in range(20)]
    assert ([number for number, _ in after], fetched) == (list(range(60)), "done")
    runs = {tuple(at_home for _, at_home in after[first : first + 3]) for first in range(0, 60, 3)}
    assert runs == {(True,) * 3, (False,) * 3}


@forks
def test_work_set_aside_stops_when_its_parent_is_gone():
    assert python("-c", ORPHAN) == ""


@forks
def test_a_run_writes_the_same_files_on_any_number_of_cores(tmp_path):
    plan = ROOT / "examples" / "schedule_p" / "plan.toml"
    for cores in "12":
        python("-m", "linemix", "run", str(plan), "--points", "4", "--out", str(tmp_path / cores), LINEMIX_CORES=cores)
    for name in ("results.json", "results.xlsx", "report.html", "frontier.png"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes(), name
