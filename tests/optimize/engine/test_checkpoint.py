import fcntl
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from searches import Counted, bowl, never, same

from noisysimplex import Optimizer, minimize

STORED = Path(__file__).parents[2] / "stored"
SEARCH = {"x0": [3.0, 3.0], "method": "NM", "budget": 120, "seed": 1}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "my search.checkpoint"
    minimize(bowl, **SEARCH, checkpoint=path)
    return path


@pytest.mark.parametrize(
    "change",
    [
        {"objective": "cost"},
        {"seed": 2},
        {"step": 2},
        {"x0": [3, 4]},
        {"method": "RS9"},
        {"maximize": True},
    ],
    ids=str,
)
def test_other_settings_are_refused_and_the_file_is_kept(path, change):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"other settings.*{next(iter(change))} was"):
        minimize(never, **SEARCH | change, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("options", [{"samples": 3}, {"max_points": 9}])
def test_other_options_are_refused(path, options):
    with pytest.raises(ValueError, match=f"other settings.*{next(iter(options))} was"):
        minimize(never, **SEARCH, options=options, checkpoint=path)


@pytest.mark.parametrize("content", [b"my notes", b"a,b\n1,2\n", b'{"a": 1}\n'])
def test_another_file_is_never_overwritten(tmp_path, content):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(ValueError, match="not a checkpoint"):
        minimize(never, **SEARCH, checkpoint=tmp_path / "f")
    assert (tmp_path / "f").read_bytes() == content


def without_resumptions(path):
    lines = path.read_bytes().splitlines(keepends=True)
    return b"".join(line for line in lines if not line.startswith(b'{"resumed": '))


def test_a_file_cut_at_any_byte_resumes_to_the_same_bytes(path):
    whole = path.read_bytes()
    for size in range(0, len(whole), 97):
        path.write_bytes(whole[:size])
        minimize(bowl, **SEARCH, checkpoint=path)
        assert without_resumptions(path) == whole


def test_a_damaged_line_is_named(path):
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([*lines[:4], "oops\n", *lines[5:]]))
    with pytest.raises(ValueError, match="damaged at line 5"):
        minimize(never, **SEARCH, checkpoint=path)


def test_a_search_without_a_seed_resumes_with_the_stored_one(tmp_path):
    first = minimize(bowl, [3], "NM", 60, checkpoint=tmp_path / "c")
    again = minimize(never, [3], "NM", 60, checkpoint=tmp_path / "c")
    assert (again.seed, again.fun) == (first.seed, first.fun)


def test_kill_9_loses_no_finished_output(tmp_path):
    script = f"""
import itertools, os
from noisysimplex import minimize
calls = itertools.count(1)
def f(x, rng):
    if next(calls) == 41:
        os.kill(os.getpid(), 9)
    return x @ x + rng.normal()
minimize(f, **{SEARCH}, checkpoint="c")
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    calls = []
    resumed = minimize(
        lambda x, rng: calls.append(x) or bowl(x, rng), **SEARCH, checkpoint=tmp_path / "c"
    )
    assert (len(calls), resumed.fun) == (resumed.nfev - 40, minimize(bowl, **SEARCH).fun)


def test_ask_and_tell_resumes_with_the_trials_not_yet_told(tmp_path):
    first = Optimizer(**SEARCH, checkpoint=tmp_path / "c")
    first.tell(first.ask()[3], 1.0)
    with pytest.raises(ValueError, match="told already"):
        first.tell(3, 2.0)
    assert not first.result().success
    resumed = Optimizer(**SEARCH, checkpoint=tmp_path / "c")
    assert [trial.index for trial in resumed.ask()] == [0, 1, 2, 4, 5]


def test_a_checkpoint_of_format_1_opens(tmp_path):
    shutil.copy(STORED / "checkpoint-1.jsonl", tmp_path / "c")
    arguments = {"x0": [3.0], "method": "NM", "budget": 24, "seed": 1}
    same(minimize(never, **arguments, checkpoint=tmp_path / "c"), minimize(bowl, **arguments))


@pytest.mark.parametrize("crn", [False, True])
def test_auto_cut_at_any_line_resumes_to_the_same_bytes(tmp_path, crn):
    arguments = SEARCH | {"method": "auto", "budget": 60, "crn": crn, "checkpoint": tmp_path / "c"}
    minimize(bowl, **arguments)
    lines = (tmp_path / "c").read_bytes().splitlines(keepends=True)
    for kept in {*range(0, len(lines), 9), *range(len(lines) - 8, len(lines))}:
        (tmp_path / "c").write_bytes(b"".join(lines[:kept]))
        minimize(bowl, **arguments)
        assert without_resumptions(tmp_path / "c") == b"".join(lines)


@pytest.mark.parametrize("line", ["[0, 1.0]", "[999, 1.0]", "[3]", "7", "{}", "[3, 1.0], [4, 1.0]"])
def test_a_line_that_makes_no_sense_is_named(path, line):
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([*lines[:5], line + "\n", *lines[6:]]))
    with pytest.raises(ValueError, match="damaged at line 6"):
        minimize(never, **SEARCH, checkpoint=path)


def test_a_newer_format_is_refused(path):
    path.write_text(path.read_text().replace('"version": 3', '"version": 4', 1))
    with pytest.raises(ValueError, match="newer noisysimplex"):
        minimize(never, **SEARCH, checkpoint=path)


NO_FLOCK = """
import errno, fcntl
def flock(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = flock
"""


@pytest.mark.parametrize("file_system", ["", NO_FLOCK], ids=["flock", "no flock"])
def test_the_lock_holds_when_its_holder_reads_the_file_and_ends_with_it(
    tmp_path, monkeypatch, file_system
):
    script = f"""{file_system}
import noisysimplex
optimizer = noisysimplex.Optimizer(**{SEARCH}, checkpoint="c")
open("c").close()
print(flush=True)
input()
"""
    monkeypatch.setattr(fcntl, "flock", fcntl.flock)
    exec(file_system, {})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(ValueError, match="in use by another process"):
            minimize(never, **SEARCH, checkpoint=tmp_path / "c")
        holder.kill()
    assert minimize(bowl, **SEARCH, checkpoint=tmp_path / "c").success
    assert [file.name for file in tmp_path.iterdir()] == ["c"]


def test_two_searches_in_one_process_never_write_to_one_file(tmp_path):
    arguments = SEARCH | {"checkpoint": tmp_path / "c"}
    with pytest.raises(ValueError, match="in use by another search"):
        minimize(lambda x: minimize(bowl, **arguments).fun, **arguments)
    old, new = Optimizer(**arguments), Optimizer(**arguments)
    new.tell(new.ask()[0], 1.0)
    with pytest.raises(ValueError, match="written to by another search"):
        old.tell(old.ask()[1], 2.0)
    new.tell(1, 3.0)
    assert minimize(f := Counted(bowl), **arguments).nfev == len(f.points) + 2
