"""One call of a program: its arguments, its folder, its outputs and its end."""

import math
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from studies import is_running, wait_until

from noisysimplex.problems.call_folder import Files
from noisysimplex.problems.output_file import read_output_file
from noisysimplex.problems.process import run_to_end
from noisysimplex.problems.program import Program, ProgramError

SEED = int(np.random.default_rng(1).integers(1, 2**31 - 1))


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def call(script, *arguments, timeout=60):
    program = Program(["sh", "-c", script, "sh", *arguments], ["a", "n"], [False, True], timeout)
    return program(np.array([-1e-5, 3.0]), np.random.default_rng(1))


def test_a_program_gets_named_variables_and_a_seed(here):
    assert call('echo "$@" > got; echo " 2.5e1 "') == 25
    assert re.fullmatch(r"--a=-1e-05 --n=3 --seed=\d+\n", (here / "got").read_text())


def test_placeholders_are_filled_and_no_shell_sees_them(here):
    call('echo "$@" > got; echo 1', "{n},{a}", "$(touch bad); *", "{other}")
    assert (here / "got").read_text() == "3,-1e-05 $(touch bad); * {other}\n"
    with pytest.raises(ValueError, match=r"none for \{a\}"):
        call("echo 1", "{n}")


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("echo 'cost: 4'", "printed 'cost: 4' where a number belongs"),
        ("echo 1 2", "printed '1 2'"),
        ("true", "printed 'nothing'"),
        ("kill -SEGV $$", "killed by signal 11"),
    ],
)
def test_a_program_that_gives_no_number(script, said):
    with pytest.raises(ProgramError, match=f"{said}.* at a=-1e-05, n=3\n.*\nstderr: why$"):
        call(f"echo why >&2; {script}")


def test_a_program_that_hangs_is_ended_with_its_children(here):
    with pytest.raises(ProgramError, match="time limit of 1 s"):
        call("setsid sleep 600 & echo $! > child; trap 'touch told' TERM; wait", timeout=1)
    wait_until(lambda: not is_running((here / "child").read_text().strip()), 20)
    assert (here / "told").exists()  # as `srun` must be, to end its task


def test_a_program_and_its_children_end_when_the_search_is_killed(here):
    script = (
        "from noisysimplex.problems.program import Program; import numpy as np\n"
        "command = ['sh', '-c', 'sleep 600 & sleep 0.3; echo $$ $! > p; mv p pids; wait # {a}']\n"
        "Program(command, ['a'], [False])({'a': 1}, np.random.default_rng())"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as search:
        wait_until((here / "pids").exists)
        search.send_signal(signal.SIGKILL)
    wait_until(lambda: not any(map(is_running, (here / "pids").read_text().split())), 20)


def write(**texts):
    for name, text in texts.items():
        (path := Path(name.replace("__", "/"))).parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())


def with_files(script, *words, x=None, keep=False, needed=(), **files):
    x = x or {"a": 1e-5}
    how = {"files": Files(**files), "folders": Path("calls"), "keep_folders": keep}
    command = ["sh", "-c", script, "sh", *words]
    program = Program(command, list(x), [False] * len(x), needed=needed, **how)
    return lambda: program(x, np.random.default_rng(1))


def filled(template, **x):
    write(model=template)
    with_files("echo 1", x=x, keep=True, templates=["model"])()
    return Path("calls/1/model").read_bytes()


def test_any_name_and_value_stay_text_in_a_template():
    x = {"Belt speed": "$(touch bad) {seed}", "λ[1]": "\\1", "a": 1e-5, "a:5": 3, "evaluation": "e"}
    template = '{"k": {a}} {Belt speed} {λ[1]} {a:5} {evaluation} {seed} {other}'
    expected = f'{{"k": 1.0e-05}} $(touch bad) {{seed}} \\1 3 e {SEED} {{other}}'
    assert filled(template, **x).decode() == expected


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_template_keeps_its_encoding_and_its_line_ends(encoding):
    template = "Größe\r\n{a:10.4f}{n:5d}{c:4s}|\r\n".encode(encoding)
    assert filled(template, a=-2.5, n=7, c="ab") == "Größe\r\n   -2.5000    7ab  |\r\n".encode(
        encoding
    )


def test_a_format_takes_a_choice_whether_it_is_text_or_a_number():
    assert filled("{a:6.3f}|{n:2d}|{m:3s}|", a="1.50", n="007", m=4) == b" 1.500| 7|4  |"


def test_a_value_that_would_shift_the_columns_is_an_error():
    with pytest.raises(ValueError, match=r"\{a:6.3f\} is too narrow for 123.500"):
        filled("{a:6.3f}{seed}", a=123.5)


@pytest.mark.parametrize(
    ("template", "files", "said"),
    [
        ("{sped} {seed}", {}, "did you mean 'speed'"),
        ("{speed} { SEED }", {}, r"write it as \{seed\}"),
        ("{seed}", {}, r"templates have placeholders, but none for \{speed\}"),
        ("speed = 3", {}, "has no placeholder"),
        ("{speed}", {"output_file": "../out"}, "must lie in the folder of the call"),
        ("{speed}", {"output_file": "model"}, "both a template and the output"),
        ("{speed}", {"links": ["gone.csv"]}, "there is no file 'gone.csv'"),
        ("{speed}", {"copies": ["."]}, "holds the working folder"),
        ("{speed}", {"copies": ["../up=model"]}, "must be a relative path"),
    ],
)
def test_mistakes_are_refused_before_any_call(template, files, said):
    write(model=template)
    with pytest.raises(ValueError, match=said):
        with_files("echo 1", x={"speed": 1}, templates=["model"], **files)


