"""Shows a progress bar in place of thousands of job blocks."""

import logging
from typing import Any

from noisysimplex.pipeline.internals.hooks import hook, optional
from snakemake_logger_plugin_noisysimplex import LogHandler


@optional("every job is printed, and no progress bar")
def show_progress(workflow: Any) -> None:
    """For folders of the first release, whose profile does not name the logger plugin."""
    logger, settings = hook(workflow, "logger_manager.logger"), hook(workflow, "output_settings")
    for old in [h for h in logger.handlers if h.name == "DefaultStreamHandler"]:
        new: logging.Handler = LogHandler(settings, None)
        new.filters, new.formatter = old.filters, old.formatter
        logger.removeHandler(old)
        logger.addHandler(new)
