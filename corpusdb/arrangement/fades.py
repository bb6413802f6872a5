"""Fade curves that hold the level steady across a join."""

from functools import lru_cache

import numpy as np

from ..arrays import Array


@lru_cache(maxsize=32)
def _half_hann(length: int) -> Array:
    return np.square(np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)).astype(np.float32)


def fade_in(length: int, coherence: float, start: int = 0, stop: int | None = None) -> Array:
    """Samples `start` to `stop` of a fade from 0 to 1. Its mirror image is the fade out.

    Two signals of equal power and correlation `coherence`, crossfaded so, keep that power.
    """
    rising = _half_hann(length)[start:stop]
    if coherence == 1:
        return rising
    return rising / np.sqrt(1 - 2 * np.float32(1 - coherence) * rising * (1 - rising))
