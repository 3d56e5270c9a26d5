"""The page of a search as a browser shows it. `show` fails if it asks the network for anything."""

import pytest
from reports import BROKEN_LINKS, CUT_OFF, OPEN_ALL


@pytest.mark.parametrize(
    ("search", "width"),
    [
        pytest.param("limited", 1280, marks=pytest.mark.slow),
        ("limited", 400),
        pytest.param("awkward", 400, marks=pytest.mark.slow),
    ],
)
def test_every_chart_is_drawn_and_nothing_is_cut_off(show, request, search, width):
    page = show(request.getfixturevalue(search).path, width)
    page.evaluate(OPEN_ALL)
    page.locator("#figure-evaluations .panels svg").first.wait_for()
    assert page.locator(".chart:has(.panels svg)").count() == page.locator(".chart").count() >= 5
    assert page.evaluate(BROKEN_LINKS) == page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    if width == 1280:
        box = page.locator(".replies").bounding_box()
        assert box["y"] + box["height"] < 800
        assert page.locator("#figure-slices-1 .panels [aria-label=area] path").count() == 3


@pytest.mark.slow
def test_a_users_text_stays_text(show, awkward, markup):
    page = show(awkward.path)
    for table in ("answer", "outputs", "ranges", "checks"):
        assert markup in page.text_content(f"#table-{table}")
    assert markup in page.text_content("#figure-importance .panels")
    assert page.locator("b:not(.panels b), main code:not(#evidence code)").count() == 0


@pytest.mark.slow
def test_in_a_notebook_the_page_is_drawn_and_its_links_stay_within_it(show, limited, tmp_path):
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f'<meta charset="utf-8">{limited.analysis._repr_html_()}', "utf-8")
    frame = show(notebook).frame_locator("iframe")
    frame.locator("#figure-importance .panels svg").first.wait_for()
    frame.locator("nav").get_by_text("What does each limit cost?").click()
    frame.locator("#limits:target").wait_for()
