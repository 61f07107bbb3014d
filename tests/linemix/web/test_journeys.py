"""The page in Chromium, as a planner and a buyer use it."""

import json
import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

from linemix.cli import app
from linemix.report import answer
from linemix.report.document import Document
from linemix.results import documents
from linemix.results.documents import Stages
from tests.live import LIMITS, LINES, PATIENCE, csv, events, losses, plan_text, unzipped

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
RISK = "Risk appetite: At most"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()
    expect.set_options(timeout=None)


@pytest.fixture
def page(browser, client, monkeypatch):
    """It must raise no error, break no rule of its policy, and ask nothing of any other address."""
    assess = documents.assess
    monkeypatch.setattr(documents, "assess", lambda mix, **given: assess(mix, **given | {"folds": 2, "resamples": 0}))
    page, faults, requests = browser.new_page(viewport={"width": 1366, "height": 768}), [], []
    page.set_default_timeout(1000 * PATIENCE)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(client.server.address)
    expect(page.get_by_text("Drop your files here")).to_be_visible()
    yield page
    page.close()
    assert faults == []
    assert {url.split("/")[2] for url in requests} == {f"127.0.0.1:{client.server.port}"}


def settle(page):
    expect(page.locator("#status")).to_have_attribute("data-state", "idle")


def field(page, label):
    return page.get_by_label(label, exact=True)


