import pytest

from frontiers.uncertainty import effort


@pytest.fixture
def few_draws(monkeypatch):
    """For tests that repeat an assessment many times, or that are not about its standard errors."""
    monkeypatch.setattr(effort, "DRAWS", 30)
