"""A process that stays warm and does one job after another. `pool` starts it."""

import json
import os
import select
import signal
import sys
import traceback
from pathlib import Path

from noisysimplex.optimize.engine import exit_when
from noisysimplex.pipeline import failures, jobs

SECONDS_BETWEEN_LOOKS = 2


def serve(needed: Path, requests: int, replies: int, lifeline: int) -> None:
    for pipe in (requests, replies, lifeline):
        os.set_inheritable(pipe, False)
    exit_when(lambda: _wait_until_useless(lifeline, needed))
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGTERM))
    with os.fdopen(requests, "rb") as lines, os.fdopen(replies, "wb") as out:
        for line in lines:
            reply = _do(**json.loads(line))
            sys.stdout.flush()
            sys.stderr.flush()
            out.write(json.dumps(reply).encode() + b"\n")
            out.flush()


def _do(job: str, arguments: dict[str, object]) -> dict[str, object]:
    try:
        return {"value": getattr(jobs, job)(**arguments)}
    except Exception as error:
        traceback.print_exc()
        return {"error": failures.cause_of(error)}


def _wait_until_useless(lifeline: int, needed: Path) -> None:
    """The lifeline becomes readable only when the parent is gone."""
    while needed.exists() and not select.select([lifeline], [], [], SECONDS_BETWEEN_LOOKS)[0]:
        pass


if __name__ == "__main__":
    serve(Path(sys.argv[1]), *map(int, sys.argv[2:]))
