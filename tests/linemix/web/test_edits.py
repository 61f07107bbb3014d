"""Edits that reach beyond their own field: to other entries, to the warnings, and to what can be undone."""

import pytest

from linemix.web import desk
from tests.live import LIMITS, LINES, csv, losses, plan_text

STEADY = ("limit", "2")
COVERS = "".join(
    f'[[cover]]\nname = "{name}"\nkind = "quota_share"\nof = "{line}"\ncommission = "30%"\n'
    for name, line in (("First", "Marine"), ("Second", "Property"))
)
BROKER = '[[option]]\nname = "Broker"\ncovers = { First = "50%" }\n'


@pytest.fixture
def with_broker(client, opened):
    client.waits_for_all = False
    opened({"plan.toml": plan_text(more=LIMITS + COVERS + BROKER)})
    return client


def test_an_option_never_passes_from_one_cover_to_another(with_broker, tmp_path):
    taken = with_broker.post("edit", edits=[{"do": "set", "field": ["cover", "3", "name"], "text": "Second"}])
    assert (taken.status, b"Another cover is called" in taken.content) == (400, True)
    for key, name in (("3", "Spare"), ("4", "First"), ("3", "Second")):
        with_broker.set((("cover", key, "name"), name))
    plan = with_broker.downloaded(tmp_path / "out")
    assert (plan.covers[0].name, dict(plan.options[0].covers)) == ("Second", {"Second": "50%"})


def test_a_cover_that_is_removed_leaves_its_options_too(with_broker, tmp_path):
    assert with_broker.edit({"do": "remove", "field": ["cover", "3"]})["advice"]
    assert dict(with_broker.downloaded(tmp_path / "out").options[0].covers) == {"Second": 0}


def test_a_warning_on_the_table_of_lines_outlasts_an_edit_unless_the_edit_mends_it(client, opened):
    opened({"lines.csv": "line,premium,expense_ratio,Staff\nMotor,120,25%,4\nProperty,80,,5\nMarine,40,28%,6\n"})
    client.set((("lines", "Property", "expense_ratio"), "30"))
    client.post("check")
    said = " ".join(client.settled()["advice"]["warnings"])
    report = client.request("GET", "/api/download/report.html").content.decode()
    assert [("under Staff were not used" in each, "is blank" in each) for each in (said, report)] == [(True, False)] * 2


@pytest.mark.parametrize(("seconds", "left"), [(0, "15%"), (1000, "25%")])
def test_only_changes_in_quick_succession_are_undone_as_one(client, opened, monkeypatch, seconds, left):
    monkeypatch.setattr(desk, "_ONE_SLIDE", seconds)
    opened()
    for text in ("10", "15", "30"):
        client.set(((*STEADY, "max"), text))
    client.post("undo")
    fields = client.settled()["form"]["entries"]["limit"][1]["fields"]
    assert next(each["text"] for each in fields if each["key"] == "max") == left


def test_nothing_from_before_a_change_of_files_is_undone_and_starting_again_leaves_nothing(client):
    client.drop({"lines.csv": LINES, "losses.csv": csv(losses())})
    assert client.set((("lines", "Motor", "premium"), "130"))["form"]["can_undo"]
    assert not client.drop({"lines.csv": LINES})["form"]["can_undo"]
    client.post("clear")
    assert list(client.server.desk.uploads.folder.iterdir()) == []


def test_a_clash_on_one_side_of_a_limit_leaves_the_other_side_alone(client, opened):
    opened()
    remedies = client.set(((*STEADY, "max"), "10"), (("lines", "Marine", "min_change"), "50"))["clash"]["remedies"]
    edits = [edit for remedy in remedies for edit in remedy["edits"] if edit["field"][0] == "limit"]
    assert [(edit["field"][2], edit["text"]) for edit in edits] == [("max", "50%")]


def test_a_guessed_heading_and_unit_reach_the_download_and_can_be_overruled(client, tmp_path):
    lines = "Class,GWP 2026 (EUR m),GWP 2027 (EUR m)\nMotor,110,120\nProperty,70,80\nMarine,30,40\n"
    assert client.drop({"lines.csv": lines, "losses.csv": csv(losses())})["advice"]["unit"] == "EUR m"
    assert client.downloaded(tmp_path / "guessed").book.lines["premium"].tolist() == [120, 80, 40]
    client.set((("headings", "lines.csv", "GWP 2026 (EUR m)"), "premium"))
    assert client.downloaded(tmp_path / "chosen").book.lines["premium"].tolist() == [110, 70, 30]


def test_a_column_of_simulated_years_can_be_read_as_the_year(client):
    years = losses().assign(Jahr=range(1, 401))
    client.drop({"lines.csv": LINES, "losses.csv": csv(years)})
    shown = client.set((("headings", "losses.csv", "Jahr"), "year"))
    assert (shown["faults"], len(shown["advice"]["change"])) == ([], 3)
