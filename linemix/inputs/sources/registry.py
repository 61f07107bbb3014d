"""The tables of losses that a plan can name."""

from collections.abc import Collection

from linemix.inputs.sources.base import SourceReader
from linemix.inputs.sources.events import EventReader
from linemix.inputs.sources.history import HistoryReader
from linemix.inputs.sources.models.base import ModelReader
from linemix.inputs.sources.models.curves import CurveReader
from linemix.inputs.sources.models.rates import RatesReader
from linemix.inputs.sources.moments import CorrelationReader, CovarianceReader
from linemix.inputs.sources.scenarios import ScenarioReader

#: ``linemix init`` asks the last first, so the plainest table comes first.
READERS: dict[str, SourceReader] = {
    reader.key: reader() for reader in (ScenarioReader, EventReader, CorrelationReader, CovarianceReader, HistoryReader)
}
#: The tables from which events are simulated. A plan may have any number of each, beside any other losses.
MODEL_READERS: dict[str, ModelReader] = {reader.key: reader() for reader in (RatesReader, CurveReader)}
TABLE_KEYS = ("lines", *READERS, *MODEL_READERS)
#: The tables of losses by year, of which a plan may have one.
YEARLY_KEYS = tuple(key for key in READERS if key != EventReader.key)


def reader_of(keys: Collection[str]) -> SourceReader | None:
    """The one that reads all these tables of losses, or None if they need more than one."""
    return next((READERS[key] for key in keys if set(keys) <= {key, READERS[key].adds_to}), None)
