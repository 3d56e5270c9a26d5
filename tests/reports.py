"""Reading a report as text."""

import html
import json
import re
from decimal import Decimal
from typing import NamedTuple

from noisysimplex.paper.report.build import texts_of

NUMBER = re.compile(r"(?<![\w.])[−-]?\d[\d,]*(?:\.\d+)?(?:e[−-]?\d+)?")
# For a browser to run.
OPEN_ALL = "document.querySelectorAll('details:not(.values)').forEach(fold => fold.open = true)"
BROKEN_LINKS = """[...document.links].map(link => link.getAttribute('href'))
    .filter(href => !href.startsWith('#') || !document.getElementById(href.slice(1)))"""
CUT_OFF = """[...document.querySelectorAll('.panels text')].filter(text => {
    const box = text.getBoundingClientRect();
    return box.width && (box.left < 0 || box.right > innerWidth);
}).map(text => text.textContent)"""


class Linked(NamedTuple):
    """An entry that a click opens."""

    key: list[str]
    text: str
    below: str
    bold: bool


class Page:
    """The page of a results folder, without its figures for print, or a page that is a file."""

    def __init__(self, path):
        self.texts = texts_of(path) if path.is_dir() else {"report.html": path.read_text("utf-8")}
        self.html = self.texts["report.html"]
        self.main = re.search("<main>.*</main>", self.html, re.DOTALL).group()
        self.text = plain(self.main)
        self.sections = re.findall(r'<section id="([^"]+)"', self.main)
        self.data = json.loads(re.search(r'id="data">(.*?)</script>', self.html).group(1))

    def table(self, name):
        """Its rows, each by the headings."""
        figure = re.search(f'id="table-{re.escape(name)}".*?</figure>', self.main, re.DOTALL)
        head, *rows = (
            [plain(entry) for entry in re.findall("<t[hd][ >].*?</t[hd]>", row)]
            for row in re.findall("<tr>.*</tr>", figure.group())
        )
        return [dict(zip(head, row, strict=True)) for row in rows]

    def linked(self, name):
        """The entries of a table that open a cell or a ratio, row by row."""
        figure = re.search(f'id="table-{re.escape(name)}".*?</figure>', self.main, re.DOTALL)
        pattern = (
            r'<td([^>]*)data-(?:cell|ratio)="([^"]*)"><u>(.*?)</u>'
            r".*?(?:<small>([^<]*)</small>)?</td>"
        )
        return [
            Linked(key.split("/"), text, below, "best" in attributes)
            for attributes, key, text, below in re.findall(pattern, figure.group())
        ]

    def section(self, anchor):
        return plain(re.search(f'<section id="{anchor}">.*?</section>', self.main, re.DOTALL)[0])

    def points(self, chart, panel=0, layer=-1):
        """The points in a panel's layer, and the names of its rows."""
        panel = self.data["charts"][chart]["panels"][panel]
        columns = {
            name: [column["texts"][v] if "texts" in column else v for v in column["values"]]
            for name, column in panel["layers"][layer]["data"].items()
        }
        rows = zip(*columns.values(), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows], panel["y"]["rows"]


def stands_for(text):
    """The range of the values that round to this number, whose last zeros may be filler."""
    number = Decimal(text.replace(",", "").replace("−", "-"))
    last = (number if "." in text else number.normalize()).as_tuple().exponent
    half = Decimal("0.500001").scaleb(min(last, max(number.adjusted() - 1, 0)))
    return float(number - half), float(number + half)


def shows(text, value):
    """Whether the text is the value, rounded. A dash stands for one that is not finite."""
    if not abs(value) < float("inf"):
        return text == "–"
    low, high = stands_for(text)
    return low <= value <= high


def plain(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())
