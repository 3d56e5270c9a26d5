"""The hash of code changes with what the code does, and with nothing else."""

import pytest

from noisysimplex.study.logic import Package, file_logic

MODEL = "import math\ndef cost(x):\n    return math.floor(x) + 1\n"


@pytest.mark.parametrize(
    "same",
    [
        "# a note\n" + MODEL + "\n\n",
        MODEL.replace("\n", "\r\n"),
        MODEL.replace("    return", '    """The cost."""\n    return'),
        MODEL.replace("math.floor(x) + 1", "(\n        math.floor( x )  # why\n        + 1\n    )"),
    ],
)
def test_a_users_comments_and_layout_do_not_count(same):
    assert file_logic(same.encode()) == file_logic(MODEL.encode())


def test_anything_that_a_users_file_could_act_on_counts():
    others = [
        MODEL,
        MODEL.replace("+ 1", "+ 1.0"),
        MODEL.replace("+ 1", "+ '1'"),
        MODEL.replace("+ 1", "- 1"),
        MODEL.replace("import math", "import cmath as math"),
        MODEL.replace("(x):", "(x: int):"),
        "#!/usr/bin/pypy\n" + MODEL,
        '"""rate=1"""\n' + MODEL + "print(__doc__)",
        '"""rate=2"""\n' + MODEL + "print(__doc__)",
    ]
    assert len({file_logic(text.encode()) for text in others}) == len(others)


def test_a_file_that_cannot_be_parsed_has_no_logic():
    assert file_logic(b"print 'old'") is None
    assert file_logic(b"x = " + b"1+" * 5000 + b"1") is None


SOURCES = {
    "__init__.py": "",
    "main.py": "from toy import steps\nfrom toy.lib import size\n"
    "def run(x):\n    from toy.late import last\n    return last(steps.move(x) * size)\n",
    "steps.py": "from math import floor\ndef move(x): return floor(x)\ndef spare(): pass\n",
    "lib/__init__.py": "from .sizes import size\n",
    "lib/sizes.py": "TABLE = {}\nTABLE['a'] = 1\nsize = 2\n",
    "late.py": "def last(x):\n    return -x\n",
}


def logic_of(folder, *edits, moved=None):
    for name, text in SOURCES.items():
        for old, new in edits:
            text = text.replace(old, new)
        path = folder / "toy" / (moved or {}).get(name, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    package = Package(folder / "toy")
    return package.logic(package.reach([("toy.main", "run")]).definitions)


@pytest.mark.parametrize(
    ("edit", "matters"),
    [
        (("floor(x)", "floor(x) + 1"), True),  # through a module's attribute
        (("size = 2", "size = 3"), True),  # through a package and a relative import
        (("-x", "x"), True),  # through an import in a function
        (("import floor", "import ceil as floor"), True),
        (("['a'] = 1", "['a'] = 2"), True),  # it runs on import
        (("pass", "return 1"), False),  # nothing uses it
        (("move(x):", "move(x: float) -> int:"), False),
    ],
)
def test_a_packages_logic_is_that_of_all_that_its_root_uses(tmp_path, edit, matters):
    assert (logic_of(tmp_path / "a", edit) != logic_of(tmp_path / "b")) == matters


def test_a_moved_file_does_not_count(tmp_path):
    moved = logic_of(tmp_path / "a", ("toy.late", "toy.lib.end"), moved={"late.py": "lib/end.py"})
    assert moved == logic_of(tmp_path / "b")
