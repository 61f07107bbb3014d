import json
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.core.progress import listening
from allocation.reinsurance.cover import Cover
from frontiers.uncertainty import assess, effort
from frontiers.uncertainty.redrawing import Bootstrap
from optimiser import Limit, check, optimise
from tests.normal_books import HELD, NO_MORE_RISK, UNLIKE, draw, history_book, normal_book

pytestmark = pytest.mark.usefixtures("few_draws")
MEAN, SD = UNLIKE
HEADLINES = ("tail_scenarios", "risk_se", "holdout_risk", "holdout_profit")


def safest(book, risk="xtvar 90%", **question):
    return optimise(book, risk=risk, goal="min_risk", limits=[HELD], **question)


def quickly(best, **options):
    return assess(best, **{"folds": 3, "resamples": 5, **options})


def test_bands_are_as_wide_as_the_optimum_varies_and_hold_the_true_one():
    fresh = np.array([safest(normal_book(UNLIKE, 1000, seed), "sd").scales for seed in range(40)])
    bands = assess(safest(normal_book(UNLIKE, 1000), "sd"), folds=0, resamples=60).bands
    low, high = bands.lines["low"], bands.lines["high"]
    np.testing.assert_allclose(high - low, 2 * 1.645 * fresh.std(axis=0), rtol=0.4)
    true = 5 * SD**-2 / (SD**-2).sum()
    assert ((low <= true) & (true <= high)).sum() >= 4
    assert bands.level == 0.9
    assert bands.lines["direction"].tolist()[:3] == ["shrink", "grow", "shrink"]


def test_a_line_that_could_go_either_way_is_unclear_and_a_fixed_one_holds():
    lines = np.array([8.0, 8.0, 0.0]), np.array([2.0, 2.0, 1.0])
    book = Book.from_scenarios(draw(lines, 200, 1), premium=[9, 9, 0], kind=["underwriting"] * 2 + ["reserves"])
    found = assess(safest(book), folds=0, resamples=20)
    assert found.bands.lines["direction"].tolist() == ["unclear", "unclear", "hold"]


def test_few_resamples_give_a_band_of_the_level_that_they_can():
    found = assess(safest(normal_book(UNLIKE, 200)), folds=0, resamples=9)
    assert found.bands.level == 0.8
    assert any("80% bands" in note for note in found.notes)


def test_each_cover_has_a_band():
    covers = [
        Cover("Cheap", "aggregate_xl", of="Line 1", attachment=9, limit=6, price=0.3),
        Cover("Dear", "aggregate_xl", of="Line 3", attachment=9, limit=6, price=5),
    ]
    limits = [HELD, Limit("change", min=-0.1, max=0.1)]
    best = optimise(
        normal_book(UNLIKE, 300), risk="tvar 90%", goal="max_eva", cost_of_capital=0.1, covers=covers, limits=limits
    )
    found = quickly(best)
    assert best.status == "local"
    assert found.to_dict()["bands"]["covers"] == {
        "Cheap": {"share": 1, "low": 1, "high": 1},
        "Dear": {"share": 0, "low": 0, "high": 0},
    }
    assert found.holdout.surviving > 0.5


def test_resamples_with_no_answer_are_counted():
    book = normal_book(UNLIKE, 200)
    best = optimise(book, risk="xtvar 90%", limits=[HELD, Limit("risk", max=safest(book).risk * 1.001)])
    found = assess(best, folds=0, resamples=20)
    assert 0 < found.bands.failed < 20
    assert any(f"{found.bands.failed} of the 20 resamples gave no answer" in each for each in found.warnings)


def test_the_same_inputs_give_the_same_figures_and_another_seed_others():
    first, again = (quickly(safest(normal_book(UNLIKE, 200))).to_dict() for _ in range(2))
    assert json.dumps(first, allow_nan=False) == json.dumps(again)
    assert all(isinstance(first[key], int | float) for key in HEADLINES)
    assert quickly(safest(normal_book(UNLIKE, 200)), seed=2).holdout_risk != first["holdout_risk"]


def test_turning_one_part_off_leaves_the_others_as_they_were():
    best = safest(normal_book(UNLIKE, 200))
    whole = quickly(best).to_dict()
    for part, off in {"holdout": {"folds": 0}, "bands": {"resamples": 0}}.items():
        found = quickly(best, **off).to_dict()
        assert found[part] is None
        assert all(found[key] == whole[key] for key in {"current", "optimum", "holdout", "bands"} - {part})
        assert any("turned off" in note for note in found["notes"])


