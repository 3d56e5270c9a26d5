import shutil

import pytest
from made_up import like_the_paper, made_up
from studies import do_runs

from noisysimplex.pipeline import jobs
from noisysimplex.store import files
from noisysimplex.study.config.resolve import read_config, resolve

MARKUP = r"</script><b>$x^2$ & 50% \end{x} **`é漢`**</b>"
USERS_CODE = """
def profit(x, rng):
    return 10 - (x[0] - 1) ** 2 - x[1] ** 2 + rng.normal()

def broken(x, rng):
    return float("nan")
"""


@pytest.fixture(scope="session")
def paper_report(tmp_path_factory):
    """Made-up runs on the paper's grid."""
    protocols = ["reconstructed", {"name": "short", "base": "reconstructed", "step": 0.1}]
    outdir = made_up(tmp_path_factory.mktemp("paper"), like_the_paper(0.05), protocols=protocols)
    jobs.report(str(outdir))
    return outdir


@pytest.fixture(scope="session")
def users_report(tmp_path_factory):
    """Real runs on a user's simulators, with awkward names, whose code is then deleted."""
    outdir = tmp_path_factory.mktemp("users") / "it's here"
    outdir.mkdir()
    model = outdir / "model.py"
    model.write_text(USERS_CODE)
    shared = {"start": [3, 3], "post_replications": 5}
    config = {
        "seed": 3,
        "protocols": [{"name": "1e3", "budget": 60}],
        "algorithms": ["NM", {"name": "NA", "base": "RS9"}, {"name": "W" * 60, "base": "NMSM"}],
        "functions": [
            {"name": "007", "python": f"{model}:profit", "maximize": True, **shared},
            {"name": "constructor", "python": f"{model}:broken", **shared},
        ],
        "noise": [1],
        "replications": 2,
    }
    study = resolve(read_config(config))
    study.algorithms[1].changes["arguments"] = {"note": MARKUP}
    study.functions[0].problem["variables"] = [MARKUP, "__proto__"]
    files.write_whole(outdir, files.STUDY, study.to_json())
    do_runs(outdir, study)
    for job in (jobs.collect, jobs.tables, jobs.confirm):
        job(str(outdir))
    model.unlink()
    jobs.report(str(outdir))
    return outdir


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (chromium := next(found, None)) is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def show(browser):
    """Opens a page, or a folder's report. The test fails if it complains, or asks for more."""
    pages, complaints = [], []

    def show(path, width=1280, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        pages.append(page)
        address = (path / "report.html" if path.is_dir() else path).as_uri()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto(address)
        page.on("request", lambda request: complaints.append(request.url))
        return page

    yield show
    for page in pages:
        page.close()
    assert complaints == []
