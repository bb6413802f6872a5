"""Mosaics: how close they come, how smooth they are and how fast, with GAMuT beside them."""

import runpy
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from corpusdb import Corpus, Sound
from data.libraries import library, the_hour, the_ten_hours

from ..harness import (
    CORPUSDB,
    PEERS,
    Command,
    corpus_of,
    measure,
    peer_python,
    recordings,
    report,
    scratch,
    side_by_side,
)

TARGET_S = 60
QUALITY = {  # the most mel error in dB and the least chroma likeness, by number of layers
    "trumpet": {1: (5.0, 0.72), 4: (4.0, 0.85)},
    "speech": {1: (4.0, 0.80), 4: (3.0, 0.88)},
    "jazz": {1: (2.8, 0.93), 4: (2.1, 0.945)},
}


def run() -> None:
    audio = recordings()
    samples = corpus_of("sonic-pi", library("sonic-pi-samples"))
    music = audio / "music" / "vibe-ace.ogg" if audio else None
    _speed(samples, _excerpt(music, TARGET_S))
    _correlation(_excerpt(music, 4))
    if audio:
        _identity(audio / "targets")
        if (scorer := audio.parent / "mosaic_score.py").exists():
            _quality(samples, audio / "targets", runpy.run_path(str(scorer))["score"])
        else:
            print(f"Skipped the quality table: there is no {scorer}.")


def _excerpt(music: Path | None, seconds: int) -> Path:
    """The start of `music`, or of a library's longest track played backward: no corpus has it."""
    sound = Sound.read(music or max(the_hour().iterdir(), key=lambda path: path.stat().st_size))
    samples = sound.samples[: seconds * sound.sample_rate][:: 1 if music else -1]
    path = scratch(f"{music.stem if music else 'backward'}-{seconds}s.wav")
    soundfile.write(path, samples, sound.sample_rate)
    return path


def _ours(corpus: Path, target: Path, *options: str) -> Command:
    return [*CORPUSDB, "mosaic", corpus, target, "-o", scratch("mosaic.wav"), *options]


def _speed(samples: Path, target: Path) -> None:
    corpora = {
        "the hour": (corpus_of("hour", the_hour()), 15),
        "the ten hours": (corpus_of("ten-hours", *the_ten_hours()), 5),
    }
    for name, (corpus, times) in corpora.items():
        measure(_ours(corpus, target))  # fills the file cache
        cost = side_by_side({name: _ours(corpus, target)})[name]
        print(f"{TARGET_S} s from {name}: {cost}")
        report(f"{name}, times real time", TARGET_S / cost.wall_s, at_least=times)
        report(f"{name}, peak memory in MB", cost.peak_mb, at_most=1500)
    # GAMuT is slow to analyse a corpus, so it meets corpusdb on the small corpus.
    if not (gamut := _gamut()):
        return
    theirs, mine = side_by_side(
        {
            "GAMuT": [*gamut, target, scratch("gamut.wav")],
            "corpusdb": _ours(samples, target),
        },
        repeats=2,
    ).values()
    print(f"{TARGET_S} s from sonic-pi-samples, already analysed: GAMuT {theirs}; corpusdb {mine}")
    report("times as fast as GAMuT", theirs.wall_s / mine.wall_s)


def _gamut() -> Command | None:
    """The command that mosaics from sonic-pi-samples, but for its target and output."""
    python = peer_python("gamut", "gamut==1.2.1", "numpy<2.3")
    if subprocess.run([python, "-c", "import sounddevice"], capture_output=True).returncode:
        print("Skipped GAMuT: it needs PortAudio (libportaudio2).")
        return None
    script, corpus = PEERS / "gamut_mosaic.py", scratch("sonic-pi.gamut")
    if not corpus.exists():
        measure([python, script, "build", library("sonic-pi-samples"), corpus])
    return [python, script, "mosaic", corpus]


def _correlation(target: Path) -> None:
    """Sturm's trial of Soundmosaic: 4 s from 37 s, in units of 0.1 s."""
    corpus = corpus_of("37-seconds", _excerpt(None, 37))
    cost = side_by_side({"": _ours(corpus, target, "--method", "correlate")})[""]
    print(f"correlate, 4 s from 37 s: {cost}")
    report("correlate, times real time", 4 / cost.wall_s, at_least=1)


def _identity(targets: Path) -> None:
    with Corpus(corpus_of("targets", targets)) as corpus:
        for name in QUALITY:
            wanted = Sound.read(targets / f"{name}.flac")
            error = np.square(corpus.mosaic(wanted).render() - wanted.samples).sum()
            ratio = np.square(wanted.samples).sum() / max(error, 1e-20)
            report(
                f"{name} from a corpus that holds it, SNR in dB", 10 * np.log10(ratio), at_least=30
            )


def _quality(samples: Path, targets: Path, score: Callable[[str, str], dict[str, float]]) -> None:
    output = scratch("mosaic.wav")
    with Corpus(samples) as corpus:
        for name, limits in QUALITY.items():
            for layers, (mel_db, chroma) in limits.items():
                target, what = targets / f"{name}.flac", f"{name}, --layers {layers}"
                mosaic = corpus.mosaic(target, layers=layers)
                mosaic.write(output)
                scores = score(str(target), str(output))
                report(f"{what}, mel error in dB", scores["mel_db"], at_most=mel_db)
                report(f"{what}, chroma", scores["chroma"], at_least=chroma)
                report(f"{what}, mean run length", mosaic.report["mean_run_length"])
