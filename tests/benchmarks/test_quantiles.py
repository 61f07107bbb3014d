import numpy as np
import pytest

from benchmarks import ours
from benchmarks.problems import PROBLEMS, generate
from benchmarks.quantiles import QUESTIONS, TARGET, WITH_LAYER, measured
from benchmarks.scoring import risk_of, score


@pytest.mark.parametrize(("question", "seed"), [*((question, 2) for question in QUESTIONS), ("var limit", 4)])
def test_the_search_takes_the_integer_programmes_gain(question, seed):
    assert TARGET <= measured(seed, question)["part"] <= 1 + 1e-4


@pytest.mark.parametrize(("question", "seed"), [(WITH_LAYER[0], 69), (WITH_LAYER[1], 57)])
def test_with_a_layer_it_takes_the_grids_gain_though_the_first_peak_is_lower(question, seed):
    assert measured(seed, question)["part"] >= 0.99


def test_the_timed_problem_is_held_to_the_exact_var():
    problem = PROBLEMS["var"].warm_up()
    assert risk_of(problem, np.arange(200.0, 0, -1)) == 198
    data = generate(problem, 0)
    assert abs(score(problem, data, ours.solve(problem, data)[0]).breach) < 1e-6
