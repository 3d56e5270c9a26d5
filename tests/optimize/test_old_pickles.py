import pickle
import subprocess
import sys

import pytest
from rounding import roughly
from stored_searches import STORED, plain_result, searches


def loaded(version):
    return pickle.loads((STORED / f"results-{version}.pickle").read_bytes())


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_result_that_a_release_pickled_is_the_one_of_today(version):
    old, new = loaded(version)["plain"], plain_result()
    assert old.status is new.status and old.nfev == new.nfev
    assert old.history["y"].tolist() == roughly(new.history["y"].tolist())
    assert "nfev" in repr(old)


def test_named_results_and_variables_keep_their_classes():
    found = loaded("0.2.0")
    assert found["variables"] == searches()["choice-warm"][1]["x0"]
    result = found["choice-warm"]
    assert type(result) is type(plain_result()) and result.violations == {}
    assert result.outputs["wait"].ci[1] < 3


def test_a_result_of_the_third_release_keeps_its_limits():
    assert "the limit of at most 9 is met" in str(loaded("0.3.0")["named"])


def test_loading_needs_no_import_before_it():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['plain'].status.name)"
    with (STORED / "results-0.2.0.pickle").open("rb") as file:
        assert (
            subprocess.check_output([sys.executable, "-c", script], stdin=file).strip() == b"BUDGET"
        )
