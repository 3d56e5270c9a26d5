# The peers on the expensive decisions. It changes only these keys of expensive.yaml, so the peers
# get the same starts as auto. `make expensive-peers` stores their runs; see docs/peers.md.

outdir: results-expensive-peers
replications: 3

algorithms:  # each trial is one evaluation
  - Ax
  - {name: Optuna-TPE, arguments: {most_trials: 300}}
  - {name: Optuna-GP, arguments: {most_trials: 300}}
  - {name: Optuna-TPE-pick, base: Optuna-TPE, arguments: {most_trials: 300, model_pick: true}}
  - {name: Optuna-GP-pick, base: Optuna-GP, arguments: {most_trials: 300, model_pick: true}}
