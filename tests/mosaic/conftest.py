import numpy as np
import pytest

from corpusdb import Corpus
from signals import RATE, noise, silence, times, tone, write


def note(hz, seconds=0.4):
    swell = np.minimum(1, 200 * times(seconds)) * np.minimum(1, 100 * times(seconds)[::-1])
    return (tone(hz, seconds, 0.2, partials=6) * swell).astype(np.float32)


def glide(low_hz, high_hz, seconds, rate=RATE):
    hz = np.geomspace(low_hz, high_hz, round(seconds * rate))
    return (0.3 * np.sin(2 * np.pi * np.cumsum(hz) / rate)).astype(np.float32)


@pytest.fixture(scope="session")
def kit(tmp_path_factory):
    """A scale of notes, a glide, noise, and a file that begins in silence. Do not change it."""
    folder = tmp_path_factory.mktemp("kit")
    scale = [note(220 * 2 ** (step / 12)) for step in (0, 2, 4, 5, 7, 9, 11, 12)]
    write(folder / "scale.wav", np.concatenate([x for n in scale for x in (n, silence(0.1))]))
    write(folder / "glide.wav", glide(200, 3200, 3), subtype="FLOAT")
    write(folder / "noise.wav", noise(1.5, seed=3), subtype="FLOAT")
    late = np.concatenate([silence(0.4, 48000), glide(5000, 4000, 0.7, 48000)])
    write(folder / "late.flac", np.column_stack([late, late / 2]), 48000)
    with Corpus(tmp_path_factory.mktemp("corpus") / "kit.db") as corpus:
        corpus.ingest(folder, jobs=1)
        corpus.folder = folder
        yield corpus


@pytest.fixture(scope="session")
def tune():
    """Notes of the scale in another order, and softer."""
    return np.concatenate([note(hz, 0.3) / 2 for hz in (329.63, 220, 440, 277.18)]), RATE
