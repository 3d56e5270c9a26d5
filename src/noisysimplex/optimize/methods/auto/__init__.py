"""The default method. Each round fits a model to every output, chooses points, and evaluates them.

While evaluations are few, the models are Gaussian processes over the whole box (`global_search`).
When they are many, they are local polynomials in a trust region (`descent`), with `restarts`. Both
kinds keep the limits and the constraints. `search` is the loop, and docs/auto.md explains it.
"""
