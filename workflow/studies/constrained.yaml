# SimOpt's constrained problems that FCSA cannot take: the first part of `make constrained`.
# The group `held-out` took no part in developing auto. See docs/limits.md.

outdir: results-constrained/others
replications: 3

protocols:
  - {name: own, crn: true}  # each problem's own start and budget

algorithms:
  - auto
  - SimOpt-RS
  - {name: Optuna-TPE, arguments: {most_trials: 100}}
  - {name: Optuna-NSGA-II, arguments: {most_trials: 250}}

noise: null  # these problems have their own

functions:
  - {name: FACSIZE-2, simopt: FACSIZE-2, group: tuning, post_replications: 4000}
  - {name: RMITD-1, simopt: RMITD-1, group: tuning, post_replications: 4000}
  - {name: TABLEALLOCATION-1, simopt: TABLEALLOCATION-1, group: tuning, post_replications: 200}
  - {name: AMUSEMENTPARK-1, simopt: AMUSEMENTPARK-1, group: held-out, post_replications: 10}
  - {name: NETWORK-1, simopt: NETWORK-1, group: held-out, post_replications: 50}
  - {name: CONTAM-1, simopt: CONTAM-1, group: held-out, post_replications: 4000}
