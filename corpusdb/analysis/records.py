"""The layout of analysed units in memory."""

import numpy as np

from ..descriptors import PROFILE, SCALARS, VECTORS

FRAME = np.dtype(
    [
        ("start_s", "<f8"),
        *((scalar.name, scalar.dtype) for scalar in SCALARS),
        *((vector.name, vector.dtype, (vector.size,)) for vector in VECTORS),
    ]
)
"""A unit described by one spectrum."""

SPAN = np.dtype([*FRAME.descr, (PROFILE.name, PROFILE.dtype, (PROFILE.size,))])
"""A unit of any length, described by the frames within it."""
