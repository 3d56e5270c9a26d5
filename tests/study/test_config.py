import json
import re

import pytest
import yaml
from snakemake.common.configfile import load_configfile
from studies import ROOT, SMALL, study_of

from noisysimplex.pipeline import packs
from noisysimplex.pipeline.config_file import config_file
from noisysimplex.store.files import StudyError
from noisysimplex.study.config import schema
from noisysimplex.study.config.resolve import as_written, read_config
from noisysimplex.study.config.text import checked_text


def from_yaml(text):
    return study_of(**yaml.safe_load(text))


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("raise SystemExit('it was run')\ndef cost(x): ...\n")


@pytest.mark.parametrize(
    ("written", "clean"),
    [
        ("protocols: [{name: printed, step: 1e-4, budget: 1e5}]", "protocols: [printed]"),
        ("protocols: {name: p, tolerance: 1e-3}", "protocols: [{name: p, tolerance: 0.001}]"),
        ("protocols: PRINTED", "protocols: [printed]"),
        ("noise: 1", "noise: [1.0]"),
        ("noise: [2, '0.5', -0.0]", "noise: [0, 0.5, 2]"),
        ("algorithms: [nmsm+rs9, ANSMMN]", "algorithms: [ANSMN, NMSM+RS9]"),
        (
            "algorithms: [{name: x, base: nm, samples: '3'}]",
            "algorithms: [{name: x, base: NM, samples: 3}]",
        ),
        ("functions: [Rosenbrock]", "functions: [{name: rosenbrock, dimension: 2}]"),
        ("replications: 2.0", "replications: 2"),
    ],
)
def test_other_spellings_are_the_same_study(written, clean):
    assert from_yaml(written).to_json() == from_yaml(clean).to_json()


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("replicatons: 5", "unknown key 'replicatons'; did you mean 'replications'?"),
        (
            "functions: [rosenbrok]",
            "functions: unknown function 'rosenbrok'; did you mean 'rosenbrock'?",
        ),
        ("algorithms: [NMS]", "did you mean 'NMSM'"),
        ("protocols: [prnted]", "did you mean 'printed'"),
        (
            "protocols: [{name: p, stepp: 1}]",
            "protocols: p: unknown key 'stepp'; did you mean 'step'",
        ),
        ("protocols: [{name: p, acceptance: papr}]", "did you mean 'paper'"),
        ("protocols: [{name: p, shrink: 2}]", "p: shrink must be a number between 0 and 1"),
        ("protocols: [{name: p, step: '0,5'}]", "step: '0,5' has a comma"),
        ("protocols: [{step: 1}]", "protocols: name: is missing"),
        ("noise: [0,75, 1,25]", "decimal commas"),
        ("noise: [0,75]", "decimal commas"),
        ("noise: [0,5, 1.0]", "decimal commas"),
        ("noise: 0,75", "has a comma"),
        ("noise: [1, 1.0]", "noise: 1.0 is listed twice"),
        ("noise: [-1]", "noise: must be greater than or equal to 0, not -1"),
        ("noise: [.nan]", "noise: must be a finite number"),
        ("noise: [yes]", "noise: must be a number"),
        ("algorithms: [NM, nm]", "algorithms: 'NM' is listed twice"),
        ("algorithms: []", "algorithms: is empty"),
        ("algorithms: [NM, null]", "algorithms: has an empty item"),
        ("functions:", "functions: is empty"),
        ("replications: 0", "replications: must be greater than or equal to 1, not 0"),
        ("replications: 2.5", "replications: must be a valid integer"),
        ("runs_per_job: 0", "runs_per_job: must be greater than or equal to 1"),
        ("seed: -1", "seed: must be greater"),
        (
            "functions: [{name: rosenbrock, dimension: 3}]",
            "rosenbrock needs a dimension that is a multiple of 2",
        ),
        ("functions: [{name: gaussian, start: [1], dimension: 2}]", "start has 1 values"),
        (
            "functions: [{name: gaussian, bounds: [[0, 1], [0, 1]]}]",
            "start is above its upper bound",
        ),
        ("functions: [{name: queue, noise: 1}]", "noise does not apply to an example simulation"),
        ("functions: [{name: m, python: 'model.py:cost'}]", "m: start is missing"),
        ("functions: [{name: m, python: 'model.py:cots', start: 1}]", "did you mean 'cost'"),
        ("functions: [{name: m, python: 'nope.py:cost', start: 1}]", "no file 'nope.py'"),
        (
            "functions: [{name: m, command: no-such-program, start: 1}]",
            "no program 'no-such-program'",
        ),
        ("algorithms: [{name: auto, samples: 3}]", "samples is a setting of the simplex methods"),
        ("algorithms: [{name: NM, base: RS9}]", "rename it"),
        *(
            (f"algorithms: [{{name: '{name}', base: NM}}]", "cannot be a name")
            for name in ("a/b", "<b>", "$(x)", "=1+1", "..", "all", "a b")
        ),
    ],
)
def test_a_mistake_gets_one_short_error(model, written, said):
    with pytest.raises(StudyError, match=re.escape(said)) as caught:
        from_yaml(written)
    assert len(str(caught.value)) < 200 and "\n" not in str(caught.value)


