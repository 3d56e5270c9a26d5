"""The former names of `resources`, until every importer has the new ones."""

from noisysimplex.pipeline.resources import Resources as Needs
from noisysimplex.pipeline.resources import resources_by_function as needs_by_function

__all__ = ["Needs", "needs_by_function"]
