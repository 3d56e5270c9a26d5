# SimOpt's continuous problems with limits: the second part of `make constrained`.
# The group `held-out` took no part in developing auto. See docs/limits.md.

outdir: results-constrained/fcsa
replications: 5

protocols:
  - {name: own, crn: true}  # each problem's own start and budget

algorithms:
  - auto
  - SimOpt-RS
  - FCSA
  - {name: Optuna-TPE, arguments: {most_trials: 100}}
  - {name: Optuna-NSGA-II, arguments: {most_trials: 250}}

noise: null  # these problems have their own

functions:
  - {name: FACSIZE-1, simopt: FACSIZE-1, group: tuning, post_replications: 4000}
  - {name: SAN-2, simopt: SAN-2, group: tuning, post_replications: 2000}
  - {name: CHESS-1, simopt: CHESS-1, group: held-out, post_replications: 300}
  - {name: CONTAM-2, simopt: CONTAM-2, group: held-out, post_replications: 4000}
