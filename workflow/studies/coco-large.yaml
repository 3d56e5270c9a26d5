# The test half of each benchmark, at large budgets. A part of `make coco`; see docs/peers.md.

outdir: results-coco/large
replications: 3  # each takes the next instance, and the test half has 8
runs_per_job: 20

protocols: [practical]

algorithms:
  - auto
  - IPOP-CMA-ES  # a first population of sqrt(budget) / 2
  - {name: IPOP-CMA-ES-30, base: IPOP-CMA-ES, arguments: {generations: 30}}
  - CMA-ES
  - noisyopt
  - SciPy-NM
  - ASTRO-DF

noise: null  # these problems have their own

functions:
  - {name: bbob-5d-500, benchmark: bbob-noisy, dimension: 5, budget_per_variable: 500}
  - {name: basins-500, benchmark: multi-basin, budget_per_variable: 500}
  - {name: simulators-500, benchmark: simulators, budget_per_variable: 500}
