import numpy as np
import pytest

from allocation.core.errors import InputError
from allocation.measures import parse_measure
from allocation.reinsurance.appraisal import CostOfRisk
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.sweeping import run_sweep
from allocation.reinsurance.valuation import value_covers
from optimiser.questions import check
from optimiser.review import Review
from tests.treaties import insco, random_book

TVAR = CostOfRisk(parse_measure("tvar 90%"), 0.15)


@pytest.mark.parametrize("terms", [{"kind": "aggregate_xl"}, {"kind": "occurrence_xl", "reinstatements": [1, 0.5]}])
def test_each_layer_is_worth_what_it_would_be_as_a_quote(terms):
    book = random_book(np.random.default_rng(3), years=200)
    quota = Cover("Quota", "quota_share", of="A", commission=0.3, share=0.4)
    sweep = Sweep("Cat", **terms, of=["A", "B"], attachments=[10, 40], limits=[5, 30], multiple=2, inuring=["Quota"])
    for row in run_sweep(Programme(book, [quota]), sweep, TVAR).layers.itertuples():
        value = value_covers(Programme(book, [quota, sweep.layer(row.attachment, row.limit, row.price)]), TVAR)["Cat"]
        assert value.price + value.expected_reinstatement_premium == pytest.approx(2 * value.expected_recovery)
        for figure in ("expected_recovery", "net_cost", "risk_relief", "chance_of_attaching", "chance_of_exhausting"):
            assert getattr(row, figure) == pytest.approx(getattr(value, figure))


def test_the_rule_and_the_best_layer_by_hand():
    placed = Cover("Expiring", "aggregate_xl", attachment=90, limit=10, price=3, share=1)
    sweep = Sweep("Stop", "aggregate_xl", attachments=[45, 55, 65], limits=[35], sd_load=0.2, min_rate_on_line=0.16)
    result = run_sweep(Programme(insco(), [placed]), sweep, TVAR)
    assert result.in_place_of == ("Expiring",)
    assert result.best[["attachment", "price", "gain"]].tolist() == pytest.approx([65, 5.6, 0.15 * 29.4 - 2.1])
    assert "35 xs 65" in result.advice and "edge" in result.advice
    assert "20% of the standard deviation" in result.rule and "at least 16%" in result.rule


def test_a_sweep_says_when_nothing_is_worth_buying_and_ranks_without_a_rate():
    sweep = Sweep("Stop", "aggregate_xl", attachments=[45, 65], limits=[35], multiple=5)
    assert run_sweep(Programme(insco(), []), sweep, TVAR).advice.startswith("No layer")
    assert run_sweep(Programme(insco(), []), sweep, CostOfRisk(TVAR.measure, None)).best["attachment"] == 65


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"multiple": None}, "needs a pricing rule"),
        ({"multiple": -1}, "multiple"),
        ({"min_rate_on_line": 2}, "write 20% as 0.2"),
        ({"attachments": []}, "list of amounts"),
        ({"limits": ["wide"]}, "list of amounts"),
        ({"limits": [0, 5]}, "limit of 'Stop' is 0"),
        ({"kind": "quota_share"}, "does not apply to quota_share"),
        ({"attachments": range(100), "limits": range(1, 100)}, "the most is 2,500"),
    ],
)
def test_a_bad_sweep_is_refused(terms, words):
    with pytest.raises(InputError, match=words):
        Sweep("Stop", **{"kind": "aggregate_xl", "attachments": [1], "limits": [2], "multiple": 2} | terms)


def test_a_sweep_that_inures_to_later_covers_agrees_with_the_same_layers_as_quotes():
    book = random_book(np.random.default_rng(3), years=200)
    cat = {"kind": "occurrence_xl", "reinstatements": [1.0]}
    later = {"subject_premium": "net", "sliding_scale": [[0.5, 0.4], [0.7, 0.2]], "share": 0.3}

    def programme(**layer):
        quota = Cover("Quota", "quota_share", **later, inuring="Cat")
        stop = Cover("Stop", "stop_loss", attachment="80%", limit="50%", rate=0.05, share=1, inuring="Quota")
        return [Cover("Cat", **cat, **layer, share=1), quota, stop]

    def valued(covers, *sweeps):
        return Review.of(check(book, covers=covers, risk="tvar 90%", cost_of_capital=0.1), sweeps)

    placed, grid = programme(attachment=20, limit=30, price=9), {"attachments": [15, 30], "limits": [20, 60]}
    kept = valued(placed, Sweep("Swept", **cat, **grid, multiple=1.4, inures_to="Quota")).sweeps["Swept"]
    assert (kept.in_place_of, kept.warnings) == (("Cat",), ())
    for layer in kept.layers.itertuples():
        quote = valued(programme(attachment=layer.attachment, limit=layer.limit, price=layer.price)).covers["Cat"]
        assert (layer.net_cost, layer.risk_relief) == pytest.approx((quote.net_cost, quote.risk_relief))
    dropped = valued(placed, Sweep("Swept", **cat, **grid, multiple=1.4)).sweeps["Swept"]
    assert 'inures_to = ["Quota", "Stop"]' in dropped.warnings[0]
