"""Each frame of the target is replaced by the unit nearest in shape, at the gain that fits."""

import numpy as np

from ..analysis.frames import describe_frames
from ..arrangement.model import Arrangement, shared_format
from ..arrangement.placement import Placement
from ..arrays import Array
from ..audio.sound import Sound, analysis_signal
from ..descriptors import ANALYSIS_RATE, FRAME_HOP, FRAME_WINDOW
from ..errors import CorpusError
from ..search.neighbours import nearest
from ..search.spaces import SHAPE
from ..search.table import UnitTable

_AUDIBLE_DB = -70.0  # quieter units are mostly their own noise once they are turned up


def nearest_mosaic(table: UnitTable, rows: Array, target: Sound) -> Arrangement:
    rows = rows[table.take("rms_db", rows) > _AUDIBLE_DB]
    if not len(rows):
        raise CorpusError("All the chosen units are silent. Ingest or choose louder sounds.")
    frames = describe_frames(analysis_signal(target))
    chosen = nearest(table, SHAPE, SHAPE.embed(frames), 1, rows=rows)[1][:, 0]
    gains = frames["rms"] / table.take("rms", chosen)
    follows = np.append(False, np.diff(chosen) == 1).tolist()
    hop_s = FRAME_HOP / ANALYSIS_RATE
    placements = [
        Placement(
            table.source_of(row),
            float(table["start_s"][row]),
            n * hop_s,
            FRAME_WINDOW / ANALYSIS_RATE,
            float(gains[n]),
            fade_in_s=hop_s if n else 0.0,
            fade_out_s=hop_s if n + 1 < len(chosen) else 0.0,
            fade_in_coherence=float(follows[n]),
            fade_out_coherence=float(any(follows[n + 1 : n + 2])),
        )
        for n, row in enumerate(chosen.tolist())
        if gains[n] > 0
    ]
    channels = min(2, shared_format({placement.source for placement in placements})[1])
    return Arrangement(
        placements, ANALYSIS_RATE, channels, round(target.duration_s * ANALYSIS_RATE)
    )
