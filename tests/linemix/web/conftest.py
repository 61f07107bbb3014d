import threading
from contextlib import ExitStack

import pytest

from allocation.core.progress import announce
from linemix.web import answering
from linemix.web.server import Server
from tests.live import Client, write


@pytest.fixture(autouse=True)
def _short_frontier(monkeypatch):
    """Its points are most of the work after each edit."""
    monkeypatch.setattr(answering, "POINTS", 3)


@pytest.fixture(scope="module")
def _one_server():
    with Server() as server:
        yield server


@pytest.fixture
def client(_one_server):
    """The page with nothing on it."""
    _one_server.desk.start()
    return Client(_one_server)


@pytest.fixture
def opened(client, tmp_path):
    """Opens the usual plan, with any of its files replaced, and gives what the page is then sent."""

    def open_plan(files=None):
        client.server.desk.start(write(tmp_path / "own", files))
        return client.settled()

    return open_plan


@pytest.fixture
def own_client():
    with ExitStack() as stack:
        yield lambda *plan, **options: Client(stack.enter_context(Server(*plan, **options)))


@pytest.fixture
def held(monkeypatch):
    """Makes a step of the work slow: it reports its progress until it is stopped, or until the gate is opened."""
    gate = threading.Event()

    def hold(owner, name):
        step = getattr(owner, name)

        def slow(*given, **settings):
            while not gate.wait(0.01):
                announce("Waiting at the gate", 1, 4)
            return step(*given, **settings)

        monkeypatch.setattr(owner, name, slow)
        return gate

    yield hold
    gate.set()
