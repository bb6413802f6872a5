"""The peer of the live benchmark: a mosaic block by block, as a plain librosa script makes it.

Each block gets its mel levels and chroma, a scan of all the corpus's frames, and the nearest frame
at the input's level under a Hann window. The filter banks are built once, and the corpus's
descriptors are handed to it ready made.
"""

import librosa
import numpy as np

from corpusdb.arrays import Array

RATE, WINDOW, HOP = 44100, 2048, 1024


def _vectors(mel_db: Array, chroma: Array) -> Array:
    shape = np.maximum(mel_db - mel_db.max(axis=1, keepdims=True), -60)
    return np.hstack([shape / 60, chroma], dtype=np.float32)


class Scanner:
    def __init__(self, mel_db: Array, chroma: Array, sound: Array) -> None:
        """`sound` stands for the corpus's audio, whose content does not affect the time."""
        self._corpus, self._sound = _vectors(mel_db, chroma), sound
        self._squares = np.square(self._corpus).sum(axis=1)
        self._mel = librosa.filters.mel(sr=RATE, n_fft=WINDOW, n_mels=40, fmax=16000)
        self._chroma = librosa.filters.chroma(sr=RATE, n_fft=WINDOW)
        self._window, self._tail = np.zeros(WINDOW, np.float32), np.zeros(HOP)
        self._taper = np.hanning(WINDOW)

    def process(self, block: Array) -> Array:
        self._window = np.concatenate([self._window[HOP:], block.mean(axis=1)])
        power = np.abs(librosa.stft(self._window, n_fft=WINDOW, center=False)) ** 2
        mel_db = librosa.power_to_db(self._mel @ power, top_db=None)
        query = _vectors(mel_db.T, librosa.util.normalize(self._chroma @ power, norm=2).T)[0]
        row = int((self._squares - 2 * (self._corpus @ query)).argmin())
        grain = self._sound[row * HOP % (len(self._sound) - WINDOW) :][:WINDOW]
        grain = grain * self._taper * self._window.std() / (grain.std() + 1e-9)
        output, self._tail = self._tail + grain[:HOP], grain[HOP:]
        return output
