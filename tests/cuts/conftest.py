import pytest
from bars import BAR, song

from corpusdb import Corpus, Sound
from signals import RATE, write


@pytest.fixture(scope="session")
def bar_s():
    return BAR / RATE


@pytest.fixture(scope="session")
def song_file(tmp_path_factory):
    """Eight bars of one part and eight of another, between an intro and an ending: 35 s."""
    return write(tmp_path_factory.mktemp("song") / "song.wav", song(), subtype="PCM_24")


@pytest.fixture(scope="session")
def samples(song_file):
    return Sound.read(song_file).samples


@pytest.fixture(scope="session")
def album(song_file, tmp_path_factory):
    """The song and, at another rate and in another key, a second. Only its cuts may change."""
    folder = tmp_path_factory.mktemp("album")
    other = write(folder / "other.flac", song(seed=1, root_hz=104), 48000)
    with Corpus(folder / "album.db") as corpus:
        corpus.ingest(song_file, other)
        yield corpus
