"""Ingests killed at random moments. CORPUSDB_SOAK sets how many."""

import os
import random
import signal
import time
from contextlib import suppress

import pytest
from inspection import CORPUSDB, contents, start, survivors, until

from corpusdb import Corpus
from signals import hits, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

ROUNDS = int(os.environ.get("CORPUSDB_SOAK", 3))
WAYS = (
    [
        (os.killpg, "SIGKILL"),  # as when the power fails
        (os.killpg, "SIGINT"),  # Ctrl-C
        (os.kill, "SIGKILL"),  # the writer alone, which leaves its workers to notice
    ]
    if os.name == "posix"
    else []
)


def _start(path, folder):
    """An ingest, from the moment at which it first touches the disk."""
    running = start([*CORPUSDB, "ingest", path, folder, "--tag", "all", "--jobs", 2])
    until(lambda: any(path.parent.iterdir()) or running.poll() is not None, "the ingest to begin")
    return running


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder, path = tmp_path_factory.mktemp("sounds"), tmp_path_factory.mktemp("whole") / "lib.db"
    for n in range(24):
        write(folder / f"{n:02}.wav", hits([0, 0.2, 0.5], 0.5 + n / 8, seed=n))
    if ROUNDS > 3:
        write(folder / "12 long.wav", hits(range(300), 300))  # long enough for the scratch folder
    with _start(path, folder) as running:
        began = time.monotonic()
        assert running.wait() == 0
    return folder, time.monotonic() - began, contents(path)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_killed_ingest_leaves_a_sound_corpus_and_goes_on_to_the_same_end(
    unbroken, tmp_path, seed
):
    folder, duration_s, expected = unbroken
    path, (kill, name) = tmp_path / "lib.db", WAYS[seed % len(WAYS)]
    with _start(path, folder) as running:
        time.sleep(random.Random(seed).uniform(0, duration_s))
        with suppress(ProcessLookupError, PermissionError):  # it may have finished
            kill(running.pid, getattr(signal, name))
        errors = running.communicate()[1]
    until(lambda: not survivors(running), "the workers to end")
    assert "Error" not in errors

    with Corpus(path) as corpus:
        if path.exists():
            assert corpus.check(deep=True) == []
            assert len(corpus.sieve(units="files")) == len(corpus.sources())
        corpus.ingest(folder, tags="all", jobs=1)
        assert corpus.check() == []
    assert contents(path) == expected
    assert sorted(os.listdir(tmp_path)) == ["lib.db", "lib.db.index"]
    assert not (tmp_path / "lib.db.index/scratch").exists()
