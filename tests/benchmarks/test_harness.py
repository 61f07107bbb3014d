from dataclasses import replace

import numpy as np
import pytest

from benchmarks import ours
from benchmarks.__main__ import main
from benchmarks.peers import Given, textbook
from benchmarks.problems import OURS, PROBLEMS, Data, Problem, generate, or_library
from benchmarks.report import TARGETS, judge
from benchmarks.running import saved_results
from benchmarks.scoring import risk_limit, score

BOOK = Data(np.array([10.0, 10]), np.array([[0.0, 0], [0, 0], [0, 28], [36, 0]]))


def test_scores_by_hand():
    problem = Problem("", level=0.75, risk_cap=1.25, scale=(0, 2))
    scored = score(problem, BOOK, np.array([0.5, 1.5]))
    assert (scored.profit, scored.risk, scored.breach) == pytest.approx((5, 22, 0.1))
    assert score(problem, BOOK, np.array([1, 1.1])).breach == pytest.approx(0.05)
    assert score(replace(problem, most_lines=1), BOOK, np.ones(2)).breach == 1


def test_a_mix_off_the_frontier_shows_its_excess():
    data = Data(np.ones(2), np.diag([1.0, 4]), np.full(2, 0.9))
    assert score(PROBLEMS["port5"], data, np.array([1.6, 0.4])).excess == pytest.approx(0, abs=1e-8)
    assert score(PROBLEMS["port5"], data, np.ones(2)).excess == pytest.approx(np.sqrt(5 / 3.2) - 1)


def test_or_library_is_read_as_its_published_frontier_implies(public_data):
    data = or_library(public_data / "orlib" / "port1.txt")
    top = np.argmin(data.expected_loss)
    published = np.loadtxt(public_data / "orlib" / "portef1.txt")[0]
    assert (1 - data.expected_loss[top], data.losses[top, top]) == pytest.approx(published, rel=1e-5)


@pytest.mark.parametrize("name", ["plan", "wide"])
def test_we_and_the_textbook_are_given_the_same_problem(name):
    problem = PROBLEMS[name].warm_up()
    data = generate(problem, 0)
    expected = score(problem, data, textbook(problem, data, Given(risk_limit(problem, data), None)))
    found = score(problem, data, ours.solve(problem, data)[0])
    assert (found.profit, found.risk) == pytest.approx((expected.profit, expected.risk), rel=1e-6)


@pytest.mark.parametrize(
    ("second", "peer", "expected"),
    [
        ({"seconds": 1}, {"seconds": 12}, ("12", 2, "met")),
        ({"seconds": 2}, {"seconds": 12}, ("6", 2, "**missed**")),
        ({"seconds": 1}, {"failure": "timed out", "over_seconds": 15}, ("over 15", 2, "met")),
        ({"seconds": 3}, {"failure": "timed out", "over_seconds": 15}, ("over 5", 2, "**not shown**: raise --timeout")),
        ({"seconds": 1}, {"failure": "exited with 1"}, ("20", 1, "met")),
        ({"seconds": 1, "breach": 1e-4}, {"seconds": 12}, ("12", 2, "**missed**: not exact")),
        ({"failure": "timed out"}, {"seconds": 12}, ("", 2, "**missed**: linemix failed")),
    ],
)
def test_a_target_is_judged_on_its_worst_seed(second, peer, expected):
    trials = [(0, OURS, {"seconds": 1}), (0, "cvqp", {"seconds": 20}), (1, OURS, second), (1, "cvqp", peer)]
    results = [{"problem": "plan", "seed": seed, "solver": solver} | rest for seed, solver, rest in trials]
    assert judge(TARGETS[0], results) == expected


SMALL_RUN = ["--problems", "deep", "--seeds", "0", "--shrink", "200"]


def test_a_run_keeps_its_results_and_reports_them(tmp_path, capsys):
    main([*SMALL_RUN, "--solvers", OURS, "pass", "--out", str(tmp_path)])
    found, yardstick = saved_results(tmp_path / "shrunk-200")
    assert found["breach"] < 1e-6
    assert (found["shape"], yardstick["solver"]) == ([5_000, 50], "pass")
    assert "| deep | times faster than cvqp | at least 25 |  | 0 | not run |" in capsys.readouterr().out


@pytest.mark.parametrize(("flag", "failure"), [("--timeout", "timed out"), ("--memory", "over the memory cap")])
def test_a_trial_is_stopped_at_its_limits(tmp_path, flag, failure):
    main([*SMALL_RUN, "--solvers", OURS, "--out", str(tmp_path), flag, "0.001"])
    assert saved_results(tmp_path / "shrunk-200")[0]["failure"] == failure
