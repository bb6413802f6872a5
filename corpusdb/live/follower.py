"""Choosing a frame of the corpus for each frame of the input, without seeing ahead.

Costs and gains are those of the offline method `nearest`. Its Viterbi search needs the future, so
here a run plays on until all that it has lost against the best choices would have paid for a jump.
"""

from collections import deque

import numpy as np

from ..analysis.filters import decibels
from ..arrays import Array, Samples
from ..descriptors import ANALYSIS_RATE, FRAME_HOP, MEL
from ..mosaic.lines import MAX_GAIN
from ..mosaic.slots import SILENT_RMS
from ..mosaic.spectra import DEPTH, Goal, rumble_of, spectra_of
from ..search.spaces import Described
from .ear import Ear
from .head import Grain
from .palette import Palette

_JUMP_DB = 3.0
_EXACT_DB = 0.02
_FREE_BOOST_DB, _BOOST_COST = 24.0, 0.05
_MOST_RMS = 2.0
_MEMORY = 5 * ANALYSIS_RATE // FRAME_HOP  # the frames by which loud and quiet are judged


class Follower:
    def __init__(self, positions: Array, sample_rate: int) -> None:
        self._positions, self._ear = positions, Ear(sample_rate)
        self._peaks: deque[float] = deque(maxlen=_MEMORY)
        self._levels: deque[float] = deque(maxlen=_MEMORY)
        self._row, self._regret = -1, 0.0

    def follow(self, window: Samples, palette: Palette, continuity: float) -> Grain | None:
        """The grain that stands for the mono `window`; None for silence."""
        if window @ window < len(window) * SILENT_RMS**2:
            self._ear.rest()
            self._row = -1
            return None
        frame = self._ear.describe(window, palette.others.weights)
        onward = palette.pool.step(np.array([self._row]))
        rows, other_costs = palette.candidates(frame, onward[onward >= 0])
        costs, errors, gains_db = self._price(frame, rows, palette)
        costs += other_costs
        n = self._choose(costs, errors, continuity) if onward[0] >= 0 else int(costs.argmin())
        self._row = int(rows[n])
        if self._row != onward[0]:
            self._regret = 0.0
        # The bands miss rumble and offsets, so the true level has the last word.
        most = _MOST_RMS * frame["rms"][0] / max(palette.pool.table["rms"][self._row], SILENT_RMS)
        gain = float(min(10 ** (gains_db[n] / 20), most, MAX_GAIN))
        return Grain(int(self._positions[self._row]), gain, bool(errors[n] < _EXACT_DB))

    def _price(self, frame: Described, rows: Array, palette: Palette) -> tuple[Array, Array, Array]:
        """Each row's cost by mel and chroma, that cost unweighted, and its gain in dB."""
        spectra, rms = spectra_of(frame), frame["rms"]
        self._peaks.append(float(spectra[0, : MEL.size].max()))
        self._levels.append(float(rms[0]))
        floor = np.array([DEPTH * max(self._peaks)], np.float32)
        salience = np.minimum(rms / max(sum(self._levels) / len(self._levels), SILENT_RMS), 3)
        rumble = rumble_of(spectra[:, : MEL.size], frame["centroid"])
        errors = Goal(spectra / floor, floor, salience, rumble).solo_errors()
        timbre, chroma, gains_db = errors(slice(1), palette.pool[rows])
        gains_db += decibels(floor, -300)
        costs = palette.spectral_weights[0] * timbre + palette.spectral_weights[1] * chroma
        costs += _BOOST_COST * np.maximum(gains_db - _FREE_BOOST_DB, 0)
        return costs, timbre + chroma, gains_db

    def _choose(self, costs: Array, errors: Array, continuity: float) -> int:
        """The best candidate, or the first, which carries on the run."""
        best = int(costs.argmin())
        self._regret += costs[0] - costs[best]
        is_outdone = errors[best] < _EXACT_DB <= errors[0]
        return best if is_outdone or self._regret > _JUMP_DB * continuity else 0
