import shutil

from studies import ROOT

from noisysimplex.store.grid import Study


def test_a_study_of_the_second_version_opens_with_its_shared_runs(tmp_path):
    shutil.copy(ROOT / "tests/stored/study-2.json", tmp_path / "study.json")
    study = Study.read(tmp_path)
    assert [cell.key.removesuffix("/paraboloid/1") for cell in study.cells] == [
        "reconstructed/NM",
        "reconstructed/RS9",
        "twin/RS9",
    ]
    assert (study.holder("twin", "NM"), study.holder("twin", "RS9")) == ("reconstructed", "twin")
    assert (study.pairs, study.paper, study.figure_algorithms) == (None, None, [])


def test_a_study_of_the_third_version_opens_with_its_questions(tmp_path):
    shutil.copy(ROOT / "tests/stored/study-3.json", tmp_path / "study.json")
    study = Study.read(tmp_path)
    assert (study.pairs, study.paper, study.figure_algorithms) == ([("NM", "RS9")], False, ["RS9"])
