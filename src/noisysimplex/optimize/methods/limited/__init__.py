"""What `auto` runs under limits, choices or nonlinear constraints.

It is a local trust-region method on Gaussian processes, in words of its own: a vicinity is the
trust region, an outlook the surrogates, a forecast their prediction, and a scout a restart.
"""
