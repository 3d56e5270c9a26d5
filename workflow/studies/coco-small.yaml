# The test half of each benchmark, at small budgets. A part of `make coco`; see docs/peers.md.

outdir: results-coco/small
replications: 3  # each takes the next instance, and the test half has 8
runs_per_job: 20

protocols: [practical]

algorithms:
  - auto
  - PyBADS
  - {name: PyBADS-rescaled, base: PyBADS, arguments: {rescale: true}}
  - Optuna-TPE
  - IPOP-CMA-ES  # both rules for its population give the smallest one here
  - CMA-ES
  - Py-BOBYQA
  - noisyopt
  - SciPy-NM
  - ASTRO-DF

noise: null  # these problems have their own

functions:
  - {name: bbob-3d-50, benchmark: bbob-noisy, dimension: 3, budget_per_variable: 50}
  - {name: basins-30, benchmark: multi-basin, budget_per_variable: 30}
  - {name: simulators-40, benchmark: simulators, budget_per_variable: 40}
