"""A step chooses its all-or-nothing covers as branch and bound would."""

import math

import numpy as np
import pytest

import linemix as lm
from optimiser.local import starts
from optimiser.local.linearisation import Linearisation, Question
from optimiser.local.region import Region
from optimiser.problem.problem import Problem
from tests.optimiser.local.test_real_terms import LIMITS, small_book


@pytest.mark.parametrize("layers", [1, 2, 3])
@pytest.mark.parametrize("budget", [2, 5, 20])
def test_a_step_is_the_best_over_every_choice(layers, budget):
    terms = {"kind": "occurrence_xl", "of": ["A", "B"], "limit": 40, "all_or_nothing": True}
    covers = [
        lm.Cover(f"Layer {place}", **terms, attachment=20 + 40 * place, price=price)
        for place, price in enumerate([3.5, 1.5, 2.5][:layers])
    ]
    limits = [*LIMITS, lm.Limit("spend", max=budget)]
    problem = Problem.of(
        small_book(layers), covers=covers, limits=limits, risk="tvar 95%", goal="max_eva", cost_of_capital=0.2
    )
    question, region = Question(problem.criterion, problem.bounds, None, math.inf, 1e-7), Region.of(problem.studies)
    for shares in (np.zeros(layers), np.ones(layers)):
        here = Linearisation(question, region, starts.towards(region, np.concatenate([np.ones(3), shares])))
        branched = here.apart(region).within(math.inf).solve(here.tilted, problem.bounds)
        assert here.step(here.tilted, math.inf).reached == pytest.approx(branched.reached, rel=1e-6)
