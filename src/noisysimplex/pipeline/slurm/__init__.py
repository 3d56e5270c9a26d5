"""What the workflow asks of SLURM itself, through the commands that any user may run."""

from noisysimplex.pipeline.slurm.commands import minutes as minutes
