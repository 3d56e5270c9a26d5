# The test half of bbob-noisy, with many variables. A part of `make coco`; see docs/peers.md.

outdir: results-coco/wide
replications: 1  # each takes the next instance, and the test half has 8
runs_per_job: 10

protocols: [practical]

algorithms:
  - auto
  - IPOP-CMA-ES  # a first population of sqrt(budget) / 2
  - {name: IPOP-CMA-ES-30, base: IPOP-CMA-ES, arguments: {generations: 30}}

noise: null  # these problems have their own

functions:
  - {name: bbob-10d-500, benchmark: bbob-noisy, dimension: 10, budget_per_variable: 500}
  - {name: bbob-20d-500, benchmark: bbob-noisy, dimension: 20, budget_per_variable: 500}
