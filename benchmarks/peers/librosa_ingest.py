"""The peer of the ingest benchmark: the same descriptors, as a plain librosa script computes them.

It uses one spectrogram per file, skips tuning estimation, and stores nothing.
"""

import sys
from pathlib import Path
from typing import Any

import librosa
import numpy as np

RATE, WINDOW, HOP = 44100, 2048, 1024


def describe(path: Path) -> dict[str, Any]:
    signal = librosa.load(path, sr=RATE)[0]
    framing = {"frame_length": WINDOW, "hop_length": HOP}
    power = np.abs(librosa.stft(signal, n_fft=WINDOW, hop_length=HOP)) ** 2
    mel = librosa.feature.melspectrogram(S=power, sr=RATE, n_mels=40, fmax=16000)
    mel_db = librosa.power_to_db(mel, top_db=None)
    flux = librosa.onset.onset_strength(S=mel_db, sr=RATE, hop_length=HOP)
    frames = librosa.util.frame(
        librosa.util.fix_length(signal, size=len(signal) + WINDOW), **framing
    )
    correlation = librosa.autocorrelate(frames, max_size=RATE // 48, axis=0)
    return {
        "harmonicity": correlation[RATE // 4300 :].max(axis=0) / (correlation[0] + 1e-12),
        "rms": librosa.feature.rms(y=signal, **framing),
        "zcr": librosa.feature.zero_crossing_rate(signal, **framing),
        "centroid": librosa.feature.spectral_centroid(S=power, sr=RATE),
        "rolloff": librosa.feature.spectral_rolloff(S=power, sr=RATE),
        "flatness": librosa.feature.spectral_flatness(S=power, power=1),
        "pitch": librosa.yin(signal, fmin=48, fmax=4300, sr=RATE, **framing),
        "mel": mel_db,
        "mfcc": librosa.feature.mfcc(S=mel_db),
        "chroma": librosa.feature.chroma_stft(S=power, sr=RATE, tuning=0.0, norm=2),
        "flux": flux,
        "onsets": librosa.onset.onset_detect(onset_envelope=flux, sr=RATE, hop_length=HOP),
    }


if __name__ == "__main__":
    for file in sys.argv[1:]:
        describe(Path(file))