@pytest.mark.parametrize(("unit", "form"), [(1e9, np.asarray), (1e-6, np.asarray), (1, sp.csr_array)])
def test_neither_the_unit_nor_the_storage_matters(unit, form):
    def assessed(unit, form):
        book = Book.from_scenarios(form(draw(UNLIKE, 200, 0) * unit), premium=9 * unit)
        return quickly(optimise(book, risk="xtvar 90%", limits=[HELD, NO_MORE_RISK]))

    plain, other = assessed(1, np.asarray), assessed(unit, form)
    assert (other.risk_se, other.holdout_risk) == pytest.approx((plain.risk_se * unit, plain.holdout_risk * unit))
    assert other.holdout.surviving == pytest.approx(plain.holdout.surviving, rel=1e-4)
    assert other.current.lines["within_error"].equals(plain.current.lines["within_error"])


@pytest.mark.parametrize(
    ("book", "reason"),
    [
        (Book.from_moments(MEAN, np.diag(SD**2), premium=9.0), "stated means and covariances"),
        (normal_book(UNLIKE, 19), "With only 19 scenarios"),
        (history_book(UNLIKE, 3), "With only 3 years of history"),
        (Book.from_scenarios(np.full((50, 2), 8.0), premium=9.0), "the same whichever scenarios are drawn"),
    ],
)
def test_what_cannot_be_measured_is_null_with_a_reason(book, reason):
    found = assess(safest(book, "sd"))
    assert [found.to_dict()[key] for key in (*HEADLINES, "current", "bands")] == [None] * 6
    assert reason in found.summary
    assert found.summary in found.notes


@pytest.mark.parametrize(("optimums", "own"), [(60, None), (600, 60), (None, 60)])
def test_the_time_limit_holds_for_the_whole_assessment(monkeypatch, optimums, own):
    best = safest(normal_book(UNLIKE, 200), time_limit=optimums)
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])

    def each_fold_takes_a_while(stage, done, total):
        now[0] += 8 * ("fold" in stage)

    with listening(each_fold_takes_a_while):
        found = assess(best, time_limit=own)
    assert (found.holdout.failed, found.bands) == (3, None)
    assert any("3 of the 10 folds gave no answer (time ran out in 3)" in each for each in found.warnings)
    assert any("so there are no bands" in each for each in found.warnings)


def test_larger_problems_get_fewer_reruns_and_are_told_so(monkeypatch):
    small, large = normal_book(UNLIKE, 200), normal_book(UNLIKE, 400_000)
    whole = optimise(
        normal_book(UNLIKE, 50_000), risk="xtvar 90%", goal="min_risk", limits=[HELD, Limit("lines", max=3)]
    )
    counts = [
        effort.resamples(best, Bootstrap.scenarios(best.study.book)) for best in (safest(small), whole, safest(large))
    ]
    assert counts[0] == 100 > max(counts[1:])
    monkeypatch.setattr(effort, "_FOR_FOLDS", 1)
    monkeypatch.setattr(effort, "_MOST", 50)
    found = assess(safest(small))
    assert (found.holdout.folds, found.bands) == (3, None)
    assert any("3 folds, not the usual 10" in note for note in found.notes)
    assert any("bands are left out" in note for note in found.notes)
    assert assess(safest(small), folds=0, resamples=4).bands.resamples == 4


def test_100000_scenarios_of_50_lines_get_the_full_counts(monkeypatch):
    monkeypatch.setattr(effort, "DRAWS", 200)
    best = safest(normal_book((np.full(50, 8.0), np.linspace(1, 3, 50)), 100_000))
    source = Bootstrap.scenarios(best.study.book)
    assert [count(best, source) for count in (effort.draws, effort.folds, effort.resamples)] == [200, 10, 100]


def test_progress_is_announced_and_todays_mix_is_never_optimised():
    best, stages = safest(normal_book(UNLIKE, 200)), []
    with listening(lambda stage, done, total: stages.append((stage, total))):
        found = assess(best.current)
        assert set(stages) == {("Measuring the sampling error", 30)}
        quickly(best)
    assert set(stages[30:]) == {stages[0], ("Optimising without each fold", 3), ("Optimising resamples", 5)}
    assert found.optimum is found.holdout is found.bands is None


def test_the_result_is_frozen_and_shows_names_as_text():
    found = quickly(safest(normal_book(UNLIKE, 200, names=["<b>A</b>", *"BCDE"])))
    assert "<b>A</b>" not in found._repr_html_()
    assert "&lt;b&gt;A" in found._repr_html_()
    assert found.summary in repr(found)
    with pytest.raises(FrozenInstanceError):
        found.seed = 2


@pytest.mark.parametrize("bad", [{"folds": 1}, {"folds": 2.5}, {"folds": 101}, {"resamples": -1}, {"seed": "one"}])
def test_bad_counts_are_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        assess(check(normal_book(UNLIKE, 50), risk="sd"), **bad)


def test_only_a_mix_can_be_assessed():
    with pytest.raises(InputError, match="check or of optimise"):
        assess(normal_book(UNLIKE, 50))
