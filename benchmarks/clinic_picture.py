"""`python -m benchmarks.clinic_picture` photographs the page that ends docs/tutorial.md."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from noisysimplex import minimize

DOCS = Path(__file__).resolve().parent.parent / "docs"
WIDTH = 1280


def main() -> None:
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / "tutorial.md").read_text(), re.M | re.S)
    with TemporaryDirectory() as folder, chdir(folder), sync_playwright() as driver:
        exec(blocks[-1], {"minimize": minimize})
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 2000})
        page.goto(Path(folder, "clinic.html").as_uri())
        last = page.locator("#figure-slices-1 .panels").bounding_box()
        assert last is not None
        height = last["y"] + last["height"] + 8
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": height}
        page.screenshot(path=DOCS / "img/clinic.png", clip=clip)


if __name__ == "__main__":
    main()
