"""Sound collections of any size, made from the ten hours.

The libraries are shuffled, mixed to mono at 22.05 kHz and cut into WAV pieces of five minutes,
which is small and quick to read. Each piece is then declared to have one of nine sample rates,
which transposes it by up to three semitones. Past 11.5 hours the pieces come round again at
their next rate, so no two are the same sound, and every size has the same mixture.
"""

import random
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import soundfile

from corpusdb import AudioError, Sound
from corpusdb.arrays import Array
from corpusdb.audio.convert import resample, to_mono
from data.libraries import the_hour, the_ten_hours

RATE = 22050
_PIECE = 300 * RATE
_RATES = [round(RATE * 2 ** (0.7 * step / 12)) for step in (1, -1, 2, -2, 3, -3, 4, -4, 0.4)]
_SUFFIXES = (".wav", ".aiff", ".flac", ".ogg", ".opus")


def _stretches() -> Iterator[Array]:
    """The ten hours in a fixed random order, as 16-bit pieces."""
    paths = sorted(p for root in the_ten_hours() for p in root.rglob("*") if p.suffix in _SUFFIXES)
    random.Random(0).shuffle(paths)
    held: list[Array] = []
    for path in paths:
        with suppress(AudioError), warnings.catch_warnings(action="ignore"):
            sound = Sound.read(path)
            mono = resample(to_mono(sound.samples), sound.sample_rate, RATE)
            held.append((mono.clip(-1, 1) * 32767).astype(np.int16))
        while sum(map(len, held)) >= _PIECE:
            piece, rest = np.split(np.concatenate(held), [_PIECE])
            held = [rest]
            yield piece


def pieces(folder: Path, hours: float) -> dict[Path, float]:
    """Pieces that last at least `hours` in all, with the seconds of each."""
    folder.mkdir(parents=True, exist_ok=True)
    made: dict[Path, float] = {}
    originals: list[Path] = []
    for lap in count():
        again = (soundfile.read(path, dtype="int16")[0] for path in originals)
        for number, samples in enumerate(again if lap else _stretches()):
            path, rate = folder / f"{lap}-{number:03}.wav", _RATES[(lap + number) % len(_RATES)]
            soundfile.write(path, samples, rate)
            made[path] = len(samples) / rate
            if sum(made.values()) >= hours * 3600:
                return made
        if lap == len(_RATES) - 1:
            break
        originals = originals or list(made)
    raise SystemExit(f"Only {sum(made.values()) / 3600:.0f} hours can be made without repeats.")


def short_files(folder: Path, n_files: int) -> Path:
    """Excerpts of the hour from 0.1 to 1 s long, stereo at 44.1 kHz, 100 to a folder."""
    rng, tracks = np.random.default_rng(0), sorted(the_hour().iterdir())
    for number in range(n_files):
        with soundfile.SoundFile(tracks[number % len(tracks)]) as track:
            length = round(rng.uniform(0.1, 1) * track.samplerate)
            track.seek(int(rng.integers(track.frames - length)))
            path = folder / f"{number // 100:03}" / f"{number:05}.wav"
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, track.read(length, "int16"), track.samplerate)
    return folder


def long_file(path: Path, parts: list[Path], hours: float) -> Path:
    """The first `hours` of `parts` as one file."""
    left = round(hours * 3600 * RATE)
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16", format="RF64") as file:
        for part in parts:
            samples = soundfile.read(part, left, dtype="int16")[0]
            file.write(samples)
            if not (left := left - len(samples)):
                break
    return path
