"""Small synthesisers. Each returns a mono sound at 44.1 kHz that peaks near 1."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from corpusdb.arrays import Array

RATE = 44100

VOWELS = {
    "a": (800, 1150, 2900),
    "e": (400, 2000, 2550),
    "i": (290, 2300, 3000),
    "o": (450, 800, 2830),
    "u": (325, 700, 2530),
}
"""Formant frequencies in hertz."""


def clock(seconds: float) -> Array:
    return np.arange(round(seconds * RATE)) / RATE


def hertz(midi: float | Array) -> Array:
    return 440 * 2 ** ((np.asarray(midi) - 69) / 12)


def finished(sound: Array, attack_s: float = 0.001, release_s: float = 0.02) -> Array:
    """`sound` with soft ends and a peak of 1."""
    t = np.arange(len(sound)) / RATE
    sound = sound * np.minimum(1, np.minimum(t / attack_s, t[::-1] / release_s))
    return sound / np.abs(sound).max()


def band_noise(rng: Generator, seconds: float, centre_hz: float, octaves: float) -> Array:
    n = round(seconds * RATE)
    away = np.log2((np.fft.rfftfreq(n, 1 / RATE) + 1) / centre_hz) / octaves
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(n)) / (1 + away**4), n)
    return noise / noise.std()


def drum(rng: Generator, low_hz: float, decay_s: float, rattle: float) -> Array:
    """A falling sine with noise: a kick, a tom, or with much `rattle` a snare."""
    t = clock(5 * decay_s)
    phase = 2 * np.pi * np.cumsum(low_hz * (1 + 1.6 * np.exp(-t / 0.018))) / RATE
    noise = band_noise(rng, 5 * decay_s, 3000, 1.6)
    hiss = noise * (rattle * np.exp(-t / decay_s) + 0.1 * np.exp(-t / 0.004))
    return finished(np.tanh(1.5 * np.sin(phase) * np.exp(-t / decay_s)) + hiss)


def cymbal(rng: Generator, centre_hz: float, decay_s: float) -> Array:
    t = clock(6 * decay_s)
    ring = sum(np.sin(2 * np.pi * hz * t) for hz in centre_hz * rng.uniform(0.5, 1.5, 12))
    return finished(
        (band_noise(rng, 6 * decay_s, centre_hz, 0.9) + ring / 6) * np.exp(-t / decay_s)
    )


def pluck(rng: Generator, midi: float, seconds: float = 1.2, brightness: float = 1.0) -> Array:
    """A string, whose high partials die first."""
    t, hz = clock(seconds), float(hertz(midi))
    place = rng.uniform(0.12, 0.2)
    sound = np.zeros(len(t))
    for k in range(1, min(24, int(15000 / hz))):
        fading = np.exp(-t * (3 + k**1.3 / brightness) / seconds)
        sound += np.sin(np.pi * k * place) / k**1.4 * fading * np.sin(2 * np.pi * k * hz * t)
    return finished(sound, 0.002, 0.08)


def bell(midi: float, seconds: float = 1.8) -> Array:
    """Two-operator frequency modulation."""
    t = clock(seconds)
    phase = 2 * np.pi * hertz(midi) * t
    sound = np.sin(phase + 2 * np.exp(-6 * t) * np.sin(4 * phase))
    return finished(sound * np.exp(-4 * t / seconds), release_s=0.2)


def pad(rng: Generator, chord: Sequence[float], seconds: float) -> Array:
    t = clock(seconds)
    sound = np.zeros(len(t))
    for hz in np.outer(hertz(np.array(chord)), (0.997, 1.003)).ravel():
        for k in range(1, 7):
            sound += np.sin(2 * np.pi * (k * hz * t + rng.random())) / k**1.7
    return finished(sound, 0.25, 0.4)


def voice(rng: Generator, midi: float, seconds: float, vowels: str) -> Array:
    """A sung note that scoops up, gains vibrato and glides through `vowels`."""
    t = clock(seconds)
    vibrato = 0.25 * np.sin(2 * np.pi * 5.5 * t) * np.minimum(1, t / 0.5)
    hz = hertz(midi + vibrato - 0.8 * np.exp(-t / 0.04))
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    stops = np.linspace(0, seconds, len(vowels))
    formants = [np.interp(t, stops, [VOWELS[v][n] for v in vowels]) for n in range(3)]
    sound = 0.004 * band_noise(rng, seconds, 4000, 1.2)
    for k in range(1, int(6000 / hz.max())):
        gain = sum(1 / (1 + ((k * hz - formant) / 90) ** 2) for formant in formants)
        sound += (gain + 0.05) / k * np.sin(k * phase)
    return finished(sound, 0.03, 0.07)
