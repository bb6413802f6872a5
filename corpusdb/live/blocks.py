"""Streams of blocks, at another rate or in other sizes."""

from collections.abc import Iterable, Iterator
from itertools import tee
from operator import itemgetter

import numpy as np

from ..arrays import Samples
from ..audio.convert import resample_blocks


def resampled(
    blocks: Iterable[Samples], channels: int, from_rate: int, to_rate: int
) -> Iterator[Samples]:
    """``(n, channels)`` `blocks` at another rate."""
    if from_rate == to_rate:
        return iter(blocks)
    streams = [
        resample_blocks(map(itemgetter(np.s_[:, channel]), copy), from_rate, to_rate)
        for channel, copy in enumerate(tee(blocks, channels))
    ]
    return map(np.column_stack, zip(*streams, strict=True))


def evenly(blocks: Iterable[Samples], size: int, channels: int) -> Iterator[Samples]:
    """The same samples in blocks of `size`. Silence fills up the last."""
    rest = np.zeros((0, channels), np.float32)
    for block in blocks:
        rest = np.concatenate([rest, block])
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]
    if len(rest):
        yield np.concatenate([rest, np.zeros((size - len(rest), channels), np.float32)])
