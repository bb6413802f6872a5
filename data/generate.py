"""The demo sounds, from a seed.

    python -m data.generate FOLDER [SEED]

writes ``sounds/kit/``, ``sounds/song.wav``, ``sounds/texture.wav`` and ``target.wav`` in FOLDER.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

from corpusdb.arrays import Array

from . import instruments as play
from .instruments import RATE

BEAT_S = 60 / 112
_NOTE_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_CHORDS = {"Am": (57, 60, 64), "F": (53, 57, 60), "C": (55, 60, 64), "G": (55, 59, 62)}
_ROOTS = {"Am": 45, "F": 41, "C": 48, "G": 43}
_A_MINOR = [midi for midi in range(45, 82) if midi % 12 in (0, 2, 4, 5, 7, 9, 11)]


class _Mix:
    def __init__(self, seconds: float) -> None:
        self.samples = np.zeros((round(seconds * RATE), 2))

    def add(self, sound: Array, at_s: float, gain: float, pan: float = 0.0) -> None:
        room = self.samples[round(at_s * RATE) :][: len(sound)]
        room += gain * np.outer(sound[: len(room)], np.sqrt([1 - pan, 1 + pan]))

    def in_a_room(self, rng: Generator, wet: float) -> Array:
        t = play.clock(1.4)
        tails = [play.band_noise(rng, 1.4, 1500, 2) * np.exp(-t / 0.22) for _ in range(2)]
        tail = np.column_stack(tails) / np.linalg.norm(tails[0])
        size = 1 << (len(self.samples) + len(t)).bit_length()
        spectrum = np.fft.rfft(self.samples, size, axis=0) * np.fft.rfft(tail, size, axis=0)
        mixed = self.samples + wet * np.fft.irfft(spectrum, size, axis=0)[: len(self.samples)]
        return mixed / np.abs(mixed).max()


def kit(rng: Generator) -> dict[str, Array]:
    sounds = {
        "kick-deep": play.drum(rng, 46, 0.14, 0),
        "kick-tight": play.drum(rng, 62, 0.06, 0.02),
        "snare": play.drum(rng, 185, 0.06, 0.45),
        "snare-loose": play.drum(rng, 160, 0.11, 0.6),
        "tom-low": play.drum(rng, 95, 0.16, 0.02),
        "tom-high": play.drum(rng, 145, 0.12, 0.02),
        "hat-closed": play.cymbal(rng, 9000, 0.02),
        "hat-open": play.cymbal(rng, 8000, 0.12),
        "crash": play.cymbal(rng, 5000, 0.45),
    }
    for number, midi in enumerate(_A_MINOR):
        note = f"{_NOTE_NAMES[midi % 12]}{midi // 12 - 1}"
        sounds[f"pluck-{note}"] = play.pluck(rng, midi, brightness=rng.uniform(0.6, 2.5))
        if midi >= 64:
            sounds[f"bell-{note}"] = play.bell(midi)
        if 55 <= midi <= 72:
            sounds[f"voice-{note}"] = play.voice(rng, midi, 0.9, "aeiouaei"[number % 5 :][:3])
    return sounds | {f"pad-{name}": play.pad(rng, chord, 2) for name, chord in _CHORDS.items()}


def song(rng: Generator, drums: dict[str, Array]) -> Array:
    """Intro, verse and chorus twice, and an ending: 22 bars and a last chord."""
    verse, chorus = ["Am", "F", "C", "G"], ["F", "G", "Am", "C"]
    form = [("intro", verse), *[("verse", verse), ("chorus", chorus)] * 2, ("intro", ["F", "G"])]
    bars = [(part, n, name) for part, names in form for n, name in enumerate(names)]
    pads = {name: play.pad(rng, chord, 4.5 * BEAT_S) for name, chord in _CHORDS.items()}
    plucks = {m: play.pluck(rng, m + 12, 0.7) for m in sorted(set(sum(_CHORDS.values(), ())))}
    basses = {name: play.pluck(rng, root - 12, 0.5, 0.5) for name, root in _ROOTS.items()}
    tune = {name: rng.choice(chord, 3) + 12 for name, chord in _CHORDS.items()}
    mix = _Mix(len(bars) * 4 * BEAT_S + 3)
    for bar, (part, n, name) in enumerate(bars):
        at = (4 * bar + np.arange(8) / 2) * BEAT_S  # the bar's eighth notes
        mix.add(pads[name], at[0], 0.22)
        for eighth, degree in enumerate((0, 1, 2, 1, 0, 2, 1, 2)):
            sound = plucks[_CHORDS[name][degree]]
            mix.add(sound, at[eighth], rng.uniform(0.13, 0.2), 0.4 * (degree - 1))
        if part == "intro":
            continue
        for eighth in range(8):
            mix.add(drums["hat-closed"], at[eighth], rng.uniform(0.08, 0.16), 0.3)
        for eighth in (0, 3, 4) if part == "verse" else (0, 2, 4, 6):
            mix.add(drums["kick-deep"], at[eighth], 0.5)
        for eighth in (2, 6):
            mix.add(drums["snare"], at[eighth], 0.36)
        for eighth in (0, 3, 5, 7):
            mix.add(basses[name], at[eighth], 0.34)
        if part == "chorus":
            for eighth, midi in zip((0, 3, 6), tune[name], strict=True):
                mix.add(play.bell(midi), at[eighth], 0.2, -0.3)
            if n == 0:
                mix.add(drums["crash"], at[0], 0.2, -0.4)
    for number, midi in enumerate((45, 57, 60, 64, 69)):
        mix.add(play.pluck(rng, midi, 2.7), len(bars) * 4 * BEAT_S + 0.04 * number, 0.22)
    return mix.in_a_room(rng, 0.25)


def texture(rng: Generator, seconds: float = 12) -> Array:
    """Rain, with gusts of wind and drops in a puddle."""
    mix, t = _Mix(seconds), play.clock(seconds)
    for pan in (-0.9, 0.9):
        gusts = np.interp(t, np.linspace(0, seconds, 9), rng.uniform(0.3, 1, 9))
        mix.add(play.band_noise(rng, seconds, 300, 1.2) * gusts, 0, 0.03, pan)
        mix.add(play.band_noise(rng, seconds, 4000, 1.5), 0, 0.012, pan)
    short = play.clock(0.08)
    for at_s in rng.uniform(0, seconds, round(60 * seconds)):
        tick = rng.standard_normal(200) * np.exp(-np.arange(200) / 30)
        mix.add(tick, at_s, 0.02 * rng.exponential(), rng.uniform(-1, 1))
    for at_s in rng.uniform(0, seconds, round(4 * seconds)):
        drop = np.sin(2 * np.pi * rng.uniform(700, 2200) * short * (1 + 5 * short))
        drop = play.finished(drop * np.exp(-short / 0.015))
        mix.add(drop, at_s, rng.uniform(0.04, 0.2), rng.uniform(-0.8, 0.8))
    return mix.in_a_room(rng, 0.3)


def target(rng: Generator) -> Array:
    """A sung phrase over a beat, 8 s long."""
    phrase = [(57, 1, "ua"), (60, 0.5, "i"), (62, 0.5, "ae"), (64, 1.5, "oa"), (67, 0.5, "i")]
    phrase += [(69, 1, "ia"), (67, 0.5, "u"), (64, 0.5, "e"), (62, 2, "aou"), (60, 1, "ei")]
    phrase += [(62, 0.5, "a"), (64, 0.5, "o"), (59, 1, "ie"), (57, 3, "uaao")]
    mix, beat = _Mix(8), 0.0
    for midi, beats, vowels in phrase:
        mix.add(play.voice(rng, midi, beats * BEAT_S, vowels), beat * BEAT_S, 0.5)
        beat += beats
    for beat in range(13):
        hit = play.drum(rng, 210, 0.04, 0.5) if beat % 2 else play.drum(rng, 55, 0.08, 0)
        mix.add(hit, beat * BEAT_S, 0.45)
    return mix.in_a_room(rng, 0.12)


def generate(folder: Path, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    pieces = kit(rng)
    sounds = {f"sounds/kit/{name}": sound for name, sound in pieces.items()}
    sounds |= {"sounds/song": song(rng, pieces), "sounds/texture": texture(rng)}
    sounds |= {"target": target(rng)}
    (folder / "sounds" / "kit").mkdir(parents=True, exist_ok=True)
    for name, sound in sounds.items():
        soundfile.write(folder / f"{name}.wav", 0.8 * sound, RATE, "PCM_16")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    generate(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
