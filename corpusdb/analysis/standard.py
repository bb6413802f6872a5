"""The three unit sets that every corpus has, from one pass over a sound."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Records, Samples
from .envelope import ENVELOPE, tap_envelope
from .frames import stream_frames
from .onsets import find_events
from .records import FRAME, SPAN
from .spans import describe_spans
from .spool import Spool

_EVENTS_AT_ONCE = 1 << 13


def analyse(blocks: Iterable[Samples], scratch: str | None = None) -> dict[str, Spool]:
    """`frames`, `events` and `files` of mono `blocks` at the analysis rate.

    With a `scratch` folder, long results are kept there and not in memory.
    """
    frames, events, files = Spool(FRAME, scratch), Spool(SPAN, scratch), Spool(SPAN)
    envelope = Spool(ENVELOPE, scratch)
    n_samples = 0

    def counted() -> Iterator[Samples]:
        nonlocal n_samples
        for block in blocks:
            n_samples += len(block)
            yield block

    flux, rms_db = [], []
    for records in stream_frames(tap_envelope(counted(), envelope)):
        frames.append(records)
        flux.append(records["flux"].copy())
        rms_db.append(records["rms_db"].copy())
    if n_samples:
        starts, stops = find_events(
            np.concatenate(flux), np.concatenate(rms_db), envelope, n_samples
        )
        for first in range(0, len(starts), _EVENTS_AT_ONCE):
            some = slice(first, first + _EVENTS_AT_ONCE)
            events.append(describe_spans(frames, envelope, starts[some], stops[some]))
        files.append(describe_spans(frames, envelope, np.array([0]), np.array([n_samples])))
    envelope.discard()
    return {"frames": frames, "events": events, "files": files}


def describe_whole(signal: Samples) -> Records:
    """One record for all of a mono `signal`, as the `files` unit set would hold it."""
    return analyse([signal])["files"].read()
