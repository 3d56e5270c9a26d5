# The study of Tippayawannakorn and Pichitlamken (2013): 11,880 runs.
# An item of a list is a name, or a mapping with a name and settings. See docs/config.md.

# Every random number follows from the seed and the run's function, noise and replication.
seed: 2013

# printed: the settings as the paper states them.
# reconstructed: settings chosen to come closer to its tables.
# literal: each open choice as the wording leans, with the first step of reconstructed.
protocols: [printed, reconstructed, literal]

algorithms:
  - NM
  - RS9
  - ANRS9
  - NMSM
  - NMSM+RS9
  - NMSMN
  - NMSMN+RS9
  - ANSM
  - ANSM+RS9
  - ANSMN
  - ANSMN+RS9

functions:
  - paraboloid
  - variably_dimensioned
  - trigonometric
  - rosenbrock
  - brown_almost_linear
  - gaussian

# Standard deviations of the noise added to a test function, whose minimum is 1.
noise: [0.75, 1, 1.25]

replications: 20

# Runs in one Snakemake job. auto: one on this machine; on a cluster, enough for about 40 jobs.
runs_per_job: auto

outdir: results
