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
_LONG_TEXT = 45


def escaped(text: str) -> str:
    return _PATTERN.sub(lambda match: _SYMBOLS[match.group()], text)


def as_latex(table: Table) -> str:
    alignments = [_alignment(table, column) for column in range(len(table.columns))]
    columns = "".join(alignments).replace("p", r"p{0.25\linewidth}")
    caption = escaped(table.caption.replace("`", "").replace("**", ""))
    lines = [
        r"% Needs \usepackage{longtable}.",
        r"{\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{caption}}}\\",
        r"\hline",
        " & ".join(map(escaped, table.columns)) + r" \\",
        r"\hline",
        *(" & ".join(map(_entry, row, alignments)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{longtable}}",
    ]
    return "\n".join(lines) + "\n"


def _alignment(table: Table, column: int) -> str:
    entries = (row[column] for row in table.rows)
    if any(len(line) > _LONG_TEXT for entry in entries for line in (entry.text, *entry.below)):
        return "p"
    return "l" if column < table.labels else "r"


def _entry(entry: Entry, alignment: str) -> str:
    text = escaped(entry.text)
    if "best" in entry.style.split():
        text = rf"\textbf{{{text}}}"
    if entry.beside:
        text += rf" \textit{{({escaped(entry.beside)})}}"
    lines = [text, *(rf"{{\scriptsize {escaped(line)}}}" for line in entry.below)]
    if alignment == "p" or len(lines) == 1:
        return r" \newline ".join(lines)
    stacked = r" \\ ".join(lines)
    return rf"\begin{{tabular}}[t]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"
