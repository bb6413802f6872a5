"""Onsets on real drum hits at known times, beside librosa; and the cost of segmenting the hour."""

import shutil
from collections import defaultdict, deque
from dataclasses import dataclass, field

import librosa
import numpy as np

from corpusdb.analysis.standard import analyse
from corpusdb.arrays import Array, Samples
from corpusdb.audio.convert import resample
from corpusdb.descriptors import ANALYSIS_RATE
from data.libraries import the_hour

from ..drumming import STYLES, kits, perform
from ..harness import CORPUSDB, corpus_of, delete_corpus, measure, report, scratch

_TOLERANCE_S, _TIGHT_S = 0.05, 0.005
_SEED = 1


@dataclass
class _Tally:
    errors_s: list[float] = field(default_factory=list)
    n_onsets: int = 0
    """True and found together."""

    def add(self, true: Array, found: Array) -> None:
        """Pair the onsets in order, which gives the most pairs that the tolerance allows."""
        unpaired = deque(found.tolist())
        for time_s in true.tolist():
            while unpaired and unpaired[0] < time_s - _TOLERANCE_S:
                unpaired.popleft()
            if unpaired and unpaired[0] <= time_s + _TOLERANCE_S:
                self.errors_s.append(unpaired.popleft() - time_s)
        self.n_onsets += len(true) + len(found)

    @property
    def f_measure(self) -> float:
        return 2 * len(self.errors_s) / self.n_onsets


def _detections(signal: Samples) -> dict[str, Array]:
    """Ours, and librosa's both at its default rate and at the higher one that suits it better."""
    found = {"corpusdb": analyse([signal])["events"].read()["start_s"]}
    for rate in (22050, 44100):
        samples = resample(signal, ANALYSIS_RATE, rate)
        found[f"librosa at {rate} Hz"] = librosa.onset.onset_detect(
            y=samples, sr=rate, units="time"
        )
    return found


def accuracy() -> None:
    random = np.random.default_rng(_SEED)
    errors_s: dict[str, list[float]] = defaultdict(list)
    for style in STYLES:
        tallies: dict[str, _Tally] = defaultdict(_Tally)
        for kit in kits():
            signal, true = perform(kit, style, random)
            for name, found in _detections(signal).items():
                tallies[name].add(true, found)
        for name, tally in tallies.items():
            errors_s[name] += tally.errors_s
        print(
            f"{style}, F-measure:", ", ".join(f"{n} {t.f_measure:.3f}" for n, t in tallies.items())
        )
        ours, *theirs = (tally.f_measure for tally in tallies.values())
        report(f"{style}, ours over librosa's better", ours / max(theirs), at_least=1)
    for name, errors in errors_s.items():
        off_s = np.abs(errors)
        print(
            f"{name}: median error {1000 * np.median(off_s):.1f} ms, "
            f"{np.mean(off_s <= _TIGHT_S):.0%} within {1000 * _TIGHT_S:g} ms"
        )


def cost() -> None:
    copy = scratch("segmented.db")
    delete_corpus(copy)
    hour = corpus_of("hour", the_hour())
    shutil.copy(hour, copy)
    shutil.copytree(f"{hour}.index", f"{copy}.index")
    for method in ("fixed", "onset", "beat", "silence"):
        spent = measure([*CORPUSDB, "segment", copy, method, "--by", method])
        print(f"segment the hour --by {method}: {spent}")
    delete_corpus(copy)


def run() -> None:
    accuracy()
    cost()
