"""From a rough proposal to a cut: on the beat, at its best moment, and with a cost.

Nothing here tracks beats. Of all jumps within a bar or so of the proposal, the one is taken under
which nine seconds of onsets and harmony agree best. Where there are bars that is a whole number
of them, even if the tempo drifts; where there are none, any jump will do.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..analysis.filters import hann
from ..arrays import Array
from .features import N_ONSETS, Features

REACH = 64
"""Frames by which the far end of a proposal may move, each way."""
SLIDE = 16
"""Frames by which both ends may move together."""

_SIZE = 512
_CONTEXT = _SIZE - 2 * REACH
_TAPER = np.sqrt(hann(_CONTEXT))
_SHORTEST_BEAT = 9  # frames
_NEAR, _AROUND = 3, 80  # frames each way: the join itself, and the music that leads in and out
_AT_ONCE = 128
_UNWANTED_JUMP = 0.1  # a jump of a length that was asked for wins if it agrees within this

_FAR_MOVE = 0.3
_PULSE_RANGE = (0.15, 0.3)  # onsets' correlation with themselves: from chance to a clear pulse

_COST_OF_ANY_CUT = 0.1
_COST_PER_SQUARE_DB = 0.04
_COST_OF_OTHER_MUSIC = 1.0
_COST_OF_LOST_PULSE = 8.0


class Rated(NamedTuple):
    a: Array
    b: Array
    """Between frames, as the beat falls."""
    cost: Array
    """Infinite where there is no cut."""


def rate(
    features: Features,
    a: Array,
    b: Array,
    *,
    slide: int = SLIDE,
    jumps: tuple[float, float] = (-np.inf, np.inf),
) -> Rated:
    """The cuts near the rows `a` and `b` of `features`, with ``b - a`` in `jumps` if it can be."""
    parts = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for first in range(0, len(a), _AT_ONCE):
        some_a, some_b = a[first : first + _AT_ONCE], b[first : first + _AT_ONCE]
        lag, misfit = _best_lag(features, some_a, some_b, jumps)
        step, distance = _best_moment(features, some_a, some_b + np.rint(lag).astype(int), slide)
        cost = _COST_OF_ANY_CUT + _COST_PER_SQUARE_DB * distance + misfit
        parts.append((some_a + step, some_b + step + lag, cost))
    return Rated(*map(np.concatenate, zip(*parts, strict=True)))


class _Contexts:
    """The spectra of the detail around some rows, for correlating them at every lag at once."""

    def __init__(self, features: Features, rows: Array) -> None:
        wide = sliding_window_view(features.detail, _SIZE, axis=0)[rows - _SIZE // 2]
        self.wide = np.fft.rfft(wide, norm="ortho")
        self.tapered = np.fft.rfft(wide[..., REACH:-REACH] * _TAPER, _SIZE, norm="ortho")
        power = np.square(wide)
        powers = np.stack([power.sum(axis=1), power[:, :N_ONSETS].sum(axis=1)], axis=1)
        energy = _at_each_lag(np.fft.rfft(powers) * np.fft.rfft(_TAPER, _SIZE).conj())
        self.norms = np.sqrt(np.maximum(energy, 0) + 1)
        own = np.arange(len(rows))
        self.pulse = self.correlations(own, own)[:, 1]
        self.pulse[:, REACH - _SHORTEST_BEAT : REACH + _SHORTEST_BEAT + 1] = 0

    def correlations(self, i: Array, j: Array) -> Array:
        """``(pairs, 2, lags)``: of all the detail, and of the onsets alone."""
        products = self.tapered[i].conj()
        products *= self.wide[j]
        onsets = products[:, :N_ONSETS].sum(axis=1)
        both = np.stack([onsets + products[:, N_ONSETS:].sum(axis=1), onsets], axis=1)
        return _SIZE * _at_each_lag(both) / (self.norms[i, :, REACH, None] * self.norms[j])


def _at_each_lag(spectra: Array) -> Array:
    return np.fft.irfft(spectra, _SIZE)[..., : 2 * REACH + 1]


def _best_lag(
    features: Features, a: Array, b: Array, jumps: tuple[float, float]
) -> tuple[Array, Array]:
    """How far `b` has to move, and the cost of what disagrees even then."""
    rows, index = np.unique([a, b], return_inverse=True)
    i, j = index.reshape(2, -1)
    contexts = _Contexts(features, rows)
    whole, onsets = contexts.correlations(i, j).transpose(1, 0, 2)

    before, at, after = whole[:, :-2], whole[:, 1:-1], whole[:, 2:]
    is_peak = (at >= before) & (at >= after)
    between = is_peak * (after - before) / np.maximum(2 * (2 * at - before - after), 1e-6)
    heights = np.where(is_peak, at + between * (after - before) / 4, -np.inf)
    lags = np.arange(1 - REACH, REACH) + between
    jump = (b - a)[:, None] + lags
    pulse = contexts.pulse.max(axis=1)
    pulse = np.maximum(pulse[i], pulse[j])
    rhythmic = np.interp(pulse, _PULSE_RANGE, (0, 1))
    # Without a pulse there is no reason to move far, and more lengths of jump remain.
    moved = _FAR_MOVE * (1 - rhythmic[:, None]) * np.abs(lags) / REACH
    unwanted = _UNWANTED_JUMP * ((jump < jumps[0]) | (jump > jumps[1]))
    best = (heights - moved - unwanted).argmax(axis=1)

    each = np.arange(len(a))
    # The rhythm should agree across the cut as well as either side agrees with its own next beats.
    lost = rhythmic * np.maximum(pulse - onsets[each, best + 1], 0)
    other = 1 - np.minimum(heights[each, best], 1)
    return lags[each, best], _COST_OF_OTHER_MUSIC * other + _COST_OF_LOST_PULSE * lost


def _best_moment(features: Features, a: Array, b: Array, slide: int) -> tuple[Array, Array]:
    """The step from `a` and `b` to where they are most alike, and how they differ there."""
    steps = np.arange(-_AROUND, _AROUND + 1)
    rows_a, rows_b = a[:, None] + steps, b[:, None] + steps
    gaps = features.colour[rows_a] - features.colour[rows_b]
    gaps[:, 1:-1] = (gaps[:, :-2] + gaps[:, 1:-1] + gaps[:, 2:]) / 3
    squares = np.vecdot(gaps, gaps)
    weights = hann(len(steps)) * (features.inside[rows_a] & features.inside[rows_b])
    around = np.vecdot(squares, weights) / (weights.sum(axis=1) + 1e-9)

    middle = slice(_AROUND - slide, _AROUND + slide + 1)
    wider = squares[:, middle.start - _NEAR : middle.stop + _NEAR]
    near = sliding_window_view(wider, 2 * _NEAR + 1, axis=1).mean(axis=2)
    near[~(features.usable[rows_a[:, middle]] & features.usable[rows_b[:, middle]])] = np.inf
    return near.argmin(axis=1) - slide, near.min(axis=1) + around
