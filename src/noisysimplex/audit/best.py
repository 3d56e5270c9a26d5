"""Do the simulators, run again at their best answers, give the values in `best.json`?"""

import json
from contextlib import closing
from typing import Any

from noisysimplex.analysis.best import VERSION
from noisysimplex.audit.findings import Findings, agree_but_for_rounding
from noisysimplex.audit.replay import Workplace
from noisysimplex.audit.users_code import is_users, users_files
from noisysimplex.pipeline.pool import JobError, Pool
from noisysimplex.pipeline.resources import Resources
from noisysimplex.store import files
from noisysimplex.store.grid import Study
from noisysimplex.study.code import file_hashes


def check_best(study: Study, place: Workplace, users_code: bool, findings: Findings) -> None:
    path = findings.outdir / files.BEST
    if not (study.simulators and path.exists()):
        return
    if not users_code and any(is_users(function.problem) for function in study.simulators):
        findings.notes.append(f"The values in {files.BEST} were NOT measured again either.")
        return
    stored = files.read_format(path, "best", VERSION)
    try:
        found = _measured_again(place, str(findings.outdir.resolve()))
    except JobError as error:
        findings.add("unconfirmed", files.BEST, f"it cannot be measured again here: {error}")
        return
    if stored["version"] == 1:
        stored = _comparable(stored, found)
    if not agree_but_for_rounding(stored, found):
        wanted = users_files(study)
        edited = wanted.items() - file_hashes(wanted, place.folder).items()
        others = [*findings.others, *(f"another version of {name}" for name, _ in edited)]
        findings.differs(
            files.BEST, "the simulators give other values", list(dict.fromkeys(others))
        )
    findings.checks.append(
        f"Best answers: {len(found['simulators'] + found['nearest']):,} measured again."
    )


def _comparable(stored: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    """Version 1 without what it defined otherwise: the words of a doubt, the interval by which a
    limit is judged, and the gain where evaluations failed.
    """

    def only(estimate: dict[str, Any] | None, *keys: str) -> dict[str, Any] | None:
        return estimate and {key: estimate[key] for key in keys}

    failing = {
        i["function"] for i in found["simulators"] if i["failed"]["value"] or i["failed"]["start"]
    }
    items = []
    for item in stored["simulators"]:
        kept = {
            key: item[key] for key in ("function", "run", "place", "answer", "score", "outputs")
        }
        for key in (
            ("value", "start") if item["function"] in failing else ("value", "start", "gain")
        ):
            kept[key] = only(item[key], "mean", "low", "high")
        items.append(kept | {"limited": {n: only(y, "mean") for n, y in item["limited"].items()}})
    return {"runs_sha256": stored["runs_sha256"], "simulators": items}


def _measured_again(place: Workplace, outdir: str) -> Any:
    with closing(Pool(place.folder)) as pool:
        resources = Resources.most(place.resources.values())
        return json.loads(pool.do("confirm_again", resources=resources, outdir=outdir))
