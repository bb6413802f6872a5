import shutil

import pytest
from inspection import Faults

from corpusdb import Corpus


@pytest.fixture(scope="session")
def _project(sounds, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    shutil.copytree(sounds, folder / "sounds")
    with Corpus(folder / "lib.db") as corpus:
        corpus.ingest(folder / "sounds", jobs=1)
        corpus.ingest(folder / "sounds/drums", tags="drums")
    return folder


@pytest.fixture
def home(_project, tmp_path):
    """A folder to change at will, with `sounds/` and their corpus `lib.db`."""
    shutil.copytree(_project, tmp_path / "home")
    with Corpus(tmp_path / "home/lib.db") as corpus:
        corpus.relink()  # puts the new place on record
    return tmp_path / "home"


@pytest.fixture
def corpus(home):
    with Corpus(home / "lib.db") as corpus:
        yield corpus


@pytest.fixture
def faults(tmp_path):
    return Faults(tmp_path / "faults")
