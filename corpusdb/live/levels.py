"""Gains that change smoothly, a tick at a time."""

import numpy as np

from ..arrays import Array, Samples

_GLIDE = 0.3  # the share of the way that a tick goes
_RECOVERY = 1.01  # for each tick: 15 dB a second


def _ramp(tick: int, channels: int) -> Array:
    """With a column for each channel, since NumPy is slow along a short last axis."""
    return (np.arange(1, tick + 1, dtype=np.float32) / tick).repeat(channels).reshape(tick, -1)


class Fader:
    """A level that glides to whatever `wanted` is set to."""

    def __init__(self, level: float, tick: int, channels: int) -> None:
        self.wanted = self._level = level
        self._ramp = _ramp(tick, channels)

    @property
    def is_unity(self) -> bool:
        return self._level == self.wanted == 1

    def step(self) -> Array | float:
        before, wanted = self._level, self.wanted
        if before == wanted:
            return wanted
        self._level = wanted if abs(wanted - before) < 1e-4 else before + _GLIDE * (wanted - before)
        return before + (self._level - before) * self._ramp


class Limiter:
    """Keeps the sound within full scale, and leaves it as it is while it stays there.

    It looks one tick ahead, where the renderer's limiter would add three times that to the delay.
    """

    def __init__(self, tick: int, channels: int) -> None:
        self._ramp = _ramp(tick, channels)
        self._held: Samples = np.zeros((tick, channels), np.float32)
        self._gain = self._most = 1.0

    def __call__(self, upcoming: Samples) -> Samples:
        """The tick before `upcoming`."""
        sound, before = self._held, self._gain
        most = 1 / max(float(np.abs(upcoming).max()), 1)
        self._gain = min(self._most, most, before * _RECOVERY)
        self._held, self._most = upcoming, most
        if before == self._gain == 1:
            return sound
        return np.clip(sound * (before + (self._gain - before) * self._ramp), -1, 1)
