"""Query by example."""

from collections.abc import Sequence

import numpy as np

from ..analysis.frames import describe_frames
from ..analysis.standard import describe_whole
from ..arrays import Array, Records
from ..audio.sound import Sound, analysis_signal
from ..descriptors import ANALYSIS_RATE
from .aspects import default_space
from .neighbours import nearest
from .table import UnitTable
from .units import Units


def _describe(table: UnitTable, sound: Sound) -> Records:
    """The query as one unit of the table's kind: the whole of it, or its loudest window."""
    signal = analysis_signal(sound)
    if table.unit_set.method != "fixed":
        return describe_whole(signal)
    window, hop = (round(table.unit_set.settings[n] * ANALYSIS_RATE) for n in ("window_s", "hop_s"))
    frames = describe_frames(signal, window, hop)
    return frames[[frames["rms"].argmax()]]


def similar(table: UnitTable, sounds: Sequence[Sound], k: int, rows: Array, exact: bool) -> Units:
    """The `k` units among `rows` that are most like each of `sounds`."""
    space = default_space(table)
    queries = space.embed(np.concatenate([_describe(table, sound) for sound in sounds]))
    distances, found = nearest(table, space, queries, k, rows=rows, exact=exact)
    names = np.array([sound.path or str(number) for number, sound in enumerate(sounds)], object)
    extra = {"query": np.repeat(names, found.shape[1]), "distance": distances.ravel()}
    return Units(table, found.ravel(), extra)
