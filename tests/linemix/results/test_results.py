import doctest
import json
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from matplotlib.figure import Figure
from pydantic import BaseModel

from allocation.core.errors import InputError
from linemix.results import schema
from linemix.results.results import load_results, run
from tests.runs import AWKWARD, HELD, QUICK, awkward_files, awkward_plan, awkward_results, two_lines

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format1" / "results.json"
PUBLISHED = json.loads((files("linemix.results") / "results.schema.json").read_text(encoding="utf-8"))


def unlisted(value):
    if isinstance(value, BaseModel):
        return [*value.model_extra, *unlisted(dict(value))]
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return [key for part in parts for key in unlisted(part)]


def test_the_published_schema_is_in_step():
    assert schema.json_schema() == PUBLISHED, "python -m linemix.results.schema > linemix/results/results.schema.json"
    document = awkward_results().to_dict()
    jsonschema.validate(document, PUBLISHED)
    assert unlisted(schema.Results.model_validate(document)) == []


def test_results_open_whole_and_write_the_same_files(tmp_path):
    (tmp_path / "results.json").write_bytes(awkward_files()["results.json"])
    loaded = load_results(tmp_path)
    assert loaded.to_dict() == awkward_results().to_dict()
    assert {path.name: path.read_bytes() for path in loaded.write(tmp_path / "again")} == awkward_files()


def test_the_same_inputs_give_the_same_figures_in_any_folder(tmp_path):
    assert run(awkward_plan(tmp_path), points=5).to_dict() == awkward_results().to_dict()


def test_no_path_of_the_machine_is_recorded(tmp_path):
    plan = two_lines(tmp_path, HELD + QUICK)
    plan.write_text(plan.read_text().replace('"losses.csv"', json.dumps(str(tmp_path / "losses.csv"))))
    document = run(plan, points=2).to_dict()
    assert tmp_path.name not in json.dumps(document)
    assert [file["name"] for file in document["plan"]["inputs"]] == ["plan.toml", "lines.csv", "losses.csv"]


def test_format_1_still_opens(tmp_path):
    results = load_results(FIXTURE)
    jsonschema.validate(results.to_dict(), PUBLISHED)
    assert len(results.write(tmp_path)) == 4
    assert list(results.tables["Optimum"]["Line"]) == AWKWARD


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: text[:500], "only part of one"),
        (lambda text: "[]", "not a results file"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade"),
        (lambda text: text.replace('"optimum": {', '"best": {', 1), "at optimum, field required"),
        (lambda text: text.replace('"=1+1": {', '"other": {', 1), "the same lines"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, said):
    (tmp_path / "results.json").write_text(damage(FIXTURE.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(InputError, match=said):
        load_results(tmp_path / "results.json")


def test_a_damaged_line_of_the_frontier_is_refused(tmp_path):
    document = json.loads(FIXTURE.read_text(encoding="utf-8"))
    next(iter(document["frontier"][1]["lines"].values()))["scale"] = "much"
    (tmp_path / "results.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"at frontier\.1\.lines\..*\.scale"):
        load_results(tmp_path)


def test_the_example_in_the_docstring_of_run():
    (example,) = doctest.DocTestFinder().find(run)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0


def test_results_in_a_notebook():
    results, ax = awkward_results(), Figure().add_subplot()
    assert results.plot("returns", ax) is ax
    assert results.tables["Optimum"]["New profit"].sum() == pytest.approx(results.to_dict()["optimum"]["profit"])
    assert "<b>" not in results._repr_html_()
    with pytest.raises(InputError, match="Did you mean 'frontier'"):
        results.plot("fronteir")


def test_a_flag_given_as_a_number_is_recorded_as_a_flag(tmp_path):
    results = run(two_lines(tmp_path, HELD + QUICK), points=2, robust=0)
    assert results.to_dict()["plan"]["robust"] is False
    assert results.summary


def test_a_time_limit_keeps_the_optimum(tmp_path):
    document = run(two_lines(tmp_path), time_limit=1e-9).to_dict()
    assert (document["frontier"], document["sampling"]) == ([], None)
    assert "There is no frontier. Time ran out before it. Allow more with --time-limit." in document["warnings"]
    assert schema.fault_in(document) is None


def test_the_frontier_without_reinsurance_is_never_above_the_one_with_it():
    document = awkward_results().to_dict()
    with_covers, without = document["frontier"], document["frontier_without_covers"]
    assert with_covers[0]["risk"] < without[0]["risk"]
    assert with_covers[-1]["profit"] >= without[-1]["profit"] - 1e-6
