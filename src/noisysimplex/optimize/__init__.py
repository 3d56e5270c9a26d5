"""The optimizers. Nothing here knows of studies, result files, pandas or Snakemake."""
