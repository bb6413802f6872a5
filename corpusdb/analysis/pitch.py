"""Pitch and harmonicity from the normalised autocorrelation of a frame.

The autocorrelation is divided by the window's own (Boersma, 1993), and the period is the first
peak that is nearly as high as the highest (McLeod and Wyvill, 2005). Only the band below
5.5 kHz is used, so every fourth lag is enough.
"""

import numpy as np

from ..arrays import Array
from ..descriptors import ANALYSIS_RATE

LOWEST_HZ, HIGHEST_HZ = 48.0, 4300.0
DECIMATION = 4
_RATE = ANALYSIS_RATE / DECIMATION
_NEARLY = 0.88
_MIN_PERIODS = 2.2  # the window's autocorrelation is too small to divide by beyond this
_FINE_BINS, _GUARD_BINS = 24, 16
_ROWS_AT_ONCE = 1 << 12  # a window of seconds has so many bins that temporaries would be large


class Autocorrelator:
    """The autocorrelation of frames as a cosine sum over the power spectra that they already have.

    Without zero padding, long lags wrap around. That only misplaces the broad peaks of low
    partials, so just the lowest bins are interpolated to twice the resolution, as padding would
    give them. Two small matrix products then stand in for two more FFTs.
    """

    def __init__(self, window: Array, n_fft: int) -> None:
        longest = min(_RATE / LOWEST_HZ, len(window) / DECIMATION / _MIN_PERIODS)
        self.n_lags = max(int(longest) + 2, 4)
        self._n_bins = n_fft // DECIMATION // 2
        lags = DECIMATION * np.arange(self.n_lags)
        own = np.fft.irfft(np.abs(np.fft.rfft(window.astype(float), 2 * n_fft)) ** 2)

        def cosines(bins: Array, weights: Array) -> Array:
            # Tapering the top makes peaks wide enough for interpolation to find their height.
            weights = weights * _falling(bins / self._n_bins) * np.where(bins == 0, 0.5, 1)
            matrix = np.empty((len(bins), len(lags)), np.float32)
            for start in range(0, len(bins), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                waves = np.cos(2 * np.pi / n_fft * np.outer(bins[rows], lags))
                matrix[rows] = weights[rows, None] * waves * own[0] / own[lags]
            return matrix

        coarse, fine = np.arange(self._n_bins), np.arange(2 * _FINE_BINS) / 2
        self._from_coarse = cosines(coarse, 1 - _falling(2 * coarse / _FINE_BINS - 1))
        self._from_fine = cosines(fine, _falling(2 * fine / _FINE_BINS - 1) / 2)

        # What the real and imaginary part of each low bin add to the padded frame less its mean.
        guard = _falling((np.arange(_FINE_BINS + _GUARD_BINS) - _FINE_BINS) / _GUARD_BINS)
        size = n_fft // DECIMATION
        waves = np.fft.irfft(np.kron(np.diag(guard), [[1], [1j]]), size)
        offset = np.pad(window, (0, n_fft - len(window)))[::DECIMATION]
        waves -= waves.sum(axis=1, keepdims=True) * offset / offset.sum()
        padded = np.fft.rfft(waves, 2 * size)[:, : len(fine)]
        self._refine = padded.astype(np.complex64).view(np.float32)

    def __call__(self, power: Array, spectra: Array) -> Array:
        """``(frames, n_lags)`` from complex `spectra` and their `power`."""
        low_bins = spectra[:, : _FINE_BINS + _GUARD_BINS]
        fine = np.abs((low_bins.view(np.float32) @ self._refine).view(np.complex64))
        correlation = power[:, : self._n_bins] @ self._from_coarse
        correlation += np.square(fine) @ self._from_fine
        return correlation


def _falling(position: Array) -> Array:
    """A smooth step from 1, at or below position 0, to 0 at or above position 1."""
    return np.where(position < 1, np.square(np.cos(np.pi / 2 * np.maximum(position, 0))), 0)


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
