"""Puts a progress bar in place of the blocks that Snakemake prints for the study's jobs."""

import logging
from typing import Any

from noisysimplex.pipeline.internals.hooks import hook, optional
from snakemake_logger_plugin_noisysimplex import LogHandler


@optional("every job is printed, and no progress bar")
def show_progress(workflow: Any) -> None:
    """`logger` in a profile would stop a Snakemake that has yet to deploy this package, and
    would not reach a module. A logger that the user has chosen stays.
    """
    logger, settings = hook(workflow, "logger_manager.logger"), hook(workflow, "output_settings")
    for old in [h for h in logger.handlers if h.name == "DefaultStreamHandler"]:
        new: logging.Handler = LogHandler(settings, None)
        new.filters, new.formatter = old.filters, old.formatter
        logger.removeHandler(old)
        logger.addHandler(new)


def leave_out(rules: frozenset[str]) -> None:
    LogHandler.quiet_rules |= rules