def enter(page, label, text):
    field(page, label).fill(text)
    field(page, label).press("Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(page, button):
    with page.expect_download() as started:
        press(page, button)
    return started.value.path()


def cells(page, table):
    rows = page.locator(f'[data-table="{table}"] tbody tr').all_inner_texts()
    return {row[0]: row[1:] for row in ([cell for cell in each.split("\t") if cell.strip()] for each in rows)}


def assert_shown(text, figure):
    """It is the figure, to the places shown."""
    number = text.strip().replace(",", "").removesuffix("%")
    size = 100 if text.endswith("%") else 1
    assert float(number) == pytest.approx(size * figure, abs=0.5001 * 10 ** -len(number.partition(".")[2]))


def run_download(page, folder):
    """Check the page against what the command makes of its plan, and give those results."""
    settle(page)
    plan = unzipped(download(page, "Plan").read_bytes(), folder)
    ran = CliRunner().invoke(app, ["run", str(plan), "--json", "--points", "2", "--out", str(folder / "out")])
    assert ran.exit_code == 0, ran.output
    results = json.loads(ran.stdout)
    change, earns, _ = answer.decision(Document.model_validate(results))
    expect(page.locator("#decision .headline")).to_have_text(change)
    expect(page.locator("#decision .earns")).to_have_text(earns)
    best, by_line = results["optimum"], cells(page, "By line")
    for text, key in zip(
        page.locator(".figures strong").all_inner_texts(), ("profit", "risk", "premium"), strict=False
    ):
        assert_shown(text, best[key])
    for name, line in best["lines"].items():
        for text, figure in zip(by_line[name], (line["scale"] - 1, line["premium"], line["profit"]), strict=True):
            assert_shown(text, figure)
    return results


def test_a_planners_journey(page, tmp_path):
    budget = "Class,Income 2027,Expense ratio\nMotor,120,25%\nProperty,80,30%\nMarine,,28%\n"
    page.evaluate(DROP, {"budget.csv": budget, "model.csv": csv(losses())})
    expect(page.get_by_role("heading", name="Something is needed")).to_be_visible()
    field(page, "budget.csv: read Income 2027 as").select_option("premium")
    expect(field(page, "Marine: Premium")).to_have_attribute("aria-invalid", "true")
    enter(page, "Marine: Premium", "40")
    expect(page.locator("#overview")).to_contain_text("240.0")
    press(page, "See the advice")

    # "And if Marine can only grow 10%?"
    expect(page.locator("#decision .headline")).to_contain_text("Marine by 25%")
    page.get_by_role("tab", name="Limits").press("ArrowRight")
    enter(page, "Marine: Most change", "10")
    expect(page.locator("#decision .headline")).to_contain_text("Marine by 10%")
    enter(page, "Property: Loss ratio", "58")
    enter(page, "Motor: Expense ratio", "24")
    page.get_by_role("tab", name="Lines").press("ArrowLeft")
    enter(page, "Measure of risk", "xtvar 95%")
    field(page, f"{RISK}, slider").press("ArrowLeft")
    expect(field(page, RISK)).to_have_value("99% of current")

    enter(page, RISK, "lots")
    expect(field(page, RISK)).to_have_accessible_description(re.compile("Write a number"))
    expect(page.locator("#decision")).to_have_attribute("aria-busy", "true")
    page.reload()
    expect(field(page, RISK)).to_have_value("lots")
    assert "token" not in page.url

    enter(page, RISK, "50% of current")
    expect(page.locator(".card.clashing")).to_have_count(2)
    page.locator(".card.clashing").get_by_role("button", name="Raise the max").click()
    expect(page.locator("#decision")).to_have_attribute("aria-busy", "false")
    enter(page, RISK, "95% of current")

    page.get_by_role("tab", name="Try a mix").click()
    enter(page, "Try: Property", "-15")
    expect(page.locator("#trial")).to_contain_text(re.compile("meets every limit. The frontier would earn"))
    expect(page.locator(".chart .mark.trial")).to_have_count(1)
    settle(page)
    enter(page, "The option's name", "Less Property")
    expect(page.locator("#options .verdict")).to_contain_text("The best option is 'Less Property'")

    results = run_download(page, tmp_path)
    assert results["optimum"]["lines"]["Marine"]["scale"] == pytest.approx(1.1)
    assert results["optimum"]["risk"] == pytest.approx(0.95 * results["current"]["risk"])
    assert results["overview"]["lines"]["Property"]["loss_ratio"] == pytest.approx(0.58)
    assert_shown(cells(page, "Options")["Expected profit"][1], results["options"]["Less Property"]["profit"])

    headline = page.locator("#decision .headline").inner_text()
    assert headline in download(page, "Report").read_text(encoding="utf-8")
    with download(page, "Workbook").open("rb") as workbook:
        assert {"Optimum", "Options"} <= set(openpyxl.load_workbook(workbook).sheetnames)
    expect(page.locator("#decision .sure")).to_contain_text(results["sampling"]["summary"])


def test_a_buyers_journey(page, tmp_path):
    files = {"lines.csv": LINES, "attritional.csv": csv(0.8 * losses()), "events.csv": csv(events())}
    chosen = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in files.items()]
    field(page, "Choose files").set_input_files(chosen)
    expect(page.get_by_role("region", name="events.csv")).to_contain_text("Events by year")
    settle(page)
    press(page, "See the advice")
    field(page, "Goal").select_option("max_eva")
    press(page, "Remove Risk appetite")
    for side in ("At least", "At most"):
        enter(page, f"Change in each line: {side}", "0")

    page.get_by_role("tab", name="Covers").click()
    field(page, "Kind of cover to add").select_option("occurrence_xl")
    press(page, "Add a cover")
    expect(field(page, "Cover 1: Attachment")).to_have_attribute("aria-invalid", "true")
    for term, text in {"Attachment": "40", "Limit": "100", "Price": "30", "Name": "Cat"}.items():
        enter(page, f"Cover 1: {term}", text)
    cover = page.get_by_role("region", name="Cat", exact=True)
    expect(cover).to_contain_text("Advised: 0%")
    enter(page, "Cat: Price", "2")
    enter(page, "Cat: Placed today", "50")
    expect(page.locator("#decision .headline")).to_contain_text("Raise 'Cat' to 100%")

    page.get_by_role("tab", name="Try a mix").click()
    for name, share in (("Broker A", "25"), ("Broker B", "80")):
        enter(page, "Try: Cat", share)
        settle(page)
        enter(page, "The option's name", name)
        expect(page.get_by_role("region", name=name)).to_be_visible()
    expect(page.locator("#options .verdict")).to_contain_text("The best option is 'Broker B'")
    expect(page.locator("#details")).to_contain_text("Reinsurance")

    results = run_download(page, tmp_path)
    assert (results["current"]["covers"], results["covers"]["Cat"]["price"]) == ({"Cat": 0.5}, 2)
    shown = cells(page, "Options")["Profit after the cost of risk"]
    for text, option in zip(shown, results["options"].values(), strict=True):
        assert_shown(text, option["eva"])


