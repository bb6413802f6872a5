import shutil

import numpy as np
import pytest
from visiting import exploring

from corpusdb import Corpus
from signals import hits, noise, tone, write

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def studio(sounds, tmp_path_factory):
    """A folder with `lib.db`, its sounds, and targets. Do not change it."""
    folder = tmp_path_factory.mktemp("studio")
    shutil.copytree(sounds, folder / "sounds")
    write(folder / f"sounds/{MARKUP}.wav", tone(1500, 0.4, 0.3))
    bar = hits([0, 0.5], 1, 16000) + np.concatenate(
        [tone(hz, 0.5, 0.1, 16000) for hz in (200, 300)]
    )
    write(folder / "sounds/song.flac", np.tile(bar, 14) + noise(14, 0.002, 16000), 16000)
    rng = np.random.default_rng(1)
    tune = np.concatenate([tone(hz, 0.2, 0.2, partials=5) for hz in rng.uniform(150, 900, 30)])
    write(folder / "sounds/tune.wav", tune)
    write(folder / "excerpt.wav", tune[88200:220500])
    write(
        folder / "target.wav", np.concatenate([tone(hz, 0.4, 0.2, partials=6) for hz in (220, 330)])
    )
    with Corpus(folder / "lib.db") as corpus:
        corpus.ingest(folder / "sounds", jobs=1)
        corpus.tag("path:onerror", add=f"<b>{MARKUP}")
    return folder


@pytest.fixture(scope="module")
def visitor(studio):
    """For tests that make no mosaic, and so leave the corpus as it is."""
    with exploring(studio / "lib.db") as visitor:
        yield visitor


@pytest.fixture
def own_corpus(studio, tmp_path):
    return shutil.copy(studio / "lib.db", tmp_path / "my lib.db")


@pytest.fixture
def maker(own_corpus):
    with exploring(own_corpus) as visitor:
        yield visitor
