"""A song whose bars have a known length, which is no multiple of any block size."""

import numpy as np

from corpusdb.arrays import Array

RATE = 44100
BAR = 83_777
"""Samples; a prime."""


def song(n_bars: int = 16, seed: int = 0, root_hz: float = 110, noise_db: float = -26) -> Array:
    """An intro, `n_bars` in two parts, and an ending, under noise that never repeats. Stereo."""
    rng, t = np.random.default_rng(seed), np.arange(BAR) / RATE

    def note(semitones: int, decay_s: float, partials: int = 6) -> Array:
        phase = 2 * np.pi * root_hz * 2 ** (semitones / 12) * t
        waves = np.sin(np.outer(phase, np.arange(1, partials + 1)))
        return waves @ (1 / np.arange(1, partials + 1)) * np.exp(-t / decay_s)

    def bar(tune: list[int], brightness: float) -> Array:
        hiss = rng.standard_normal(BAR)
        events = [(note(-12, 0.12, 2), (0, 3, 4)), (0.5 * hiss * np.exp(-t / 0.04), (2, 6))]
        events.append((brightness * np.diff(hiss, prepend=0) * np.exp(-t / 0.01), (1, 3, 5, 7)))
        events += [(0.4 * note(pitch, 0.2), (2 * n,)) for n, pitch in enumerate(tune)]
        return np.sum([np.roll(s, at * BAR // 8) for s, times in events for at in times], axis=0)

    verse, chorus = bar([0, 7, 3, 10], 0.03), bar([17, 20, 24, 19], 0.3)
    bars = [0.5 * note(12, 1), *[verse] * (n_bars // 2), *[chorus] * (n_bars // 2), note(0, 0.4)]
    mono = 0.25 * np.concatenate(bars)
    noise = rng.standard_normal((len(mono), 2)) * mono.std() * 10 ** (noise_db / 20)
    return (np.outer(mono, [1, 0.8]) + noise).astype(np.float32)
