"""Names for the kinds of array that pass between packages."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Samples: TypeAlias = NDArray[np.float32]
"""Audio with full scale at 1.0: ``(n_samples, channels)``, or ``(n_samples,)`` where it is mono."""

Records: TypeAlias = NDArray[Any]
"""A structured array with a row per unit and a field per descriptor."""
