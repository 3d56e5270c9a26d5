# Expensive decisions: 50, 100 and 300 evaluations. `make expensive`; see docs/peers.md.
# The peers' runs take minutes each, so they are stored: see expensive-peers.yaml.

outdir: results-expensive
replications: 20
runs_per_job: 100

protocols:
  - {name: budget-50, budget: 50}
  - {name: budget-100, budget: 100}
  - {name: budget-300, budget: 300}

algorithms:
  - {name: auto, confirm: default}
  - {name: auto-confirm-0, base: auto, confirm: 0}

noise: null  # these problems have their own

functions:
  - {name: tuning, benchmark: decisions-tuning}
  - {name: test, benchmark: decisions-test}
