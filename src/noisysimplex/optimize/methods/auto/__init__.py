"""The default method: a stochastic trust-region method with restarts.

Each round samples in an ellipsoidal trust region (`sampling`), fits a local polynomial surrogate
(`models`), solves the trust-region subproblem (`step`), and resizes and reshapes the region
(`trust_region`). `descent` is that loop, and `restarts` runs several. docs/auto.md explains it.
"""
