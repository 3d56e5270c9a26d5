"""The rules of release 0.1.0 name the package's files by their places then."""

from noisysimplex import pipeline

_MOVED = {
    "study/collect.py": ("analysis/collect.py",),
    "study/analysis/**/*": ("analysis/**/*", "paper/**/*"),
    "study/rule_graph.py": ("paper/report/**/*",),
}


def source_files(*patterns: str) -> list[str]:
    return pipeline.source_files(*(new for old in patterns for new in _MOVED.get(old, (old,))))
