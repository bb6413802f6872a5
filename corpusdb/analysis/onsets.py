"""Events: from each onset to the next one, or to silence."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..descriptors import FRAME_HOP, FRAME_WINDOW
from .envelope import STEP
from .spool import Spool

SILENT_BELOW_PEAK_DB = 60.0
SILENT_DB = -90.0
_MIN_RISE_DB = 1.5
_MIN_EVENT = 2048
_CHUNK_FRAMES = 1 << 13
_STEPS_PER_HOP = FRAME_HOP // STEP
_BEFORE, _AFTER = 8, 4  # envelope steps compared on each side of a candidate attack


def find_events(flux: Array, rms_db: Array, envelope: Spool, n_samples: int) -> tuple[Array, Array]:
    """The first sample and the end of each event, from the frames' flux and level."""
    sounding = rms_db > max(rms_db.max() - SILENT_BELOW_PEAK_DB, SILENT_DB)
    wakes = sounding & ~np.concatenate([[False], sounding[:-1]])
    frames = np.flatnonzero(sounding & (_stands_out(flux) | wakes))
    onsets = _attacks(frames, envelope)
    starts = _spaced(onsets[(onsets == 0) | (onsets < n_samples - _MIN_EVENT // 2)])
    if not len(starts) and sounding.any():
        starts = onsets[:1]
    silences = np.append(np.flatnonzero(~sounding) * FRAME_HOP, n_samples)
    stops = silences[np.searchsorted(silences, starts, side="right")]
    return starts, np.minimum(stops, np.append(starts[1:], n_samples)[: len(starts)])


def _stands_out(flux: Array) -> Array:
    """Which frames are peaks of flux well above its local median."""
    padded = np.pad(flux, 8, mode="symmetric")
    peaks = np.flatnonzero((flux > padded[7:-9]) & (flux >= padded[9:-7]) & (flux > _MIN_RISE_DB))
    usual = np.median(sliding_window_view(padded, 17)[peaks], axis=1)
    stands_out = np.zeros(len(flux), bool)
    stands_out[peaks[flux[peaks] > 1.5 * usual + _MIN_RISE_DB]] = True
    return stands_out


def _attacks(frames: Array, envelope: Spool) -> Array:
    """The sample within each of `frames` before which the envelope jumps the most."""
    reach = FRAME_WINDOW // STEP
    attacks = [np.zeros(0, np.int64)]
    for chunk in np.unique(frames // _CHUNK_FRAMES):
        steps = frames[frames // _CHUNK_FRAMES == chunk] * _STEPS_PER_HOP
        first, last = int(steps[0]) - _BEFORE, int(steps[-1]) + reach + _AFTER
        edge = envelope.read(max(first, 0), last)["edge"].astype(np.float64)
        edge = np.pad(edge, (max(-first, 0), last - max(first, 0) - len(edge)))
        around = sliding_window_view(edge, _BEFORE + reach + _AFTER)[steps - steps[0]]
        sums = np.cumsum(np.pad(around, ((0, 0), (1, 0))), axis=1)
        at = sums[:, _BEFORE : _BEFORE + reach]
        before = (at - sums[:, :reach]) / _BEFORE
        after = (sums[:, _BEFORE + _AFTER : _BEFORE + _AFTER + reach] - at) / _AFTER
        floor = 1e-3 * after.max(axis=1, keepdims=True) + 1e-30
        attacks.append((steps + (after / (before + floor)).argmax(axis=1)) * STEP)
    return np.unique(np.concatenate(attacks))


def _spaced(onsets: Array) -> Array:
    kept: list[int] = []
    for onset in onsets.tolist():
        if not kept or onset - kept[-1] >= _MIN_EVENT:
            kept.append(onset)
    return np.array(kept, np.int64)
