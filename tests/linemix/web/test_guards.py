"""Each guard, against a server and files that the test has made."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import psutil
import pytest
from typer.testing import CliRunner

from linemix.cli import app
from tests.live import LINES, PATIENCE, Client, csv, losses, plan_text

ROUTES = [
    ("GET", "/"),
    ("GET", "/static/main.js"),
    ("GET", "/api/state"),
    ("GET", "/api/download/plan.zip"),
    ("GET", "/elsewhere"),
    ("POST", "/api/edit"),
    ("POST", "/api/clear"),
    ("POST", "/api/upload?name=a.csv"),
]
SECRET = "line,premium\nConfidential,1\n"


def cookie_of(client):
    return client.request("GET", "/").getheader("set-cookie").partition(";")[0]


def test_it_listens_on_the_loopback_address_alone(client):
    sockets = psutil.Process().net_connections()
    listening = {each.laddr.ip for each in sockets if each.status == "LISTEN" and each.laddr.port == client.server.port}
    assert listening == {"127.0.0.1"}


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_every_request_needs_the_token_or_its_cookie(client, method, path):
    name = cookie_of(client).partition("=")[0]
    wrong = f"{path}{'&' if '?' in path else '?'}token="
    for asked, headers in ((path, {}), (wrong, {}), (f"{wrong}%C3%A9", {}), (path, {"cookie": f"{name}=guess"})):
        response = client.request(method, asked, headers=headers, token=False)
        assert (response.status, response.getheader("set-cookie")) == (403, None)
    assert client.request(method, path, headers={"cookie": cookie_of(client)}, token=False).status != 403


def test_the_cookie_is_kept_from_scripts_and_other_sites_and_is_not_the_token(client):
    response = client.request("GET", "/")
    assert response.getheader("set-cookie").endswith("; HttpOnly; SameSite=Strict")
    assert client.server.token not in response.getheader("set-cookie")
    assert "default-src 'none'" in response.getheader("content-security-policy")
    assert "unsafe" not in response.getheader("content-security-policy")
    assert response.getheader("cache-control") == "no-store"


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "foreign.invalid:{port}"},
        {"host": "127.0.0.1.foreign.invalid:{port}"},
        {"host": "127.0.0.1"},
        {"origin": "http://foreign.invalid"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(client, headers):
    headers = {name: value.format(port=client.server.port) for name, value in headers.items()}
    revision = client.server.desk.board.revision
    assert client.request("GET", "/api/state", headers=headers).status == 403
    assert client.request("POST", "/api/clear", "{}", headers).status == 403
    assert client.server.desk.board.revision == revision


def test_the_cookie_serves_only_the_pages_own_requests(client):
    headers = {"cookie": cookie_of(client)}
    statuses = [
        client.request("GET", "/api/state", headers=headers | {"sec-fetch-site": site}, token=False).status
        for site in ("same-origin", "none", "same-site", "cross-site")
    ]
    assert statuses == [200, 200, 403, 403]


@pytest.mark.parametrize(
    "path", ["/static/../app.py", "/static/..%2Fapp.py", "/api/download/..%2Flines.csv", "/api/download/lines.csv"]
)
def test_no_address_is_taken_as_a_path(client, opened, path):
    opened()
    assert client.request("GET", path).status in (400, 404)


@pytest.mark.parametrize(
    "field",
    [
        ["book", "scenarios"],
        ["book", "lines"],
        ["settings", "book"],
        ["settings", "scheduler"],
        ["cover", "3", "profile"],
        ["tables", "losses.csv", "file"],
    ],
    ids=str,
)
def test_no_edit_can_name_a_file_or_a_scheduler(client, opened, tmp_path, field):
    opened()
    edits = [{"do": "add", "field": ["cover"], "text": "surplus"}, {"do": "set", "field": field, "text": str(tmp_path)}]
    revision = client.server.desk.board.revision
    assert json.loads(client.post("edit", edits=edits).content) == {"error": "The page has no such field."}
    assert client.server.desk.board.revision == revision


def test_nor_can_a_demo_or_any_other_request(client, tmp_path):
    assert client.post("demo", name=f"../../{tmp_path}").status == 400
    assert client.post("check", scheduler="a scheduler").status == 400
    shown = client.drop({"plan.toml": plan_text(top='scheduler = "a scheduler"')})
    assert "'scheduler' is not a key here" in shown["faults"][0][1]


@pytest.fixture
def outside(tmp_path, monkeypatch):
    """A file that the server could read, by each of the ways in which a plan might name it."""
    (tmp_path / "secret.csv").write_text(SECRET)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    absolute = (tmp_path / "secret.csv").as_posix()
    return [absolute, f"{'../' * 12}{absolute}", "secret.csv", "~/secret.csv", f"{absolute}#Sheet", tmp_path.as_posix()]


@pytest.mark.parametrize(
    "book",
    [
        'lines = "{}"\nscenarios = "losses.csv"',
        'lines = "lines.csv"\nScenarios = {{ File = "{}" }}',
        'lines = "lines.csv"\nevent_rates = ["losses.csv", "{}"]',
        'lines = "lines.csv"\n[[large_losses]]\nline = "Motor"\nthreshold = 1\nyears = 5\nlisting = "{}"',
        'lines = "lines.csv"\nscenarios = "losses.csv"\n[[cover]]\nname = "S"\nkind = "surplus"\nprofile = "{}"',
    ],
    ids=["lines", "options", "list", "listing", "profile"],
)
def test_a_dropped_plan_can_name_only_dropped_files(client, outside, book):
    client.drop({"lines.csv": LINES, "losses.csv": csv(losses(20))})
    for path in outside:
        shown = client.drop({"plan.toml": plan_text(book.format(path))})
        assert "is not among the dropped files" in shown["faults"][0][1]
        assert "Confidential" not in json.dumps(shown)
        assert client.request("GET", "/api/download/plan.zip").status == 400


def test_and_so_can_a_dropped_workbook(client, outside):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        pd.DataFrame([["risk", "sd"], ["lines", outside[0]]]).to_excel(
            writer, sheet_name="Settings", index=False, header=False
        )
        losses(20).to_excel(writer, sheet_name="Losses", index=False)
    shown = client.drop({"plan.xlsx": content.getvalue()})
    assert "is not among the dropped files" in shown["faults"][0][1]


def test_an_uploads_name_is_never_a_path(client, tmp_path):
    folder = client.server.desk.uploads.folder
    before = set(folder.rglob("*"))
    for name in [
        "../up.csv",
        "..\\up.csv",
        str(tmp_path / "up.csv"),
        "C:up.csv",
        "..",
        "",
        "NUL.csv",
        "a\0b",
        "a" * 300,
    ]:
        assert client.upload(name, LINES).status == 400, name
    assert (set(folder.rglob("*")), list(tmp_path.iterdir())) == (before, [])


def test_uploads_have_a_stated_limit_and_are_deleted(own_client):
    client = own_client(most_bytes=1000)
    folder = client.server.desk.uploads.folder
    assert client.settled()["start"]["limit"] == "0.001 MB"
    assert client.upload("first.csv", "a" * 600).status == 200
    # The second says nothing of its size beforehand.
    chunked = b"12c\r\n" + b"a" * 300 + b"\r\n"
    for body, headers in ((b"a" * 600, {}), (2 * chunked + b"0\r\n\r\n", {"transfer-encoding": "chunked"})):
        response = client.request("POST", "/api/upload?name=second.csv", body, headers)
        assert (response.status, b"may come to 0.001 MB" in response.content) == (413, True)
    assert [path.name for path in folder.rglob("*.csv")] == ["first.csv"]
    assert os.name != "posix" or folder.stat().st_mode & 0o077 == 0
    client.post("clear")
    assert list(folder.rglob("*.csv")) == []


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_the_command_prints_its_address_and_deletes_the_uploads_when_it_is_stopped(tmp_path, stop):
    command, root = [sys.executable, "-m", "linemix", "serve", "--no-browser"], Path(__file__).parents[3]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root, env=environment) as process:
        try:
            address = urlsplit(process.stdout.readline().strip())
            assert address.hostname == "127.0.0.1"
            client = Client(SimpleNamespace(port=address.port, token=parse_qs(address.query)["token"][0]))
            assert client.upload("lines.csv", LINES).status == 200
            assert len(list(tmp_path.rglob("lines.csv"))) == 1
            process.send_signal(stop)
            assert process.wait(PATIENCE) == 128 + stop
        finally:
            process.kill()
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_or_a_missing_plan_is_an_error_with_its_remedy(client, tmp_path):
    for words, said in (
        (["--port", str(client.server.port)], "Choose another"),
        ([str(tmp_path / "no.toml")], "no such file"),
    ):
        result = CliRunner().invoke(app, ["serve", "--no-browser", *words])
        assert (result.exit_code, said in result.output) == (2, True)
