"""Names for the kinds of array that pass between the parts."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Genes: TypeAlias = NDArray[Any]  # one candidate a row; the space decides the dtype
