"""The keys that say what a study should answer and show. They change no run."""

from collections.abc import Iterator
from dataclasses import replace

from noisysimplex.optimize import checks
from noisysimplex.optimize.methods import OTHER_SPELLINGS
from noisysimplex.paper.published import reruns_the_paper
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Pair, Study
from noisysimplex.study.config.names import no_repeats, spelled
from noisysimplex.study.config.schema import Config


def with_questions(study: Study, config: Config) -> Study:
    """The study with the config's `pairs`, `paper` and `figures`, checked against its grid."""
    if config.paper and not reruns_the_paper(study):
        raise StudyError(
            "paper: the study has no cell of the paper's tables. That takes one of its algorithms "
            "and one of its functions, both unchanged, at one of its noise levels, under a "
            "protocol based on printed, reconstructed or literal"
        )
    shown = [_algorithm("figures: algorithms", name, study) for name in config.figures.algorithms]
    no_repeats("figures: algorithms", shown)
    pairs = None if config.pairs is None else [_pair(pair, study) for pair in config.pairs]
    no_repeats("pairs", [" / ".join(pair) for pair in pairs or []])
    return replace(study, pairs=pairs, paper=config.paper, figure_algorithms=shown)


def notices(config: Config, study: Study) -> Iterator[str]:
    """What the config asks for, or seems to, that the study will not do."""
    added = [function.noise for function in study.functions if function.problem["noise_model"]]
    if config.noise and sorted(config.noise) not in added:
        why = "each test function lists its own levels" if added else "only test functions take it"
        yield f"The config's `noise` is not used, since {why}. `noise: null` ends this note."
    names = {algorithm.name for algorithm in study.algorithms}
    for algorithm in study.algorithms if study.pairs is None else []:
        if algorithm.kind != "python" and algorithm.target not in names:
            yield (
                f"{algorithm.name} gets no ratios, since its base {algorithm.target} is not in "
                "the study. Add that to `algorithms`, or name a rival in `pairs`."
            )


def _pair(names: Pair, study: Study) -> Pair:
    numerator, denominator = (_algorithm("pairs", name, study) for name in names)
    if numerator == denominator:
        raise StudyError(f"pairs: {numerator!r} is set against itself")
    return numerator, denominator


def _algorithm(key: str, word: str, study: Study) -> str:
    known = [algorithm.name for algorithm in study.algorithms]
    name = spelled(word, known) or spelled(word, known, OTHER_SPELLINGS)
    if name not in known:
        problem = checks.unknown("algorithm", word, known)
        raise StudyError(f"{key}: {problem} (it must be listed in `algorithms`)")
    return name