def test_a_placeholder_that_a_space_has_split_is_refused():
    with pytest.raises(ValueError, match="in quotes"):
        Program(["echo", "{Belt", "speed}"], ["Belt speed"], [False])


def test_a_command_that_works_by_hand_works_in_a_calls_folder(here):
    write(lib="100", case__mesh="20", **{"case__in.tmpl": "{a}"})
    write(**{"sum.sh": 'echo $(( $(cat "$1") + $(cat case/mesh) + $(cat "${2#*=}") )) > case/out'})
    write(case__out="-1", case__in="-1")  # left from a run by hand
    files = {"templates": ["case/in.tmpl"], "links": ["case"], "output_file": "case/out"}
    assert with_files('sh "$@"', "sum.sh", "lib", "--in=case/in", x={"a": 3}, **files)() == 123
    assert (here / "case/out").read_text() == "-1" and not names_in("calls")


@pytest.mark.parametrize("name", ["out1", "out{evaluation}"])
def test_an_old_output_file_is_never_read(name):
    write(out1="7", case__out1="7")
    with pytest.raises(ProgramError, match="wrote no file out1"):
        with_files("true", "{a}", copies=[".=case"], output_file=name)()


def test_a_file_that_calls_write_to_must_be_copied(here):
    write(state="1\n")
    script = 'echo 5 >> "$1"; tail -n 1 "$1"'
    assert with_files(script, "state", copies=["state"])() == 5
    assert (here / "state").read_text() == "1\n" and with_files("cat state", links=["state"])() == 1
    for files in ({"links": ["state"]}, {}):
        with pytest.raises(ProgramError, match="state, which all calls share"):
            with_files(script, "state", **files)()


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("echo 'cost = 1' > out; echo why >&2; exit 3", "exit status 3"),
        ("echo 'cost = 1' > out", "no number for 'wait' in out"),
        ("printf 'FAIL\\ncost=1 wait=2' > out", "begins with FAIL"),
        ("touch out", "is empty"),
    ],
)
def test_a_failed_calls_folder_is_kept_with_the_cause(here, script, said):
    call = with_files(script, output_file="out", needed=["cost", "wait"])
    with pytest.raises(ProgramError, match=f"(?s){said}.*folder: {here}/calls/1$"):
        call()
    assert said in (here / "calls/1/call.failure").read_text() and (here / "calls/1/out").exists()


def test_so_is_that_of_a_call_without_a_finite_output(here):
    outputs = with_files("echo 'cost=1 wait=*****' > out", output_file="out", needed=["wait"])()
    assert math.isnan(outputs["wait"]) and "wait" in (here / "calls/1/call.failure").read_text()


def test_calls_with_one_number_never_share_a_folder():
    calls = [with_files("echo $$ >> mine; wc -l < mine", keep=True) for _ in range(6)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda call: call(), calls)) == [1] * 6
    assert names_in("calls") == ["1", "1.2", "1.3", "1.4", "1.5", "1.6"]


@pytest.mark.parametrize(
    "text",
    [
        " MODEL V2\n cost =  0.4000D+01 USD\n mean wait = .25E1\n END OF RUN\n",
        "step 1\ncost: 9\nstep 2\ncost: 4, mean wait: 2.5\nended at 12:30\n0\n",
        "cost ........: 4.0 USD\nmean   wait . . . 2.5",
        "4.0e+00 cost\r\n2.5e+00 mean wait\r\n",
        "cost,mean wait,status\n4,2.5,ok\n",
        'cost\t"mean wait"\n4\t2.5',
        "cost,4\nmean wait,2.5",
        "MODEL V2\ncost;mean wait\n4;2.5\n;\n",
        "cost 4\nALL IS WELL\nmean wait 2.5",
        'done\n{\n "cost": 4,\n "mean wait": 2.5\n}',
    ],
)
def test_output_files(text):
    outputs = read_output_file(text, named=True)
    assert (outputs["cost"], outputs["mean wait"]) == (4, 2.5)


@pytest.mark.parametrize(
    "last", ["cost = 4,5", "cost = 1 234", "cost = error", "cost =", "cost 4,5", "cost 4 5"]
)
def test_neither_a_part_of_a_number_nor_an_earlier_value_is_taken(last):
    assert read_output_file(f"wait = 1\ncost = 9\n{last}", named=True) == {"wait": 1}


def test_no_row_is_picked_from_several():
    assert read_output_file("TITLE\n cost wait\n 4 2.5", named=True) == {"cost": 4, "wait": 2.5}
    with pytest.raises(ValueError, match="has no output"):
        read_output_file("cost wait\n4 2.5\n5 3.5", named=True)


def test_the_usual_mistakes_get_a_hint():
    write(plant="echo 1")
    with pytest.raises(ValueError, match="chmod"):
        Program(["./plant"], ["a"], [False])
    with pytest.raises(ProgramError, match="--file"):
        with_files("cat plant")()
    with pytest.raises(ProgramError, match="No shell"):
        call("true", "<", "plant")


def test_a_file_with_one_number():
    assert read_output_file("speed = 3\n  -0.1234-101\n\n", named=False) == -0.1234e-101


def test_an_interrupt_while_a_program_starts_leaves_nothing_running(tmp_path, monkeypatch):
    started, popen = [], subprocess.Popen

    def interrupted(command, **how):
        started.append(popen(command, **how))
        if command[0] == "sleep":
            raise KeyboardInterrupt
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_to_end(["sleep", "600"], tmp_path, None, None, 60)
    assert started[-1].wait(10) < 0
