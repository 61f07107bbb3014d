import doctest
import math
from dataclasses import replace

import numpy as np
import pytest

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from tests.treaties import insco, random_book

BOOK = random_book(np.random.default_rng(0))


def layer(name="Cat", attachment=10, limit=10, kind="occurrence_xl", **terms):
    return Cover(name, kind, attachment=attachment, limit=limit, **{"price": 1} | terms)


def quota(name="Quota", **terms):
    return Cover(name, "quota_share", **terms)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"name": " "}, "no name"),
        ({"kind": "occurence_xl"}, "Did you mean 'occurrence_xl'"),
        ({"kind": "quota_share"}, "attachment of 'Cat' does not apply to quota_share"),
        ({"kind": "aggregate_xl", "reinstatements": [1]}, "only to risk_xl and occurrence_xl"),
        ({"commission": 0.3}, "only to quota_share"),
        ({"price": None}, "price of 'Cat' is missing"),
        ({"price": math.nan}, "not a number"),
        ({"price": math.inf}, "price of 'Cat' is inf"),
        ({"attachment": -1}, "0 or more"),
        ({"limit": 0}, "above 0"),
        ({"share": 50}, "write 25% as 0.25"),
        ({"min_share": 0.6, "max_share": 0.5}, "above its max_share"),
        ({"reinstatements": 2}, "not a list"),
        ({"reinstatements": [100]}, "one at 100%"),
        ({"reinstatements": [1], "limit": math.inf}, "no limit"),
        ({"all_or_nothing": "no"}, "true or false"),
    ],
)
def test_bad_terms_are_refused(terms, words):
    with pytest.raises(InputError, match=words):
        layer(**terms)


def test_the_example_in_the_docstring():
    (example,) = (found for found in doctest.DocTestFinder().find(Cover) if found.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_terms_as_a_spreadsheet_gives_them():
    cover = layer(kind="Stop loss", commission=0, inuring="Quota", of=["A"])
    assert cover == layer(kind="aggregate_xl", inuring=("Quota",), of=("A",))
    assert replace(cover, share=1).share == 1


@pytest.mark.parametrize(
    ("book", "covers", "words"),
    [
        (BOOK, [layer(), layer()], "'Cat' repeats"),
        (BOOK, [{"name": "Cat"}], "must each be a Cover"),
        (BOOK, [layer(of="Z")], "neither a line nor a group"),
        (BOOK, [layer(inuring=["Quote"]), quota()], "Did you mean 'Quota'"),
        (BOOK, [layer(inuring=["Quota"]), quota(inuring=["Cat"])], "circle"),
        (BOOK, [layer(inuring=["Cat"])], "circle"),
        (BOOK, [layer(inuring=["Stop"]), layer("Stop", kind="aggregate_xl")], "cannot recover before"),
        (insco(), [layer()], "no event loss table"),
        (Book.from_scenarios([[1.0]], names=["R"], kind="reserves"), [quota(of="R")], "no premium to cede"),
        (BOOK, [layer(min_share=0.6), layer("Rival", min_share=0.6)], "Even at their min_share"),
        (BOOK, [layer(min_share=0.1, all_or_nothing=True), layer("Rival", min_share=0.1)], "110%"),
    ],
)
def test_covers_that_do_not_fit_the_book_are_refused(book, covers, words):
    with pytest.raises(InputError, match=words):
        Programme(book, covers)


def test_a_layer_needs_scenarios():
    with pytest.raises(InputError, match="simulate"):
        Programme(Book.from_moments([1.0], np.eye(1), premium=2), [layer(kind="aggregate_xl")])


@pytest.mark.parametrize(
    "covers",
    [
        [layer(), layer("Rival")],
        [layer(), layer("Overlapping", 15)],
        [layer(), layer("On one line", 20, of="A")],
        [layer(), layer("Stop", 100, kind="aggregate_xl")],
        [layer(), quota()],
        [quota(), quota("Of A", of="A")],
    ],
)
def test_covers_of_the_same_loss_are_bounded_as_quotes_and_refused_as_placed(covers):
    (overlap,) = Programme(BOOK, covers).overlaps
    row, bound = overlap.row(np.array([0.2, 0.1]))
    assert (*row, bound) == pytest.approx((1, 1, 1))
    assert Programme(BOOK, [replace(cover, share=0.5) for cover in covers]).placed.sum() == 1
    with pytest.raises(InputError, match=f"'{covers[0].name}' and '{covers[1].name}' would recover 120%"):
        Programme(BOOK, [replace(cover, share=0.6) for cover in covers])


@pytest.mark.parametrize(
    "covers",
    [
        [layer(), layer("Above", 20)],
        [layer(attachment=0.1, limit=0.2), layer("Above", 0.3)],
        [layer(of="A"), layer("Elsewhere", of="B")],
        [layer(reinstatements=[1]), layer("Back-up", aggregate_deductible=20)],
        [quota(), layer(inuring=["Quota"]), layer("Stop", kind="aggregate_xl", inuring=["Cat"])],
    ],
)
def test_covers_of_different_losses_can_all_be_placed_whole(covers):
    assert Programme(BOOK, [replace(cover, share=1) for cover in covers]).overlaps == ()


def test_a_wide_quote_is_bounded_with_each_layer_it_spans():
    overlaps = Programme(BOOK, [layer("Low"), layer("High", 20), layer("Wide", 10, 20)]).overlaps
    assert [overlap.name for overlap in overlaps] == ["'Low' and 'Wide'", "'High' and 'Wide'"]


def test_a_rival_beside_an_inuring_chain_has_only_what_the_chain_leaves():
    chain = [quota("First", share=0.5), quota("Second", share=0.5, inuring=["First"])]
    assert Programme(BOOK, [*chain, quota(share=0.25)]).placed[2] == 0.25
    with pytest.raises(InputError, match="125%"):
        Programme(BOOK, [*chain, quota(share=0.5)])
