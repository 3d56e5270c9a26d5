"""The report as a reader's browser shows it."""

import csv

import pytest

OPEN_ALL = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
BROKEN_LINKS = """[...document.links].map(link => link.getAttribute('href'))
    .filter(href => !href.startsWith('#') || !document.getElementById(href.slice(1)))"""
BROKEN_IMAGES = "[...document.images].filter(i => !i.naturalWidth || !i.alt).map(i => i.alt)"


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 400, "height": 800})
    yield page
    page.close()


def show(page, outdir):
    page.goto((outdir / "report.html").as_uri())
    page.evaluate(OPEN_ALL)


@pytest.mark.parametrize("report", ["paper_report", "users_report"])
def test_the_page_is_whole_and_asks_for_nothing(page, report, request):
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda sent: requests.append(sent.url.partition(":")[0]))
    show(page, request.getfixturevalue(report))
    assert complaints == []
    assert [scheme for scheme in requests if scheme != "data"] == ["file"]
    assert page.evaluate(BROKEN_LINKS) == page.evaluate(BROKEN_IMAGES) == []
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    assert len(ids) == len(set(ids))
    for width in (400, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_findings_and_their_picture_fit_the_first_screen(page, paper_report):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto((paper_report / "report.html").as_uri())
    box = page.locator("#findings").bounding_box()
    assert box["y"] + box["height"] <= 800
    assert page.locator("details[open]").count() == 0


def test_a_value_on_the_page_is_the_csvs(page, paper_report):
    with (paper_report / "tables" / "summary.csv").open() as file:
        wanted = ["reconstructed", "RS9", "rosenbrock", "0.75"]
        cell = next(row for row in csv.DictReader(file) if list(row.values())[:4] == wanted)
    mean, low, high = (float(cell[f"D_bar{end}"]) for end in ("", "_low", "_high"))
    show(page, paper_report)
    row = page.locator("#table-D_bar-reconstructed tbody tr").nth(2).locator("td")
    assert row.nth(1).inner_text() == "RS9"
    assert row.nth(5).inner_text() == f"{mean:.2f} (0.33)\n[{low:.2f}, {high:.2f}]"


def test_a_users_text_stays_text(page, users_report, markup):
    show(page, users_report)
    assert markup in page.inner_text("#table-algorithms")
    assert "a<i>&$_model.py" in page.inner_text("#table-code-hashes")
    assert page.locator("b, i").count() == 0