def test_wide_noise_levels_can_be_written_with_points():
    assert from_yaml("noise: [0.0, 75.0, 1.0, 25.0]").functions[0].noise == [0, 1, 25, 75]
    assert from_yaml("noise: [0, 1, 5, 10]").functions[0].noise == [0, 1, 5, 10]


def test_a_grid_of_a_billion_runs_is_refused():
    with pytest.raises(StudyError, match="1,000,000,000 runs; the limit is 10,000,000"):
        study_of(replications=250_000_000)
    with pytest.raises(StudyError, match="1,000,000 jobs; the limit is 200,000"):
        packs.check_job_count(1, 10**6)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"noise: [1]\nseed: 3\nnoise: [2]\n", "line 3: the key 'noise' is given twice"),
        (b"seed: 3\nnoise: [1\n", "line 2: this is not YAML"),
        (b"seed: 3\n\tnoise: 1\n", "line 2: this is not YAML"),
        (b"seed: 3\noutdir: r\xe9sultats\n", "line 2: this is not UTF-8"),
        (b"# nothing\n", "has no keys"),
    ],
)
def test_a_mistake_in_the_file_is_given_with_its_line(tmp_path, content, said):
    (tmp_path / "c.yaml").write_bytes(content)
    with pytest.raises(StudyError, match=said):
        checked_text(tmp_path / "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_accents_in_comments_in_any_encoding(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.yaml").write_bytes("# Étude\r\nseed: 3  # côté\r\n".encode(encoding))
    assert load_configfile(config_file(ROOT)) == {"seed": 3}


def test_checking_runs_none_of_the_users_code(model):
    study = from_yaml("functions: [{name: m, python: 'model.py:cost', start: 1}]")
    assert list(study.cells[0].settings["code"]["files"]) == ["model.py"]


def test_the_protocols_are_the_papers():
    cells = from_yaml("{protocols: [printed, reconstructed], algorithms: [NM, RS9]}").cells
    settings = {
        (c.protocol, c.algorithm): c.settings | c.settings["solver"]["options"] for c in cells
    }
    for protocol, step, stop, resample in [
        ("printed", 1e-4, "size_and_spread", True),
        ("reconstructed", 2, "size", False),
    ]:
        nm, rs9 = settings[protocol, "NM"], settings[protocol, "RS9"]
        assert (nm["step"], nm["stop"], rs9["resample_best"]) == (step, stop, resample)
        assert (nm["budget"], nm["max_iterations"], nm["samples"]) == (100_000, 100_000, 6)


def test_the_more_specific_setting_wins():
    cells = from_yaml(
        "{protocols: [{name: p, step: 1, budget: 10, samples: 2}],"
        " algorithms: [NM, {name: mine, base: NM, step: 3, samples: 4}],"
        " functions: [paraboloid, {name: gaussian, step: 2, budget: 20}]}"
    ).cells
    found = [
        (s["step"], s["budget"], s["solver"]["options"]["samples"])
        for s in (c.settings for c in cells)
    ]
    assert found == [(1, 10, 2), ([2], 20, 2), (3, 10, 4), (3, 20, 4)]


def test_an_optimum_cut_off_by_bounds_is_no_longer_known():
    item = "functions: [{name: paraboloid, bounds: [[%d, 5], [-5, 5]]}]"
    assert [from_yaml(item % low).functions[0].problem["optimum"] for low in (0, 1)] == [1, None]


def test_the_manifests_config_gives_the_same_study():
    given = SMALL | yaml.safe_load(
        "{functions: [{name: gaussian, bounds: [[0, .inf], null]}],"
        " algorithms: [{name: NM, samples: 2}]}"
    )
    stored = json.loads(json.dumps(as_written(read_config(given)), allow_nan=False))
    assert study_of(**stored).to_json() == study_of(**given).to_json()


@pytest.mark.parametrize("name", ["sensitivity", "simulation", "peers"])
def test_the_ready_studies_are_valid(name):
    if name == "peers":
        pytest.importorskip("simopt", reason="the extra 'peers' is not installed")
    default = yaml.safe_load((ROOT / "config.yaml").read_text())
    config = default | yaml.safe_load((ROOT / f"workflow/studies/{name}.yaml").read_text())
    assert config["outdir"] == f"results-{name}" and study_of(**config).size > 100


def test_the_schema_and_the_docs_have_every_key():
    stored = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert stored == schema.json_schema(), "`python -m noisysimplex.study.config.schema` prints it"
    docs = "".join((ROOT / f"docs/{page}.md").read_text() for page in ("config", "algorithms"))
    for model in (schema.Config, schema.ProtocolItem, schema.AlgorithmItem, schema.FunctionItem):
        assert [key for key in model.model_fields if f"`{key}`" not in docs] == []


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\sim\plant.exe --in=D:\{a}\.x", [r"C:\sim\plant.exe", r"--in=D:\{a}\.x"]),
        (r'"C:\My Sim\p.exe" \\host\share bin\p', [r"C:\My Sim\p.exe", r"\\host\share", r"bin\p"]),
        (r"./my\ plant 'a\b' \"x\" \$y", ["./my plant", r"a\b", '"x"', "$y"]),
        (["./plant", {"speed": None}, 3], ["./plant", "{speed}", "3"]),
    ],
)
def test_the_words_of_a_command(command, words):
    config = read_config(SMALL | {"functions": [{"name": "plant", "command": command}]})
    assert config.functions[0].command == words
