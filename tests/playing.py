"""Driving a live engine, and judging what comes out."""

import numpy as np

from signals import RATE


def through(live, signal):
    """The output for `signal` in mono, without the engine's delay."""
    padded = np.concatenate([signal, np.zeros((live.latency_samples, *signal.shape[1:]))])
    return live.process(padded)[live.latency_samples :].mean(axis=1)


def idle(live, seconds):
    """What it plays with no input, in mono."""
    return live.process(np.zeros(round(seconds * live.sample_rate))).mean(axis=1)


def level_db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-30)


def click_db(samples, above_hz=8000):
    """The largest sample of what lies above that frequency, against the largest of all."""
    spectrum = np.fft.rfft(samples)
    spectrum[np.fft.rfftfreq(len(samples), 1 / RATE) < above_hz] = 0
    return 20 * np.log10(np.abs(np.fft.irfft(spectrum)).max() / np.abs(samples).max())