def test_slow_work_shows_its_progress_and_can_be_cancelled_and_what_is_stale_says_so(page, opened, held):
    opened()
    expect(page.locator("#frontier")).to_have_attribute("aria-busy", "false")
    gate = held(Stages, "frontier")
    enter(page, "Steady: At most", "10")
    expect(page.locator("#status")).to_contain_text("The frontier: waiting at the gate")
    expect(page.get_by_role("progressbar")).to_have_attribute("max", "4")
    expect(page.locator("#decision.stale")).to_have_count(0)
    expect(page.locator("#decision .headline")).to_contain_text("by 10%")
    press(page, "Cancel")
    expect(page.locator("#status")).to_have_attribute("data-state", "stopped")
    expect(page.locator(".curve.stale")).to_have_count(1)
    gate.set()
    press(page, "Resume")
    expect(page.locator("#frontier")).to_have_attribute("aria-busy", "false")
    press(page, "Undo")
    expect(field(page, "Steady: At most")).to_have_value("25%")


def test_users_text_stays_text(page, opened):
    name, title = "<img src=x onerror=alert(1)>", "</h1><script>alert(2)</script>"
    option = f'[[option]]\nname = "<b>{name}"\nchange = {{ "{name}" = "5%", constructor = "-5%" }}'
    opened(
        {
            "plan.toml": plan_text(top=f'risk = "sd"\nname = "{title}"\nunit = "<i>"', more=LIMITS + option),
            "lines.csv": LINES.replace("Marine", name).replace("Motor", "constructor"),
            "losses.csv": csv(losses().rename(columns={"Marine": name, "Motor": "constructor"})),
        }
    )
    expect(page.locator("#options")).to_contain_text(f"<b>{name}")
    expect(page.locator("h1")).to_have_text(title)
    assert name in cells(page, "By line")
    enter(page, "Steady: At most", name)
    expect(page.locator("#faults")).to_contain_text(name)
    markup = page.locator("#app :is(script, b, i, [onerror])")
    assert markup.count() == 0
    page.get_by_role("tab", name="Try a mix").click()
    expect(field(page, "Try: constructor")).to_have_value("")
    press(page, "What was read")
    expect(page.get_by_role("region", name="losses.csv")).to_contain_text(name)
    assert markup.count() == 0


def test_a_browser_without_the_token_gets_nothing(browser, client, opened):
    opened()
    page = browser.new_page()
    response = page.goto(client.server.address.partition("?")[0])
    assert (response.status, "needs its token" in page.content(), "Motor" in page.content()) == (403, True, False)
    page.close()


def test_a_page_whose_server_has_gone_says_that_nothing_is_current(browser, client, opened):
    opened()
    page = browser.new_page()
    page.goto(client.server.address)
    expect(page.locator("#decision")).to_have_attribute("aria-busy", "false")
    page.route("**/api/**", lambda route: route.abort())
    client.post("resume")
    expect(page.get_by_role("alert")).to_contain_text("linemix has stopped")
    expect(page.locator("#decision")).to_have_attribute("aria-busy", "true")
    page.close()


def test_text_that_is_not_yet_sent_greys_the_advice(page, opened):
    opened()
    press(page, "Advice")
    settle(page)
    field(page, "Appetite: At most").fill("50")
    expect(page.locator("#decision")).to_have_attribute("aria-busy", "true")
    expect(page.locator("#status")).to_contain_text("Press Enter")
    field(page, "Appetite: At most").press("Escape")
    expect(page.locator("#decision")).to_have_attribute("aria-busy", "false")
