"""A reader in the registry is all that a plan, a workbook and the starter need to know of a table of losses."""

import pytest

from linemix.inputs.plan.schema import keys_at
from linemix.inputs.sources.registry import READERS, reader_of


@pytest.mark.parametrize("reader", READERS.values(), ids=READERS)
def test_a_reader_is_a_key_of_the_plan_with_options_that_exist(reader):
    assert reader.key in keys_at(("book",))
    assert set(reader.options) <= set(keys_at(("book",))) - READERS.keys()
    assert reader_of([reader.key]) is reader


def test_only_events_and_scenarios_go_together():
    together = {frozenset((a, b)): reader_of([a, b]) for a in READERS for b in READERS if a != b}
    assert {pair: reader.key for pair, reader in together.items() if reader} == {
        frozenset(("events", "scenarios")): "events"
    }
