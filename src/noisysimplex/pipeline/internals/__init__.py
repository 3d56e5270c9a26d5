"""All that reaches into Snakemake or its SLURM plugin beyond what they document.

`hooks` says what happens when a new version has moved a name. Each patch gives its reason.
"""
