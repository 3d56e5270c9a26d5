"""Puts a progress bar in place of the blocks that Snakemake prints for the study's jobs."""

import logging
from typing import Any

from noisysimplex.pipeline.internals.hooks import MissingHook, hook, optional
from snakemake_logger_plugin_noisysimplex import LogHandler

DEFAULT_HANDLER = "DefaultStreamHandler"


@optional("every job is printed, and no progress bar")
def show_progress(workflow: Any) -> None:
    """`logger` in a profile would stop a Snakemake that has yet to deploy this package, and
    would not reach a module. A logger that the user has chosen stays.
    """
    logger, settings = hook(workflow, "logger_manager.logger"), hook(workflow, "output_settings")
    default = [handler for handler in logger.handlers if handler.name == DEFAULT_HANDLER]
    is_replaced = any(isinstance(handler, LogHandler) for handler in logger.handlers)
    if not (default or is_replaced or hook(settings, "log_handler_settings")):
        raise MissingHook(DEFAULT_HANDLER)
    for old in default:
        new: logging.Handler = LogHandler(settings, None)
        new.filters, new.formatter = old.filters, old.formatter
        logger.removeHandler(old)
        logger.addHandler(new)


def leave_out(rules: frozenset[str]) -> None:
    """Have the jobs of these rules counted by the bar, and not printed."""
    LogHandler.quiet_rules |= rules
