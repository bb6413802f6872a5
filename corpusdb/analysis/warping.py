"""Time warping of a recording onto a model, in time and memory that grow with the length alone."""

import numpy as np

from ..arrays import Array

_WHOLE = 2000  # longer sequences are first aligned at a quarter of their resolution
_COARSER = 4
_RADIUS = 100
_ADVANCE_COSTS = np.array([0.09, 0, 0.09, 0.27, 0.45], np.float32)


def warp(heard: Array, model: Array) -> Array:
    """The row of `model` that each row of `heard` stands for, from the first row to the last.

    A match is worth the inner product of the two rows. Each heard row moves on by 0 to 4 model
    rows, and pays for any pace but 1; waiting is free in the model's first and last row.
    """
    if max(len(heard), len(model)) <= _WHOLE:
        return _best_path(heard, model, np.zeros(len(heard), int), len(model))
    outline = np.vstack([model[:1], _coarser(model[1:-1]), model[-1:]])
    middles = np.repeat(warp(_coarser(heard), outline), _COARSER)[: len(heard)] * _COARSER
    width = min(2 * _RADIUS, len(model))
    return _best_path(heard, model, (middles - _RADIUS).clip(0, len(model) - width), width)


def _coarser(rows: Array) -> Array:
    padded = np.pad(rows, ((0, -len(rows) % _COARSER), (0, 0)), mode="edge")
    means = padded.reshape(-1, _COARSER, rows.shape[1]).mean(axis=1)
    return means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-9)


def _best_path(heard: Array, model: Array, lows: Array, width: int) -> Array:
    """Viterbi within the band of `width` model rows that starts at `lows` for each heard row."""
    most = len(_ADVANCE_COSTS) - 1
    totals = np.full(most + len(model), -np.inf)
    totals[most] = 0
    origins = np.lib.stride_tricks.sliding_window_view(totals, most + 1)[:, ::-1]
    advances = np.empty((len(heard), width), np.int8)
    columns, previous = np.arange(width), 0
    for number, low in enumerate(lows.tolist()):
        options = origins[low : low + width] - _ADVANCE_COSTS
        if low == 0:
            options[0, 0] += _ADVANCE_COSTS[0]
        if low + width == len(model):
            options[-1, 0] += _ADVANCE_COSTS[0]
        advances[number] = best = options.argmax(axis=1)
        totals[most + previous : most + low] = -np.inf
        totals[most + low :][:width] = options[columns, best] + model[low:][:width] @ heard[number]
        previous = low
    path = np.empty(len(heard), int)
    row = int(np.flatnonzero(np.isfinite(totals))[-1]) - most
    for number in reversed(range(len(heard))):
        path[number] = row
        row -= int(advances[number, row - lows[number]])
    return path
