"""Problems that have noise of their own and an exact error. Most come in numbered instances."""

from collections.abc import Mapping

from noisysimplex.problems.benchmarks.coco import BBOB_NOISY
from noisysimplex.problems.benchmarks.decision import Decision
from noisysimplex.problems.benchmarks.decisions_held_out import TEST_DECISIONS
from noisysimplex.problems.benchmarks.decisions_tuning import TUNING_DECISIONS
from noisysimplex.problems.benchmarks.instance import Benchmark
from noisysimplex.problems.benchmarks.multi_basin import MULTI_BASIN
from noisysimplex.problems.benchmarks.simulators import SIMULATORS

SUITES: dict[str, Mapping[str, Benchmark | Decision]] = {
    "bbob-noisy": BBOB_NOISY,
    "multi-basin": MULTI_BASIN,
    "simulators": SIMULATORS,
    "decisions-tuning": TUNING_DECISIONS,
    "decisions-test": TEST_DECISIONS,
}
BENCHMARKS = {name: problem for suite in SUITES.values() for name, problem in suite.items()}

# `auto` is developed on the tuning half alone.
HALVES = {"tuning": range(1, 8), "test": range(8, 16)}
