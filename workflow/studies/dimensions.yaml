# Does the paper's advice hold in more than two variables? `make dimensions`; see docs/findings.md.
outdir: results-dimensions

# Two readings of the paper, with a fifth of its budget.
protocols:
  - {name: literal, budget: 20000}
  - {name: reconstructed, budget: 20000}

share_runs: true  # auto is the same under both

algorithms: [NM, RS9, ANRS9, NMSM, NMSM+RS9, NMSMN, NMSMN+RS9, ANSM+RS9, ANSMN+RS9, auto]

pairs:
  # Adaptive sample sizes
  - [ANRS9, RS9]
  - [ANSM+RS9, NMSM+RS9]
  - [ANSMN+RS9, NMSMN+RS9]
  # Memory
  - [NMSM, NM]
  - [NMSM+RS9, RS9]
  - [ANSM+RS9, ANRS9]
  # The neighbourhood
  - [NMSMN, NMSM]
  - [NMSMN+RS9, NMSM+RS9]
  - [ANSMN+RS9, ANSM+RS9]
  # auto against the two that the paper recommends for the best answers
  - [auto, ANSM+RS9]
  - [auto, ANSMN+RS9]

functions:
  - {name: paraboloid, dimension: [2, 10, 18]}
  - {name: variably_dimensioned, dimension: [2, 10, 18]}
  - {name: trigonometric, dimension: [2, 10, 18]}
  - {name: rosenbrock, dimension: [2, 10, 18]}
  - {name: brown_almost_linear, dimension: [2, 10, 18]}
  - {name: gaussian, dimension: [2, 10, 18]}

noise: [1]
replications: 10
runs_per_job: 200
