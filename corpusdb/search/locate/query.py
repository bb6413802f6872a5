"""An excerpt to look for, described finely enough to line up with any stored frame."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...analysis.frames import stream_frames
from ...arrays import Array
from ...audio.sound import Sound, analysis_signal
from ...descriptors import ANALYSIS_RATE, FRAME_HOP, FRAME_WINDOW
from ...errors import UsageError
from ...quantities import format_time

STEPS = 4
"""Query frames per stored frame. Times within a query are counted in these steps."""
STEP_S = FRAME_HOP / STEPS / ANALYSIS_RATE

MAX_QUERY_S = 4 * 3600

_SHORT_S = 0.7
_PIECE_S = 5.0
_SILENT_DB = -100.0


@dataclass(frozen=True, eq=False)
class Query:
    name: str
    duration_s: float
    mel: Array
    chroma: Array
    pieces: list[range]
    """Stretches of about five seconds, each looked up by itself. Silent ends belong to none."""


def describe_query(sound: Sound, name: str) -> Query:
    if sound.duration_s > MAX_QUERY_S:
        raise UsageError(
            f"The query '{name}' lasts {format_time(sound.duration_s)}, and the limit is "
            f"{MAX_QUERY_S // 3600} hours. Split it."
        )
    chunks = stream_frames([analysis_signal(sound)], FRAME_WINDOW, FRAME_HOP // STEPS)
    columns = [[chunk[field].copy() for field in ("mel", "chroma", "rms_db")] for chunk in chunks]
    mel, chroma, rms_db = map(np.concatenate, zip(*columns, strict=True))
    pieces = []
    if len(sounding := np.flatnonzero(rms_db > _SILENT_DB)):
        first, stop = int(sounding[0]), int(sounding[-1]) + 1
        count = max(round((stop - first) * STEP_S / _PIECE_S), 1)
        edges = np.linspace(first, stop, count + 1).astype(int).tolist()
        pieces = [range(start, end) for start, end in pairwise(edges)]
    return Query(name, sound.duration_s, mel, chroma, pieces)


def why_not_found(query: Query) -> str | None:
    """What about the query itself stands in the way of finding it, if anything."""
    if not query.pieces:
        return f"The query '{query.name}' is silent, so it cannot be located."
    if (sounding_s := min(sum(map(len, query.pieces)) * STEP_S, query.duration_s)) < _SHORT_S:
        return (
            f"The query '{query.name}' has only {sounding_s:.2f} s of sound, too little to locate "
            "within a longer one. Give a second or more, or try similar."
        )
    return None
