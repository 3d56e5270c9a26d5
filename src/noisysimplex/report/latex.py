"""A table of the report as LaTeX. It needs only the `longtable` package."""

import re

from noisysimplex.report.document import Entry, Table

_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, a bare one would open an optional argument
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    "−": "$-$",
    "–": "--",
    "×": r"$\times$",
    "σ": r"$\sigma$",
    "ρ": r"$\rho$",
    "†": r"\dag{}",
    "§": r"\S{}",
    "“": "``",
    "”": "''",
    "D̄": r"$\bar{D}$",
    "₁₀": "$_{10}$",
}
_PATTERN = re.compile("|".join(map(re.escape, _SYMBOLS)))
_WRAPPED = {"prose", "verdict"}


def escaped(text: str) -> str:
    return _PATTERN.sub(lambda match: _SYMBOLS[match.group()], text)


def as_latex(table: Table) -> str:
    alignments = [_alignment(table, column) for column in range(len(table.columns))]
    share = min(0.35, 0.8 / max(alignments.count("p"), 1))
    columns = "".join(alignments).replace("p", rf"p{{{share:.2f}\linewidth}}")
    caption = escaped(table.caption.replace("`", "").replace("**", ""))
    head = [r"\hline", _row([Entry(column) for column in table.columns], alignments), r"\hline"]
    lines = [
        r"% Needs \usepackage{longtable}.",
        r"{\footnotesize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{caption}}}\\",
        *(*head, r"\endfirsthead", *head, r"\endhead"),
        *(_row(row, alignments) for row in table.rows),
        r"\hline",
        r"\end{longtable}}",
    ]
    return "\n".join(lines) + "\n"


def _alignment(table: Table, column: int) -> str:
    if any(_WRAPPED.intersection(row[column].style.split()) for row in table.rows):
        return "p"
    return "l" if column < table.labels else "r"


def _row(entries: list[Entry], alignments: list[str]) -> str:
    return " & ".join(map(_entry, entries, alignments)) + r" \tabularnewline"


def _entry(entry: Entry, alignment: str) -> str:
    text = escaped(entry.text)
    if "best" in entry.style.split():
        text = rf"\textbf{{{text}}}"
    if entry.beside:
        text += rf" \textit{{({escaped(entry.beside)})}}"
    lines = [text] * bool(text) + [rf"{{\scriptsize {escaped(line)}}}" for line in entry.below]
    if alignment == "p":
        return r"\raggedright " + r"\par ".join(lines)
    stacked = r" \\ ".join(lines)
    if len(lines) < 2:
        return stacked
    return rf"\begin{{tabular}}[t]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"
