"""The one renderer: placements in, blocks of samples out, in bounded memory."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Samples
from ..audio.convert import resample, to_channels
from ..audio.excerpts import ExcerptReader
from ..errors import UsageError
from .fades import fade_in
from .limiter import limit
from .placement import Placement

BLOCK_VALUES = 1 << 22
_PITCH_MARGIN = 256  # output samples read on each side, so that resampling has no edge


class _Voice:
    """A placement in output samples."""

    def __init__(self, placement: Placement, sample_rate: int) -> None:
        self.placement = placement
        self._sample_rate = sample_rate
        self.start = round(placement.start_s * sample_rate)
        self.length = round(placement.duration_s * sample_rate)
        self._transformed: Samples | None = None

    def mix_into(self, block: Samples, block_start: int, reader: ExcerptReader) -> None:
        placement = self.placement
        first = max(block_start - self.start, 0)
        last = min(block_start + len(block) - self.start, self.length)
        if last <= first:
            return
        outputs = block[self.start + first - block_start : self.start + last - block_start]
        if placement.channel is not None:
            outputs = outputs[:, placement.channel : placement.channel + 1]
        samples = self._read(reader, first, last)
        samples = to_channels(samples, outputs.shape[1], placement.source.solo_channel)
        outputs += samples * self._envelope(first, last)[:, None]

    def _read(self, reader: ExcerptReader, first: int, last: int) -> Samples:
        placement = self.placement
        if placement.reverse:
            first, last = self.length - last, self.length - first
        if placement.rate == placement.stretch == 1:
            offset = round(placement.source_start_s * self._sample_rate)
            samples = reader.read(placement.source, offset + first, last - first, self._sample_rate)
        else:
            if self._transformed is None:
                self._transformed = self._transform(reader)
            samples = self._transformed[first:last]
        return samples[::-1] if placement.reverse else samples

    def _transform(self, reader: ExcerptReader) -> Samples:
        placement, source = self.placement, self.placement.source
        length = max(1, round(self.length / placement.stretch))
        step = placement.rate * source.sample_rate / self._sample_rate  # source samples per sample
        margin = round(_PITCH_MARGIN * max(step, 1))
        start = round(placement.source_start_s * source.sample_rate) - margin
        excerpt = reader.read(source, start, round(length * step) + 2 * margin)
        samples = resample(excerpt, step, 1.0)[round(margin / step) :][:length]
        if length == self.length:
            return samples
        from ..audio.stretch import stretch

        return stretch(samples, self.length, self._sample_rate)

    def _envelope(self, first: int, last: int) -> Samples:
        placement = self.placement
        envelope = np.full(last - first, placement.gain, np.float32)
        rise = round(placement.fade_in_s * self._sample_rate)
        if first < rise:
            curve = fade_in(rise, placement.fade_in_coherence, first, last)
            envelope[: len(curve)] *= curve
        fall = round(placement.fade_out_s * self._sample_rate)
        if self.length - last < fall:
            coherence = placement.fade_out_coherence
            curve = fade_in(fall, coherence, self.length - last, self.length - first)
            envelope[::-1][: len(curve)] *= curve
        return envelope


def render_blocks(
    placements: Iterable[Placement],
    sample_rate: int,
    channels: int,
    n_samples: int | None,
    block_samples: int | None = None,
) -> Iterator[Samples]:
    """Mix `placements`, which come in order of `start_s`, and keep the mix within full scale.

    They are drawn only as the output reaches them, so they may be made on the way; with
    `n_samples` None the output never ends. The samples do not depend on `block_samples`. Long
    blocks suit compressed sources, which are visited once per block.
    """
    size = block_samples or BLOCK_VALUES // channels
    return limit(_mix(placements, sample_rate, channels, n_samples, size), channels)


def _mix(
    placements: Iterable[Placement], rate: int, channels: int, n_samples: int | None, size: int
) -> Iterator[Samples]:
    voices = (_Voice(placement, rate) for placement in placements)
    upcoming = next(voices, None)
    active: list[_Voice] = []
    start = 0
    with ExcerptReader() as reader:
        while n_samples is None or start < n_samples:
            stop = start + size if n_samples is None else min(start + size, n_samples)
            while upcoming and upcoming.start < stop:
                if start and upcoming.start < start:
                    raise UsageError("The placements are out of order. Sort them by start_s.")
                active.append(upcoming)
                upcoming = next(voices, None)
            block = np.zeros((stop - start, channels), np.float32)
            active.sort(key=lambda voice: (voice.placement.path, voice.placement.source_start_s))
            for voice in active:
                voice.mix_into(block, start, reader)
            active = [voice for voice in active if voice.start + voice.length > stop]
            start = stop
            yield block
