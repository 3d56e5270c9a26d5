"""Stop-gap while imports move to `outdir`."""

from noisysimplex.pipeline.outdir import workspaces_in as starts_in

__all__ = ["starts_in"]
