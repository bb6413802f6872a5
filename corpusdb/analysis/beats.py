"""Beats by dynamic programming on the frames' flux (Ellis, 2007), each cut at its attack.

librosa has the same tracker, but takes seconds to load and compile it in every worker, and
rounds the period to whole hops.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..descriptors import ANALYSIS_RATE, FRAME_HOP
from .onsets import SILENT_BELOW_PEAK_DB, find_onsets, snap
from .silence import find_sounding, level_below_peak
from .survey import Survey

_HOP = FRAME_HOP // 2
_HOPS_PER_MINUTE = 60 * ANALYSIS_RATE / _HOP
_TEMPI = np.geomspace(40, 240, 600)
_TIGHTNESS = 200.0
_ATTACK = 3 * FRAME_HOP // 4  # where in a frame an attack gives it the most flux
_PAUSE = 3 * ANALYSIS_RATE  # after so much silence the beat starts anew
_SECTION = 60 * ANALYSIS_RATE  # the most that has one tempo
_OVERLAP = 8 * ANALYSIS_RATE
_REACH = 0.05 * ANALYSIS_RATE
_MIN_ONSETS = 3


def find_beats(sound: Survey, bpm: float | None = None) -> tuple[Array, Array]:
    """The first sample and the end of each beat. An upbeat or a sound without pulse is one unit."""
    onsets = find_onsets(sound)
    starts, stops = [], []
    sounding = find_sounding(sound, level_below_peak(sound, SILENT_BELOW_PEAK_DB), _PAUSE)
    for wake, rest in np.column_stack(sounding).tolist():
        kept = [wake]
        if np.diff(np.searchsorted(onsets, [wake, rest]))[0] >= _MIN_ONSETS:
            n_sections = -((wake - rest) // _SECTION)
            for end in np.linspace(wake, rest, n_sections + 1).astype(int).tolist()[1:]:
                first = max(wake, end - (rest - wake) // n_sections - _OVERLAP)
                beats, period = _track(sound.flux, first, min(rest, end + _OVERLAP), bpm)
                for beat in snap(beats, onsets, _REACH).tolist():
                    least = period / 2 if len(kept) > 1 else _REACH
                    if kept[-1] + least <= beat < min(end, rest - _REACH):
                        kept.append(beat)
        starts += kept
        stops += [*kept[1:], rest]
    return np.array(starts, np.int64), np.array(stops, np.int64)


def _track(flux: Array, start: int, stop: int, bpm: float | None) -> tuple[Array, float]:
    """The beats between two samples, and their period in samples."""
    samples = np.arange(start, stop + _HOP, _HOP)
    frames = np.arange(max(start // FRAME_HOP - 1, 0), min(stop // FRAME_HOP + 1, len(flux)))
    # The rise out of silence is far the largest, and would outweigh many beats.
    capped = np.minimum(flux[frames], np.quantile(flux[frames], 0.99))
    strength = np.interp(samples, frames * FRAME_HOP + _ATTACK, capped)
    strength = (strength - strength.mean()) / (strength.std() + 1e-9)
    period = _period(strength) if bpm is None else _HOPS_PER_MINUTE / bpm
    return samples[_best_beats(strength, period)], period * _HOP


def _period(strength: Array) -> float:
    """The lag whose multiples repeat best. Of a tempo's halves and doubles, one near 120 wins."""
    power = np.square(np.abs(np.fft.rfft(strength, 2 * len(strength))))
    repeats = np.maximum(np.fft.irfft(power)[: len(strength)], 0)
    lags = _HOPS_PER_MINUTE / _TEMPI
    support = sum(
        weight * np.interp(multiple * lags, np.arange(len(repeats)), repeats, right=0)
        for multiple, weight in ((1, 1), (2, 0.5), (4, 0.25))
    )
    return float(lags[np.argmax(support * np.exp(-0.5 * np.log2(_TEMPI / 120) ** 2))])


def _best_beats(strength: Array, period: float) -> Array:
    """The hops that gather the most strength, less a price for each gap that is not `period`."""
    gaps = np.arange(round(2 * period), round(period / 2) - 1, -1)
    prices = _TIGHTNESS * np.log(gaps / period) ** 2
    longest, shortest = int(gaps[0]), int(gaps[-1])
    totals = np.full(longest + len(strength), -np.inf)
    totals[longest - round(period) : longest] = 0  # the beat before the first may be anywhere here
    earlier = sliding_window_view(totals, len(gaps))
    previous = np.empty(len(strength), int)
    for first in range(0, len(strength), shortest):  # hops this close cannot depend on each other
        hops = np.arange(first, min(first + shortest, len(strength)))
        options = earlier[hops] - prices
        previous[hops] = hops - gaps[options.argmax(axis=1)]
        totals[longest + hops] = strength[hops] + options.max(axis=1)
    last = totals[longest:][-round(period) :]
    beats = [len(strength) - len(last) + int(last.argmax())]
    while previous[beats[-1]] >= 0:
        beats.append(previous[beats[-1]])
    return np.array(beats[::-1])
