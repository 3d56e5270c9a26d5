"""The tuned constants of `auto`. Lengths are in radii of the trust region, by default.

Those of the surrogate are at the top of the files in `models/`. The other constants at the top of
this folder's files guard the arithmetic or bound the work.
"""

# Evidence
IN_A_ROW = 3  # rounds, or descents, that must agree before they are believed

# The global search
LEAST_DESIGN, MOST_DESIGN, DESIGN_SHARE = 8, 30, 0.15  # its first design, unless 2d + 2 is more
CHOICES_SHARE = 0.8  # of the budget, that it may take so as to try every value of a choice
COVERED = 0.6  # the share of that design near a warm start's points, at which it is left out
LEAST_BATCH = 4  # evaluations in a round
BATCH_GROWTH, BATCH_SHARE = 0.08, 0.025  # a round, as a share of those so far and of the budget
MOST_POINTS = 6  # in a round under noise; further evaluations repeat them
MOST_SITES = 200  # distinct points in a fit
REVIEW = 1.4  # the growth of the evaluations after which the links are compared again
RETUNE, FEW_STEPS = 1.12, 8  # the same for some steps towards likelier parameters
AIM = 0.7  # of the allowance for where the confirmation sample falls, that the rounds keep
SPARE_ERRORS = 1.0  # standard errors, by which the last answer may be less safe than the safest
NEAR_LIMIT = 0.4  # on the scale of a link
ODD = 0.5  # of the spread of the outputs: a residual that is worth a repeat
PESSIMISM = 0.5  # standard errors added to the objective of an answer
MORE_FAILURES = 0.01  # the chance of failing that an answer may have, above the least
REACHES = [0.08, 0.04, 0.02]  # of the generations of candidates, as shares of the ranges
LAST_REACHES = [0.1, 0.05, 0.05, 0.03, 0.02, 0.01]
PATIENCE = 0.1  # the share of the budget before which it does not report convergence

# Handing over to a descent
OPENING, OPENING_EACH = 10, 4  # the global search's evaluations, and more for each variable
ROUGH = 1.5  # see `Posterior.roughness`
ROUGH_OPENING = 20  # more above that, and twice as many for each variable
REACHED, LEAST_REACH = 2, 0.05  # a first region is then small: points a variable, and least share
HELD_OPENING = 150  # more if a limit holds its answer back
OPENING_SHARE, CHOOSING_SHARE = (
    0.05,
    0.4,
)  # of the budget on top of those: without choices, and with
DESCENT_EACH = 10  # evaluations a variable, without which a descent is not worth beginning
MANY = 50  # variables, above which the descent begins straight after the first design
SPARSE = 8  # points a variable, below which a dearer answer is no better a beginning than the start
COARSE = 20  # an integer with no more values is too coarse to be refined

# Falling back on the start
START_SHARE = 0.06  # of all evaluations, that it gets if it looks better than the answer
WITNESSES = 5  # evaluations near the answer that must all be worse
START_DOUBT = 4  # ranges of the start's outputs, over their number, by which its mean may be higher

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

# Limits in a descent
ACTIVE = 0.5  # the distance from its margin within which a limit gets a multiplier
SLOPE_STEP = 0.1  # over which slopes are taken for the multipliers
PRESSED_REPEATS = 0.3  # the share of a round at the answer, once a limit has held it back
MOSTLY = 0.3  # the share of equal least outputs that marks rare events
BLOCKED = 0.05  # spreads of an output by which an answer may miss its margin and still compete

# Other basins
DESIGN_POINTS = 5  # evaluations a variable in one space-filling design
RESTART_SIZE = 0.4  # a restart's first radius, as a share of its distance from any lower point
SETTLED = 0.2  # the standard error of the minimum's place at which a descent has settled
RESTART_SHARE = 0.6  # the share of the budget for restarts, if each finds a new basin
