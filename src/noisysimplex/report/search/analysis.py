"""`analyze`, and the analysis that it returns."""

from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisysimplex.optimize.engine import Result
from noisysimplex.optimize.explain import Findings, Range, explain
from noisysimplex.optimize.statistics import Interval
from noisysimplex.report import words
from noisysimplex.report.document import (
    Bullets,
    Caution,
    Document,
    Replies,
    Reply,
    Section,
    present,
)
from noisysimplex.report.page import as_html
from noisysimplex.report.search import answer, candidates, effects, evidence, gap, limits, room
from noisysimplex.store.named_files import write_safely

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By the anchors of their sections.
QUESTIONS = {
    "answer": ("What should I do?", answer.part),
    "effects": ("What matters?", effects.part),
    "room": ("How much room is there?", room.part),
    "budget": ("Would more budget help?", gap.part),
    "limits": ("What does each limit cost?", limits.part),
}
QUESTIONS_OF_SELECT = {
    "answer": QUESTIONS["answer"],
    "candidates": ("Which others may be the best?", candidates.part),
}
_KEY = (
    "**Measured** figures are means of what the simulator returned. **Predicted** ones come from a "
    "statistical model of those results, and are less sure. A 95% interval is the range in which "
    "the true mean most likely lies. The budget is the number of times that the simulator is run."
)


class Analysis:
    """What `analyze` found. It prints as a few sentences, and a notebook shows its page.

    Attributes
    ----------
    result : The search's result, which is measured. All else is predicted by a model.
    importance : Each variable's share of the objective's variation, the largest first.
    ranges : For each variable, the `low` and `high` to which it can move alone at little cost.
    tolerance : That cost, in the objective's units.
    gap : By how much the best point within the bounds may beat the answer: `mean` and `ci`.
    doubt : Why not to trust the model, or "". What cannot be trusted is empty, or NaN.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.result: Result = findings.result
        self.importance: dict[str, float] = findings.importance
        self.ranges: dict[str, Range] = findings.ranges
        self.tolerance: float = findings.tolerance
        self.gap: Interval = findings.gap
        self.doubt: str = findings.doubt

    def predict(self, x: Any) -> dict[str, Interval]:
        """Each output's predicted `mean` and its 95% `ci`, at a point in the form of `result.x`."""
        return self._findings.predict(x)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the page: one HTML file that needs no network."""
        write_safely(Path(path), as_html(self._document).encode(errors="replace"))

    def figures(self) -> dict[str, "Figure"]:
        """The page's charts as Matplotlib figures, by name."""
        from noisysimplex.report.figures import figure_of  # Matplotlib is slow to import

        return {chart.name: figure_of(chart) for chart in self._document.charts()}

    def __repr__(self) -> str:
        first = self._document.sections[0]
        lines = [f"{first.title}."]
        for item in first.items:
            if isinstance(item, Replies):
                lines += [
                    f"{reply.question} {reply.text}" + f" [{reply.basis}]" * bool(reply.basis)
                    for reply in item.replies
                ]
            elif isinstance(item, Caution):
                lines.append(item.text)
            elif isinstance(item, Bullets):
                lines += item.lines
        return "\n".join(lines).replace("**", "").replace("−", "-")

    def _repr_html_(self) -> str:
        """In a frame, which keeps the page's styles and the notebook's apart."""
        # Without the base, a link within the page would load the notebook into the frame.
        page = as_html(self._document).replace("<head>", '<head><base href="about:srcdoc">', 1)
        frame = 'sandbox="allow-scripts" title="Analysis" style="width:100%;height:720px;border:0"'
        return f'<iframe {frame} srcdoc="{escape(page)}"></iframe>'

    @cached_property
    def _document(self) -> Document:
        return document_of(self._findings)


def analyze(search: Any, *, tolerance: float | None = None, constraints: Any = None) -> Analysis:
    """Explain a search's answer from its evaluations. The simulator is not called.

    Parameters
    ----------
    search : A result of `minimize`, `select` or `Optimizer`, or the path of a checkpoint, whose
        search may still be running.
    tolerance : The loss in the objective that counts as little, for `ranges` and for the settings
        that are about as good as the answer. By default the analysis chooses one.
    constraints : The search's nonlinear constraints, which a checkpoint or a pickle cannot hold.
    """
    return Analysis(explain(search, tolerance=tolerance, constraints=constraints))


def document_of(findings: Findings) -> Document:
    """The first screen replies to each question in short. A section follows where there is more."""
    selecting = "contenders" in findings.result
    replies, sections = [], []
    for anchor, (question, reply_to) in (QUESTIONS_OF_SELECT if selecting else QUESTIONS).items():
        part = reply_to(findings)
        replies.append(Reply(question, part.reply, part.basis, anchor if part.items else ""))
        if part.items:
            sections.append(Section(anchor, question, part.items, basis=part.basis))
    doubt = f"**The model is in doubt, so this page shows less.** {words.plain(findings.doubt)}"
    first = present(
        Replies(replies),
        Caution(doubt) if findings.doubt and not (selecting or findings.nothing_found) else None,
        Bullets(list(map(words.plain, findings.notes))) if findings.notes else None,
        None if selecting else _KEY,
    )
    opening = Section("findings", answer.headline(findings), first)
    closing = Section("evidence", "What does this rest on?", evidence.items(findings))
    return Document([opening, *sections, closing], [])
