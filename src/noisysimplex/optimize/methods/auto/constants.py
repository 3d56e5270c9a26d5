"""The tuned constants of `auto`. Lengths are in radii of the trust region, by default.

Those of the surrogate are at the top of the files in `models/`. The other constants at the top of
this folder's files guard the arithmetic or bound the work.
"""

# Evidence
IN_A_ROW = 3  # rounds, or descents, that must agree before they are believed

# Sampling
GROWTH = 0.12  # a round, as a share of the surrogate's support; and its share of repeats
LEAST_ROUND = 0.75  # under noise, in square roots of the evaluations so far
FEWEST_ROUNDS = 10  # that a small budget is divided into
INNER_RADIUS = 0.4  # the nearest samples over the furthest, with many variables
ROOM = 0.8  # the share of the way to a bound that a sample or a step may go
LATTICE_SPREAD = 0.35  # the least standard deviation of an integer variable
LAST_SHARE = 0.4  # of the budget, kept for refining the answer

# The step and the region
REACH = 1.2  # the longest step
CAUTION = 1.0  # standard errors added to the surrogate at a distance of 1
SHRINK, GENTLE, GROW = 0.6, 0.85, 1.3  # factors for the region's size in one round
SKEW = 0.8  # squared standard errors of bias in the slope, above which it shrinks
SKEW_GAIN = 0.15  # the power of the excess by which it does
LOCATED = 0.5  # the standard error of the minimum's place, below which it is safe to shrink
NOISE_RISE = 0.4  # of the logarithm from centre to rim, above which shrinking lowers the noise
STRIDE = 1.5  # the least radius, in lengths of the last step
BLIND_SHARE = 0.15  # the share of the budget that may show only noise before it grows
SHAPE_RATE = 0.3  # the share of the way to the surrogate's shape in one round
BOX_SHARE = 0.35  # a variable's largest standard deviation, as a share of its range
CLEARANCE = 0.4  # the same, as a share of its gap to a bound towards which the surrogate rises
WIDEST = 100  # in first steps; a wider box is too wide for a space-filling design

# Other basins
DESIGN_POINTS = 5  # evaluations a variable in one space-filling design
RESTART_SIZE = 0.4  # a restart's first radius, as a share of its distance from any lower point
SETTLED = 0.2  # the standard error of the minimum's place at which a descent has settled
RESTART_SHARE = 0.6  # the share of the budget for restarts, if each finds a new basin
