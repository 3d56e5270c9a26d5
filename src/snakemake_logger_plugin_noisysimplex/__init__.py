"""A progress bar in place of a study's thousands of job blocks. Other jobs print as usual.

The workflow installs it. It is also a plugin, `--logger noisysimplex`, which the profile of release
0.2.0 names. Snakemake's log file still has every block, and --verbose shows them.
"""

import logging
import re
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

MOST_SHOWN = {"jobs": 20, "errors": 12}
_NEVER_SHOWN = LogEvent.WORKFLOW_STARTED, LogEvent.RESOURCES_INFO, LogEvent.JOB_STARTED
# What Snakemake says at each turn of its scheduler, and of the study's own bookkeeping.
_ROUTINE = re.compile(
    r"Select jobs to execute|Job rate limit reached|--keep-incomplete mode is set"
    r"|(Removing temporary output|Touching output file) .*(\.work|packs)/"
)
_JOB_NUMBER = re.compile(r"\b[Jj]ob(?:id:)? (\d+)\b")


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False
    quiet_rules: frozenset[str] = frozenset()  # the study's, which the workflow names

    def __post_init__(self) -> None:
        settings: Any = self.common_settings
        self._stream = sys.stdout if settings.stdout else sys.stderr
        self._bar: Any = None
        self._quiet_jobs: set[int] = set()
        self._seen = dict.fromkeys(MOST_SHOWN, 0)

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.common_settings.verbose:
            self._write(self.format(record))
        elif getattr(record, "from_study", False):
            self._close_bar()
            self._write(self.format(record))
        elif event == LogEvent.PROGRESS and self._quiet_jobs:
            self._advance(record.__dict__["done"], record.__dict__["total"])
        elif self._is_shown(record, event):
            self._write(self.format(record))

    def close(self) -> None:
        self._close_bar()
        super().close()

    def _is_shown(self, record: logging.LogRecord, event: LogEvent | None) -> bool:
        text, is_quiet = record.getMessage(), getattr(record, "rule_name", "") in self.quiet_rules
        if record.levelno >= logging.ERROR:
            return not (is_quiet or "\nIts log: " in text) or self._among_the_first("errors")
        if event == LogEvent.JOB_INFO and is_quiet:
            self._quiet_jobs.add(record.__dict__["jobid"])
            return self.common_settings.dryrun and self._among_the_first("jobs")
        if event == LogEvent.SHELLCMD and text == "Shell command: None":
            return False
        if event in _NEVER_SHOWN or _ROUTINE.match(text):
            return False
        job = event in (None, LogEvent.JOB_FINISHED) and _JOB_NUMBER.search(text)
        return record.levelno >= logging.WARNING or not (job and int(job[1]) in self._quiet_jobs)

    def _among_the_first(self, kind: str) -> bool:
        self._seen[kind] += 1
        if self._seen[kind] == MOST_SHOWN[kind] + 1:
            self._write(f"Further {kind} are left out; --verbose shows them.")
        return self._seen[kind] <= MOST_SHOWN[kind]

    def _write(self, text: str | None) -> None:
        if text and text != "None":
            (print if self._bar is None else self._bar.write)(text, file=self._stream)
            self._stream.flush()

    def _advance(self, done: int, total: int) -> None:
        if self._bar is None:
            from tqdm import tqdm  # every Snakemake in this environment imports the plugin

            pause = 0.2 if self._stream.isatty() else 15
            self._bar = tqdm(
                total=total,
                unit=" jobs",
                mininterval=pause,
                miniters=1,
                smoothing=0,
                file=self._stream,
            )
        self._bar.update(done - self._bar.n)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
