"""Small books for the live page, and ways to drive it with no browser."""

import io
import json
import zipfile
from http.client import HTTPConnection
from urllib.parse import quote

import numpy as np
import pandas as pd

import linemix as lm

#: Only a test that would otherwise hang waits this many seconds.
PATIENCE = 120
NAMES = ["Motor", "Property", "Marine"]
LINES = "line,premium,expense_ratio\nMotor,120,25%\nProperty,80,30%\nMarine,40,28%\n"
FEW_CHECKS = "[sampling]\nfolds = 2\nresamples = 0\n"
LIMITS = """
[[limit]]
name = "Appetite"
on = "risk"
max = "current"
[[limit]]
name = "Steady"
on = "change"
min = "-25%"
max = "25%"
"""


def losses(years=400):
    rng = np.random.default_rng(1)
    spread = np.array([0.08, 0.4, 0.3])
    drawn = [84, 44, 20] * np.exp(spread * rng.standard_normal((years, 3)) - spread**2 / 2)
    return pd.DataFrame(drawn.round(3), columns=NAMES)


def events(years=400):
    rng = np.random.default_rng(2)
    count = years // 2
    table = {"year": rng.integers(1, years - 5, count), "event": np.arange(count), "line": "Property"}
    return pd.DataFrame(table | {"loss": (4 + 8 * rng.pareto(1.6, count)).clip(max=300).round(2)})


def history():
    past = losses(10).assign(year=range(2011, 2021)).melt("year", var_name="line", value_name="loss")
    return past.assign(premium=past["line"].map({"Motor": 120, "Property": 80, "Marine": 40}))


def csv(table):
    return table.to_csv(index=False)


def plan_text(book='lines = "lines.csv"\nscenarios = "losses.csv"', top='risk = "xtvar 95%"', more=LIMITS):
    return f"{top}\n[book]\n{book}\n{more}\n{FEW_CHECKS}"


def write(folder, files=None):
    """A plan of three lines, with any of its files replaced."""
    folder.mkdir(exist_ok=True)
    usual = {"plan.toml": plan_text(), "lines.csv": LINES, "losses.csv": csv(losses())}
    for name, text in (usual | (files or {})).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "plan.toml"


def unzipped(content, folder):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.extractall(folder)
    return folder / "plan.toml"


class Client:
    """Asks a test's own server what the page would."""

    def __init__(self, server):
        self.server = server
        #: If not, it goes on as soon as there is advice, a clash or a fault, and the slower stages are dropped.
        self.waits_for_all = True

    def request(self, method, path, body=None, headers=None, *, token=True):
        connection = HTTPConnection("127.0.0.1", self.server.port, timeout=PATIENCE)
        try:
            query = f"{'&' if '?' in path else '?'}token={self.server.token}" if token else ""
            connection.request(method, path + query, body, headers or {})
            response = connection.getresponse()
            response.content = response.read()
            return response
        finally:
            connection.close()

    def post(self, action, **body):
        return self.request("POST", f"/api/{action}", json.dumps(body))

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        return self.request("POST", f"/api/upload?name={quote(name, safe='')}", content)

    def drop(self, files):
        for name, content in files.items():
            assert self.upload(name, content).status == 200
        return self.settled()

    def edit(self, *edits):
        response = self.post("edit", edits=list(edits))
        assert response.status == 200, response.content
        return self.settled()

    def set(self, *pairs):
        return self.edit(*({"do": "set", "field": list(field), "text": text} for field, text in pairs))

    def until(self, is_reached):
        """The parts that are current, once they are as wanted."""
        board = self.server.desk.board
        with board.changed:
            assert board.changed.wait_for(lambda: is_reached(board.current), PATIENCE)
            state = json.loads(json.dumps(board.since(0, 0)))
        return {name: part["value"] for name, part in state["parts"].items() if part["revision"] == state["revision"]}

    def settled(self):
        enough = () if self.waits_for_all else ("advice", "clash", "faults")
        return self.until(lambda part: part("work")["state"] != "busy" or any(map(part, enough)))

    def downloaded(self, folder):
        response = self.request("GET", "/api/download/plan.zip")
        assert response.status == 200, response.content
        return lm.load_plan(unzipped(response.content, folder))
