"""The optimizers. Nothing here knows of studies, result files, pandas or Snakemake.

Each part imports only from those below it:

    api          minimize, select, Optimizer and the SciPy method
    explain      what `analyze` finds: importance, slices, ranges, the gap and the cost of limits
    engine       the driver, the table of evaluations, warm starts, workers, checkpoints, the result
    methods      what a method promises, the list of methods, and each method
    models       regression and the Gaussian process, for the methods and for `analyze`
    problem      variables, constraints, limits, the simulator and its random streams
    statistics   every interval, and the judgement of a limit
    checks       checks of arguments
    digits       numbers as text, with the digits that their uncertainty supports
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]  # of any shape
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
