"""One pass over a sound, after which it can be cut and described without its samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Samples
from .envelope import ENVELOPE, tap_envelope
from .frames import stream_frames
from .records import FRAME, SPAN
from .spans import describe_spans
from .spool import Spool

_SPANS_AT_ONCE = 1 << 13


@dataclass(frozen=True, eq=False)
class Survey:
    """The frames and the envelope of a sound. Two columns of the frames stay in memory."""

    frames: Spool
    envelope: Spool
    n_samples: int
    flux: Array
    rms_db: Array
    scratch: str | None

    def describe(self, starts: Array, stops: Array) -> Spool:
        """A record for each stretch of samples ``starts[i]:stops[i]``."""
        units = Spool(SPAN, self.scratch)
        for first in range(0, len(starts), _SPANS_AT_ONCE):
            some = slice(first, first + _SPANS_AT_ONCE)
            units.append(describe_spans(self.frames, self.envelope, starts[some], stops[some]))
        return units

    def close(self) -> None:
        self.frames.discard()
        self.envelope.discard()


def survey(blocks: Iterable[Samples], scratch: str | None = None) -> Survey:
    """Analyse mono `blocks` at the analysis rate. Long results go to the `scratch` folder."""
    frames, envelope = Spool(FRAME, scratch), Spool(ENVELOPE, scratch)
    n_samples = 0

    def counted() -> Iterator[Samples]:
        nonlocal n_samples
        for block in blocks:
            n_samples += len(block)
            yield block

    flux, rms_db = [np.zeros(0, np.float32)], [np.zeros(0, np.float32)]
    for records in stream_frames(tap_envelope(counted(), envelope)):
        frames.append(records)
        flux.append(records["flux"].copy())
        rms_db.append(records["rms_db"].copy())
    return Survey(
        frames, envelope, n_samples, np.concatenate(flux), np.concatenate(rms_db), scratch
    )
