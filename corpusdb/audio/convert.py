"""Changes of sample rate and channel count."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Samples

_CANCELLED = 0.01  # a mix with under this share of the power that unrelated channels would give


def resample(samples: Samples, from_rate: float, to_rate: float) -> Samples:
    if from_rate == to_rate:
        return samples
    import soxr

    return soxr.resample(samples, from_rate, to_rate)


def resample_blocks(blocks: Iterable[Samples], from_rate: int, to_rate: int) -> Iterator[Samples]:
    """Mono `blocks` at another rate, without delay and whatever their sizes."""
    if from_rate == to_rate:
        yield from blocks
        return
    import soxr

    resampler = soxr.ResampleStream(from_rate, to_rate, 1)
    for block in blocks:
        yield resampler.resample_chunk(np.ascontiguousarray(block))
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def to_mono(samples: Samples, solo_channel: int | None = None) -> Samples:
    """``(n_samples,)``: the mean of the channels, or `solo_channel` alone."""
    channels = samples.shape[1]
    if channels == 1 or solo_channel is not None:
        return samples[:, solo_channel or 0]
    return samples @ np.full(channels, 1 / channels, np.float32)


def to_channels(samples: Samples, channels: int, solo_channel: int | None = None) -> Samples:
    """`samples` with that many channels. Other layouts meet through the mono mix, as analysed."""
    if samples.shape[1] == channels:
        return samples
    return np.repeat(to_mono(samples, solo_channel)[:, None], channels, axis=1)


class Downmix:
    """Mixes blocks to mono, and notices channels that cancel each other."""

    def __init__(self) -> None:
        self._mix_power = 0.0
        self._channel_power = 0.0
        self._loudest = (0.0, 0)

    def __call__(self, block: Samples) -> Samples:
        mono = to_mono(block)
        if (channels := block.shape[1]) > 1:
            mix, unrelated = float(mono @ mono), float(np.vdot(block, block)) / channels**2
            self._mix_power += mix
            self._channel_power += unrelated
            if mix < _CANCELLED * unrelated and unrelated > self._loudest[0]:
                self._loudest = (unrelated, int(np.square(block).sum(axis=0).argmax()))
        return mono

    @property
    def solo_channel(self) -> int | None:
        """The channel to use in place of the mix, or None if the mix has been sound so far."""
        return self._loudest[1] if self._mix_power < _CANCELLED * self._channel_power else None
