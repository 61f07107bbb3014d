"""The report in a real browser."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.runs import AWKWARD, awkward_files, awkward_results

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    report = tmp_path_factory.mktemp("page") / "report.html"
    report.write_bytes(awkward_files()["report.html"])

    @contextmanager
    def page_with(**options):
        page, faults, requests = browser.new_page(**options), [], []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        yield page
        page.close()
        assert (faults, requests) == ([], [report.as_uri()])

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield page_with
        browser.close()


def assert_shows(page, mix):
    today = awkward_results().document["current"]
    for column, each in ((2, today), (3, mix)):
        shown = page.locator(f"#picked tbody tr > :nth-child({column})").all_text_contents()
        expected = [
            each["profit"],
            each["risk"],
            each["premium"],
            *(line["premium"] for line in each["lines"].values()),
        ]
        assert [float(text) for text in shown[:8]] == pytest.approx(expected, abs=0.005)
        assert float(shown[-1].rstrip("%")) == pytest.approx(100 * each["covers"]["</script>Quota"], abs=0.05)


def click_centre(page, mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_a_point_is_chosen_by_mouse_or_keyboard(opened):
    document = awkward_results().document
    points = document["frontier"]
    with opened() as page:
        assert_shows(page, document["optimum"])
        click_centre(page, page.locator("#frontier-points use").nth(1))
        assert page.text_content("#picked-name") == "Point 2 of 5"
        assert_shows(page, points[1])
        page.focus("#slider")
        for key, place in (("ArrowRight", 2), ("Home", 0), ("End", 4)):
            page.keyboard.press(key)
            assert_shows(page, points[place])
        click_centre(page, page.locator("#slider"))
        assert_shows(page, points[2])
        page.click("#reset")
        assert_shows(page, document["optimum"])


def test_without_javascript_it_reads_whole(opened):
    results = awkward_results()
    with opened(java_script_enabled=False) as page:
        assert " ".join(page.locator("#decision dd").all_text_contents()) == results.summary
        assert_shows(page, results.document["optimum"])
        assert not page.is_visible("#slider")
        assert page.locator("#points tbody tr").count() == 5
        basis = page.text_content("#basis")
        assert all(file["sha256"] in basis for file in results.document["plan"]["inputs"])
        assert "sampling 1" in basis


def test_names_stay_text_in_the_page_and_its_pictures(opened):
    with opened() as page:
        assert page.title() == page.text_content("h1") == "</title><i>Plan $1 $2"
        assert page.locator("#optimum .line th").all_text_contents() == AWKWARD
        for picture in ("mix", "changes", "returns"):
            assert set(AWKWARD) < set(page.locator(f"#picture-{picture} text").all_text_contents())
        assert page.locator("b").count() == 0
        ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
        assert len(ids) == len(set(ids))


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (688, "print")])
def test_nothing_runs_off_a_phone_or_a_sheet_of_paper(opened, width, media):
    with opened(viewport={"width": width, "height": 800}) as page:
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") == width
