"""Drumming with known onsets: the recorded hits of Hydrogen's kits, sequenced from a seed."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeAlias
from xml.etree import ElementTree

import numpy as np
from scipy.signal import fftconvolve

from corpusdb import AudioError, Sound
from corpusdb.arrays import Array, Samples
from corpusdb.audio.sound import analysis_signal
from corpusdb.descriptors import ANALYSIS_RATE
from data.libraries import library

Stroke: TypeAlias = tuple[float, str, float]
"""A time in seconds, a part of the kit and a level in dB."""

SECONDS = 8.0
_TOGETHER_S = 0.03  # strokes this close count as one onset, as in the public onset data sets
_PARTS = {"kick": r"kick|bass|bd|dunun", "snare": r"snare|sn\b|slap", "hat": r"hat|hh|bell"}


def kits() -> list[Path]:
    return sorted(path.parent for path in library("hydrogen-drumkits").rglob("drumkit.xml"))


def _groove(random: np.random.Generator) -> Iterator[Stroke]:
    """Sixteenths on a hi-hat, kick and snare, with ghost notes 14 to 24 dB down."""
    sixteenth_s, hat_every = 15 / random.uniform(80, 170), random.integers(1, 3)
    for step in range(int(SECONDS / sixteenth_s)):
        if step % hat_every == 0:
            yield step * sixteenth_s, "hat", random.uniform(-20, -8)
        if step % 8 == 4:
            yield step * sixteenth_s, "snare", random.uniform(-3, 0)
        elif step % 16 == 0 or random.random() < 0.2:
            yield step * sixteenth_s, "kick", random.uniform(-6, 0)
        elif random.random() < 0.35:
            yield step * sixteenth_s, "snare", random.uniform(-24, -14)


def _rolls(random: np.random.Generator) -> Iterator[Stroke]:
    """Swelling and fading rolls of 11 to 25 strokes a second."""
    time_s = 0.0
    while time_s < SECONDS:
        part, gap_s = random.choice(["snare", "snare", "hat", "any0"]), random.uniform(0.04, 0.09)
        first_db, last_db = random.uniform(-14, 0, 2)
        for level_db in np.linspace(first_db, last_db, random.integers(6, 17)):
            yield time_s, str(part), level_db + random.normal(0, 1.5)
            time_s += gap_s
        time_s += random.uniform(0.1, 0.4)


def _free(random: np.random.Generator) -> Iterator[Stroke]:
    """Any instruments at any times, each left to ring under the next."""
    time_s = 0.0
    while time_s < SECONDS:
        yield time_s, f"any{random.integers(8)}", random.uniform(-18, 0)
        time_s += 0.06 + random.exponential(0.2)


STYLES: dict[str, Callable[[np.random.Generator], Iterator[Stroke]]] = {
    "groove": _groove,
    "rolls": _rolls,
    "free": _free,
    "groove in a room": _groove,
}


def _hits(kit: Path, part: str, random: np.random.Generator) -> list[Samples]:
    """Up to three takes of one instrument, each from where it reaches a twentieth of its peak."""
    instruments = [
        (item.findtext("{*}name", ""), [name.text or "" for name in item.findall(".//{*}filename")])
        for item in ElementTree.parse(kit / "drumkit.xml").findall(".//{*}instrument")
    ]
    shuffled = [instruments[i] for i in random.permutation(len(instruments))]
    pattern = re.compile(_PARTS.get(part, ""), re.IGNORECASE)
    for _, names in sorted(shuffled, key=lambda item: not pattern.search(item[0])):
        takes = []
        for name in names[-3:]:
            try:
                signal = analysis_signal(Sound.read(kit / name))[: 4 * ANALYSIS_RATE]
            except AudioError:
                continue
            if (peak := np.abs(signal).max()) > 1e-3:
                take = signal[np.argmax(np.abs(signal) > peak / 20) :] / peak
                if np.abs(take).argmax() < 0.03 * ANALYSIS_RATE:  # a swell has no one onset
                    takes.append(take * np.minimum(np.arange(len(take), 0, -1) / 500, 1))
        if takes:
            return takes
    raise SystemExit(f"The kit {kit} has no hits.")


def perform(kit: Path, style: str, random: np.random.Generator) -> tuple[Samples, Array]:
    """A mono signal at the analysis rate, and its onsets in seconds."""
    signal = np.zeros(round((SECONDS + 0.5) * ANALYSIS_RATE))
    hits: dict[str, list[Samples]] = {}
    starts = []
    for time_s, part, level_db in STYLES[style](random):
        if time_s < SECONDS:
            if part not in hits:
                hits[part] = _hits(kit, part, random)
            take = hits[part][random.integers(len(hits[part]))]
            starts.append(round((0.2 + time_s + random.normal(0, 0.002)) * ANALYSIS_RATE))
            room = signal[starts[-1] :][: len(take)]
            room += take[: len(room)] * 10 ** (level_db / 20)
    if style.endswith("room"):  # 0.8 s of reverberation, 6 dB under the direct sound
        tail = random.normal(size=ANALYSIS_RATE) * np.logspace(0, -3 / 0.8, ANALYSIS_RATE)
        tail[:400] = 0
        signal += fftconvolve(signal, tail / np.linalg.norm(tail) / 2)[: len(signal)]
    times = np.sort(starts) / ANALYSIS_RATE
    onsets = times[np.diff(times, prepend=-1) > _TOGETHER_S]
    return (0.9 * signal / np.abs(signal).max()).astype(np.float32), onsets
