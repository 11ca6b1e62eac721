"""Names for array types, and the labels that are not groups."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

UNASSIGNED = 0
TRIMMED = -1
REMOTE = -2
