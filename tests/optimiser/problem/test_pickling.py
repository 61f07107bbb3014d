import pickle

import numpy as np
import pytest

import linemix as lm

BOOK = lm.Book.from_scenarios(np.random.default_rng(1).lognormal([2.0, 1.7], [0.3, 0.6], (300, 2)), premium=10)
HELD = [lm.Limit("premium", min="current", max="current")]
LAYER = [lm.Cover("Stop loss", "aggregate_xl", attachment=25, limit=10, price=1)]
STRESSES = [lm.Stress("Inflation", loss_ratio=0.05)]
QUESTIONS = {
    "check": lambda: lm.check(BOOK, risk="tvar 90%", covers=LAYER),
    "tail": lambda: lm.optimise(BOOK, risk="tvar 90%", goal="min_risk", limits=HELD, stresses=STRESSES),
    "spread": lambda: lm.optimise(BOOK, risk="sd", goal="min_risk", limits=HELD),
    "local": lambda: lm.optimise(BOOK, risk="tvar 90%", goal="min_risk", limits=HELD, covers=LAYER),
    "frontier": lambda: lm.frontier(BOOK, risk="wang 0.3", limits=HELD, points=3),
    "reinsure": lambda: lm.reinsure(BOOK, covers=LAYER, risk="tvar 90%", cost_of_capital=0.1),
    "allocate": lambda: lm.allocate(BOOK, risk="tvar 90%", method="all"),
    "price": lambda: lm.price(BOOK, cost_of_capital=0.1),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_result_survives_pickling(question):
    result = QUESTIONS[question]()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_so_do_the_parts_of_a_question():
    parts = [*HELD, *LAYER, *STRESSES, lm.Pricing(floor="mean")]
    assert pickle.loads(pickle.dumps(parts)) == parts
