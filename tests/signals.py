"""Signals with known answers."""

import numpy as np
import soundfile

RATE = 44100


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def tone(hz, seconds=1.0, level=0.5, rate=RATE, partials=1):
    """A sine, or with more partials a band-limited sawtooth."""
    phase = 2 * np.pi * hz * times(seconds, rate)
    return (level * sum(np.sin(k * phase) / k for k in range(1, partials + 1))).astype(np.float32)


def noise(seconds=1.0, level=0.1, rate=RATE, seed=0):
    return level * np.random.default_rng(seed).standard_normal(round(seconds * rate), np.float32)


def silence(seconds=1.0, rate=RATE):
    return np.zeros(round(seconds * rate), np.float32)


def hits(starts_s, seconds, rate=RATE, seed=0):
    """Bursts of noise that die away."""
    signal = silence(seconds, rate)
    for number, start_s in enumerate(starts_s):
        burst = noise(0.2, 0.2, rate, seed + number) * np.exp(-30 * times(0.2, rate))
        room = signal[round(start_s * rate) :][: len(burst)]
        room += burst[: len(room)]
    return signal


def write(path, samples, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        soundfile.write(file, samples, rate, **{"format": path.suffix[1:], **options})
    return path


def snr_db(wanted, got):
    error = np.sum(np.square(wanted - got, dtype=float))
    return 10 * np.log10(np.sum(np.square(wanted, dtype=float)) / max(error, 1e-30))


def dominant_hz(samples, rate=RATE):
    mono = samples if samples.ndim == 1 else samples.mean(axis=1)
    return np.abs(np.fft.rfft(mono * np.hanning(len(mono)))).argmax() * rate / len(mono)
