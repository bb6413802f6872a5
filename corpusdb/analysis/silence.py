"""Where a sound is not silent."""

import numpy as np

from ..arrays import Array
from ..descriptors import FRAME_HOP
from .envelope import STEP, read_steps
from .survey import Survey

SILENT_DB = -90.0
"""A level that counts as silence however quiet the rest of the sound is."""

_WAKE_DB = 6.0  # a dying tail flickers around any threshold, so a stretch must pass it by this
_BLOCK = FRAME_HOP // STEP
_CHUNK_BLOCKS = 1 << 13


def level_below_peak(sound: Survey, depth_db: float) -> float:
    """The level that lies `depth_db` under the loudest frame, but not under `SILENT_DB`."""
    return max(float(sound.rms_db.max()) - depth_db, SILENT_DB)


def pause_level(sound: Survey) -> float:
    """A level just above the noise floor, kept from 45 to 25 dB under the loudest frame."""
    floor_db = float(np.quantile(sound.rms_db, 0.05))
    return min(max(floor_db + _WAKE_DB, level_below_peak(sound, 45)), level_below_peak(sound, 25))


def find_sounding(sound: Survey, threshold_db: float, min_gap: int) -> tuple[Array, Array]:
    """The first sample and the end of each stretch between silences of `min_gap` samples or more.

    Blocks of 23 ms decide what is silent; the first and last loud step in them give the edges.
    """
    threshold = STEP * 10 ** (threshold_db / 10)
    found = []
    for first in range(0, len(sound.envelope), _CHUNK_BLOCKS * _BLOCK):
        n_blocks = min(_CHUNK_BLOCKS, -((first - len(sound.envelope)) // _BLOCK))
        energy = read_steps(sound.envelope, first, first + n_blocks * _BLOCK)[:, 0]
        blocks = np.ascontiguousarray(energy).reshape(-1, _BLOCK)
        means = blocks @ np.full(_BLOCK, 1 / _BLOCK, np.float32)
        edges = np.flatnonzero(np.diff(means > threshold, prepend=False, append=False))
        if len(edges):
            opens, closes = edges[::2], edges[1::2]
            lead = (blocks[opens] > threshold).argmax(axis=1)
            trail = (blocks[closes - 1, ::-1] > threshold).argmax(axis=1)
            peaks = np.maximum.reduceat(means, opens)
            found.append((first + opens * _BLOCK + lead, first + closes * _BLOCK - trail, peaks))
    if not found:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    starts, stops, peaks = map(np.concatenate, zip(*found, strict=True))
    starts, stops = starts * STEP, np.minimum(stops * STEP, sound.n_samples)
    starts[starts < FRAME_HOP // 4] = 0  # a sound that rises from 0 takes a step or two to show
    apart = starts[1:] - stops[:-1] >= max(min_gap, 1)
    opens, closes = np.flatnonzero(np.append(True, apart)), np.flatnonzero(np.append(apart, True))
    clear = np.maximum.reduceat(peaks, opens) >= min(threshold * 10 ** (_WAKE_DB / 10), peaks.max())
    return starts[opens[clear]], stops[closes[clear]]
