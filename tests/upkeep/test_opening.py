import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from inspection import sql

from corpusdb import Corpus
from corpusdb.store.database import Database

COMMANDS = [("info",), ("check",), ("reindex",), ("remove", "--missing"), ("relink",)]


def _snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("kind", ["newer", "foreign", "text"])
def test_what_is_not_a_corpus_of_ours_is_refused_untouched(home, run, kind):
    path = home / ("lib.db" if kind == "newer" else "other.db")
    if kind == "newer":
        sql(path, "UPDATE alembic_version SET version_num = '9999'")
    elif kind == "foreign":
        sql(path, "PRAGMA journal_mode = WAL")
        sql(path, "CREATE TABLE sources (name)")
    else:
        path.write_text("my notes")
    before = _snapshot(home)
    for command, *rest in [*COMMANDS, ("ingest", home / "sounds")]:
        result = run(command, path, *rest)
        assert result.status == 1
        assert ("Upgrade corpusdb" if kind == "newer" else "is not a corpus") in result.err
    assert run("merge", home / "new.db", path).status == 1
    assert _snapshot(home) == before


def test_swapped_arguments_do_not_harm_a_sound(home, run):
    before = _snapshot(home)
    assert "not a corpus" in run("ingest", home / "sounds/noise.wav", home / "lib.db").err
    assert _snapshot(home) == before


def test_the_log_of_a_deleted_corpus_does_not_haunt_a_new_one(corpus, home):
    corpus.remove(home / "sounds/drums")
    shutil.copy(home / "lib.db-wal", home / "new.db-wal")
    with Corpus(home / "new.db") as new:
        assert new.ingest([]).added == 0
        assert (new.sources(), new.check()) == ([], [])


def test_the_version_changes_with_each_commit_of_anyone(corpus, home):
    database = Database(corpus.path)
    first = database.version()
    assert database.version() == first
    corpus.remove(home / "sounds/drums")
    assert database.version() != first
    database.close()


# Root may write anywhere, so it gives up its rights, keeping only that to read the installation.
_AS_A_READER = """
import contextlib, ctypes, io, json, os, sys
if os.getuid() == 0:
    libc = ctypes.CDLL(None)
    libc.prctl(8, 1, 0, 0, 0)  # PR_SET_KEEPCAPS
    os.setgid(65534), os.setuid(65534)
    read_anything = 1 << 2  # CAP_DAC_READ_SEARCH
    sets = (ctypes.c_uint32 * 6)(read_anything, read_anything)
    if libc.capset((ctypes.c_uint32 * 2)(0x20080522, 0), sets) and not os.access(os.__file__, 4):
        sys.exit(77)
from corpusdb.cli.main import main
results = []
for arguments in json.loads(sys.argv[1]):
    text = io.StringIO()
    with contextlib.redirect_stdout(text), contextlib.redirect_stderr(text):
        try:
            main(arguments)
        except SystemExit as stop:
            results.append([stop.code or 0, text.getvalue()])
print(json.dumps(results))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="drops privileges the Linux way")
def test_a_read_only_corpus_answers_a_user_without_a_home(home):
    with tempfile.TemporaryDirectory() as public:
        os.chmod(public, 0o755)
        shelf = shutil.copytree(home, Path(public, "shelf"))
        shutil.rmtree(home)
        shutil.copy(shelf / "lib.db", shelf / "no index.db")
        subprocess.run(["chmod", "-R", "a=rX", shelf], check=True)
        before, a3 = _snapshot(shelf), str(shelf / "sounds/tones/a3.wav")
        commands = [
            ["similar", str(shelf / "lib.db"), a3, "-k", "1", "--json"],
            ["sieve", str(shelf / "no index.db"), "pitch:A3", "--limit", "1", "--json"],
            ["check", str(shelf / "lib.db")],
            ["remove", str(shelf / "lib.db"), a3],
            ["ingest", str(shelf / "new.db"), a3],
        ]
        done = subprocess.run(
            [sys.executable, "-c", _AS_A_READER, json.dumps(commands)],
            env={**os.environ, "HOME": str(shelf), "XDG_CACHE_HOME": str(shelf / "cache")},
            capture_output=True,
            text=True,
        )
        assert _snapshot(shelf) == before
    if done.returncode == 77:
        pytest.skip("no other user can read this Python")
    assert done.returncode == 0, done.stderr
    similar, sieve, check, *changes = json.loads(done.stdout)
    for status, text in (similar, sieve):
        assert status == 0, text
        assert a3 in text
    assert check == [0, "No problems.\n"]
    for status, text in changes:
        assert status == 1
        assert "read-only" in text
