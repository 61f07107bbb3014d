"""The tables of losses that a plan can name."""

from collections.abc import Collection

from linemix.inputs.sources.base import SourceReader
from linemix.inputs.sources.events import EventReader
from linemix.inputs.sources.history import HistoryReader
from linemix.inputs.sources.moments import CorrelationReader, CovarianceReader
from linemix.inputs.sources.scenarios import ScenarioReader

#: ``linemix init`` asks the last first, so the plainest table comes first.
READERS: dict[str, SourceReader] = {
    reader.key: reader() for reader in (ScenarioReader, EventReader, CorrelationReader, CovarianceReader, HistoryReader)
}
TABLE_KEYS = ("lines", *READERS)


def reader_of(keys: Collection[str]) -> SourceReader | None:
    """The one that reads all these tables of losses, or None if they do not go together."""
    return next((READERS[key] for key in keys if set(keys) <= {key, READERS[key].adds_to}), None)
