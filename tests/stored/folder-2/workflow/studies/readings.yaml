# The paper's claims under the readings of its text, which src/noisysimplex/paper/design.yaml lists.
# Run it with: snakemake --configfile workflow/studies/readings.yaml
outdir: results-readings

protocols: [readings]

# A choice that cannot affect an algorithm makes no new run of it.
share_runs: true

algorithms:
  # The nine that the paper tabulates: its claims are about these.
  - NM
  - RS9
  - ANRS9
  - NMSM
  - NMSM+RS9
  - NMSMN
  - NMSMN+RS9
  - ANSM+RS9
  - ANSMN+RS9
  # The controls for adaptive sample sizes: ten and a hundred times the paper's fixed one.
  - {name: RS9-m60, base: RS9, samples: 60}
  - {name: RS9-m600, base: RS9, samples: 600}

replications: 20  # as in the paper, so that the first reading repeats `literal` exactly
runs_per_job: 2000
records: packed
