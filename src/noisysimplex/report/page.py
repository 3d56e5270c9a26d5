"""A document as one HTML file. It refers to nothing outside itself, and holds no date or path."""

import hashlib
import re
from base64 import b64encode
from importlib.resources import files
from math import isfinite, log10
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from noisysimplex.report.charts import Chart
from noisysimplex.report.document import Document

# Unchanged copies of the npm packages d3, @observablehq/plot and tablesort, each with its licence.
LIBRARIES = ("d3-7.9.2", "plot-0.6.19", "tablesort-5.6.0")
_TEMPLATES = files(__package__) / "templates"


def as_html(document: Document, runs: dict[str, Any] | None = None) -> str:
    """`runs` is what a click shows, if any entry names a cell or a ratio."""
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"inline": _inline, "kind": lambda item: type(item).__name__}
    templates.tests["finite"] = isfinite
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = _script()
    return templates.get_template("report.html").render(
        document=document,
        data={"charts": {c.name: _chart(c) for c in document.charts()}, "runs": runs},
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def rounded(values: pd.Series, digits: int = 5) -> list[float | None]:
    """To so many digits, and more if they all begin alike. That keeps the page small."""
    finite = values[values.abs() < float("inf")]
    if (spread := finite.max() - finite.min()) > 0:
        digits += int(max(log10(finite.abs().max()) - log10(spread), 0)) if isfinite(spread) else 0
    else:
        digits += 2
    return [_short(float(f"{v:.{min(digits, 12)}g}")) if isfinite(v) else None for v in values]


def _short(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e9 else value


def _inline(prose: str) -> Markup:
    html = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(prose)))
    return Markup(re.sub(r"\*\*([^*]+)\*\*", r"<strong>\1</strong>", html))


def _script() -> str:
    def text(name: str) -> str:
        return _TEMPLATES.joinpath(name).read_text("utf-8")

    libraries = (
        f"/* {name}\n{text(f'vendor/{name}.LICENSE')}*/\n{text(f'vendor/{name}.js')}"
        for name in LIBRARIES
    )
    return "\n;".join(
        [*libraries, text("charts.js"), text("tables.js"), text("runs.js"), text("report.js")]
    )


def _chart(chart: Chart) -> dict[str, Any]:
    """Lists of pairs keep their order in JavaScript, even where a name looks like a number."""
    panels = [
        panel._asdict()
        | {"x": panel.x._asdict(), "y": panel.y._asdict()}
        | {"layers": [{"mark": mark, "data": _columns(data)} for mark, data in panel.layers]}
        for panel in chart.panels
    ]
    return {
        "panels": panels,
        "columns": chart.columns,
        "narrowest": chart.narrowest,
        "looks": [[name, look._asdict()] for name, look in chart.looks.items()],
        "choices": list(chart.choices.items()),
    }


def _columns(data: pd.DataFrame) -> dict[str, Any]:
    """A column of text is stored as its distinct words, and each row's place among them."""
    columns: dict[str, Any] = {}
    for name, values in data.items():
        if pd.api.types.is_numeric_dtype(values):
            columns[name] = {"values": rounded(values.astype(float))}
        else:
            places, texts = pd.factorize(values.fillna(""))
            columns[name] = {"values": places.tolist(), "texts": texts.tolist()}
    return columns
