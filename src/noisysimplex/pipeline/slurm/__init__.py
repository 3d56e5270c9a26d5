"""What the workflow asks of SLURM itself, through the commands that any user may run."""
