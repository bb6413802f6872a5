"""Pitch and harmonicity from the normalised autocorrelation of a frame.

The autocorrelation is divided by the window's own (Boersma, 1993), and the period is the first
peak that is nearly as high as the highest (McLeod and Wyvill, 2005). Only the band below
5.5 kHz is used, so the transforms are a quarter of the frame's size.
"""

import numpy as np

from ..arrays import Array
from ..descriptors import ANALYSIS_RATE

LOWEST_HZ, HIGHEST_HZ = 48.0, 4300.0
DECIMATION = 4
_RATE = ANALYSIS_RATE / DECIMATION
_NEARLY = 0.88
_MIN_PERIODS = 2.2  # the window's autocorrelation is too small to divide by beyond this


class Autocorrelator:
    """The normalised autocorrelation of frames, from their spectra."""

    def __init__(self, window: Array, n_fft: int) -> None:
        self._size = n_fft // DECIMATION
        self._padded = self._size * 3 // 2  # lags up to half a frame do not wrap around
        longest = min(_RATE / LOWEST_HZ, len(window) / DECIMATION / _MIN_PERIODS)
        self.n_lags = max(int(longest) + 2, 4)
        spectrum = np.fft.rfft(window.astype(np.float64), n_fft)[: self._size // 2 + 1]
        self._offset = np.fft.irfft(spectrum / spectrum[0], self._size).astype(np.float32)
        own = np.fft.irfft(np.abs(np.fft.rfft(self._offset, self._padded)) ** 2)
        self._correction = (own[0] / own[: self.n_lags]).astype(np.float32)
        # Peaks must be a few lags wide for interpolation to find their height.
        hz = np.fft.rfftfreq(self._padded, 1 / _RATE)
        self._taper = np.square(np.cos(np.pi * hz / _RATE)).astype(np.float32)

    def __call__(self, spectra: Array) -> Array:
        """``(frames, n_lags)``, not yet divided by lag 0."""
        low = np.fft.irfft(spectra[:, : self._size // 2 + 1], self._size)
        padded = np.zeros((len(low), self._padded), np.float32)
        np.subtract(low, spectra[:, :1].real * self._offset, out=padded[:, : self._size])
        spectrum = np.fft.rfft(padded, norm="forward")
        power = np.abs(spectrum)
        power *= power
        power *= self._taper
        spectrum[:] = power
        lags = np.fft.irfft(spectrum, self._padded, out=padded)
        return lags[:, : self.n_lags] * self._correction


def periodicity(correlation: Array) -> tuple[Array, Array]:
    """Frequency in hertz and height (0 to 1) of each row's period peak; both 0 without one."""
    n_frames, n_lags = correlation.shape
    frequency, clarity = np.zeros((2, n_frames), np.float32)
    flat = correlation.ravel()
    rising = flat[1:] > flat[:-1]
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:] & (flat[1:-1] > 0)) + 1
    frame, lag = np.divmod(peaks, n_lags)
    # Ripples on the slope down from lag 0 are not periods: a period comes after a trough.
    trough = (correlation < 0).argmax(axis=1)
    real = (trough[frame] > 0) & (lag > trough[frame]) & (lag < n_lags - 1)
    peaks, frame, lag = peaks[real], frame[real], lag[real]
    if not len(peaks):
        return frequency, clarity

    # A cosine through three points, which is exact for a pure tone however short its period.
    before, at, after = flat[peaks - 1], flat[peaks], flat[peaks + 1]
    speed = np.arccos(np.clip((before + after) / (2 * at), -0.99, 0.9999999))
    phase = np.arctan((after - before) / (2 * at * np.sin(speed)))
    phase = np.clip(phase, -speed / 2, speed / 2)
    height = np.minimum(at / np.cos(phase) / np.maximum(correlation[frame, 0], 1e-37), 2)
    height = np.minimum(height, 2 - height)  # above 1, the frame is not stationary

    firsts = np.flatnonzero(np.diff(frame, prepend=-1))
    highest = np.zeros(n_frames, np.float32)
    highest[frame[firsts]] = np.maximum.reduceat(height, firsts)
    good = np.flatnonzero(height >= _NEARLY * highest[frame])
    chosen = good[np.diff(frame[good], prepend=-1) > 0]
    frequency[frame[chosen]] = _RATE / (lag[chosen] + phase[chosen] / speed[chosen])
    clarity[frame[chosen]] = height[chosen]
    return frequency, clarity


def is_voiced(frequency: Array, harmonicity: Array) -> Array:
    """Low pitches must be clearer: with few periods in a frame, noise repeats by chance."""
    needed = 0.6 + 0.15 * LOWEST_HZ / np.maximum(frequency, LOWEST_HZ)
    return (harmonicity >= needed) & (frequency <= HIGHEST_HZ)
