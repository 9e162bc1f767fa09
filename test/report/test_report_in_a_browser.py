import shutil
from dataclasses import dataclass, field

import pytest
from made_up_runs import AWKWARD, awkward_model, awkward_walk, depot_model, depot_walk

from alp_ros.report.page import render_page
from alp_ros.store import Store

DESKTOP, PHONE = 1280, 360


@dataclass
class Visit:
    page: object
    complaints: list = field(default_factory=list)
    requests: list = field(default_factory=list)


@pytest.fixture(scope="module")
def browser(unavailable):
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        unavailable("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def visit(browser, tmp_path):
    def open_page(html, width=DESKTOP):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        seen = Visit(page)
        for event in ("console", "pageerror"):
            page.on(event, lambda complaint: seen.complaints.append(str(complaint)))
        page.on("request", lambda request: seen.requests.append(request.url))
        page.goto(path.as_uri(), wait_until="load")
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        seen.requests.remove(path.as_uri())
        return seen

    return open_page


@pytest.fixture(scope="module")
def flat_page(flat_store):
    with Store.read(flat_store) as store:
        return render_page(store.learner.config, store.prior.domain, store.history())


def test_a_visit_notices_errors_and_requests(visit):
    seen = visit("<img src='absent.png'><script>broken()</script>")
    assert any("broken" in complaint for complaint in seen.complaints)
    assert [url.rpartition("/")[2] for url in seen.requests] == ["absent.png"]


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_report_is_whole_quiet_and_fits_the_screen(visit, flat_page, width):
    seen = visit(flat_page, width)
    assert (seen.complaints, seen.requests) == ([], [])
    assert seen.page.locator("h2").all_inner_texts() == [
        "Places",
        "Transitions",
        "Sensors",
        "Rules and constraints",
        "States over time",
        "Prediction accuracy",
        "Changes from the prior",
    ]
    assert "values of room" in seen.page.locator("#learned").inner_text()
    sizes = [plot.bounding_box() for plot in seen.page.locator("svg").all()]
    assert len(sizes) >= 1 + 2 + 4 + 3 + 1
    assert all(size["width"] > 300 and size["height"] > 50 for size in sizes)
    assert seen.page.evaluate("document.documentElement.scrollWidth") <= width


def test_names_are_shown_as_text(visit):
    model = awkward_model()
    seen = visit(render_page(model, model.domain, awkward_walk()), PHONE)
    assert (seen.complaints, seen.requests) == ([], [])
    assert seen.page.locator("script, img").count() == 0
    rules = seen.page.locator("#rules").inner_text()
    assert all(name in rules for name in AWKWARD)
    on_the_map = seen.page.locator("#places text").all_text_contents()
    assert {"<script>alert(1)<…", *AWKWARD[1:]} <= set(on_the_map)
    assert "_place = _under" in seen.page.locator("#sensors text").all_text_contents()
    assert seen.page.evaluate("document.documentElement.scrollWidth") <= PHONE


def test_the_first_screen_holds_its_three_answers_and_objects_stay_text(visit):
    model = depot_model()
    seen = visit(render_page(model, model.domain, depot_walk()))
    assert (seen.complaints, seen.requests) == ([], [])
    assert seen.page.locator("script, img").count() == 0
    assert "<img src=x>" in seen.page.locator("#states").inner_text()
    boxes = [seen.page.locator(name).bounding_box() for name in ("#learned", "#trust", "#next")]
    assert max(box["y"] + box["height"] for box in boxes) <= 800
