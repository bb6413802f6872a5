import os
import shutil

import pytest
from inspection import sql

from corpusdb import Corpus
from signals import tone, write


def test_a_sound_corpus_passes_with_or_without_its_index(home, run):
    assert run("check", home / "lib.db", "--deep").out == "No problems.\n"
    shutil.rmtree(home / "lib.db.index")
    result = run("check", home / "lib.db", "--json")
    assert (result.status, result.json) == (0, [])


def test_each_fault_of_a_source_comes_with_its_remedy(home, run):
    (home / "sounds/noise.wav").unlink()
    write(home / "sounds/tones/a3.wav", tone(100, 0.5))
    os.utime(home / "sounds/silence.wav", (1, 1))
    result = run("check", home / "lib.db", "--json")
    remedies = {os.path.basename(problem["path"]): problem["remedy"] for problem in result.json}
    assert (result.status, remedies.keys()) == (1, {"noise.wav", "a3.wav"})
    assert "relink" in remedies["noise.wav"]
    assert "ingest" in remedies["a3.wav"]


def test_only_a_deep_check_sees_a_change_that_keeps_size_and_date(corpus, home):
    path = home / "sounds/tones/a3.wav"
    status = path.stat()
    write(path, tone(330))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert corpus.check() == []
    assert [problem.path for problem in corpus.check(deep=True)] == [str(path)]


def test_a_damaged_index_is_found_and_reindex_mends_it(home, run):
    [column] = home.glob("lib.db.index/1/*/rms_db")
    column.write_bytes(bytes(column.stat().st_size))
    result = run("check", home / "lib.db")
    assert result.status == 1
    assert "corpusdb reindex" in result.out
    assert run("reindex", home / "lib.db").status == 0
    assert run("check", home / "lib.db").status == 0


@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM units WHERE id = 3",
        "UPDATE units SET mel = x'00' WHERE id = 3",
        "DELETE FROM runs WHERE source_id = 1 AND unit_set_id = 3",
    ],
)
def test_edited_units_are_traced_to_their_source_and_removal_mends_them(corpus, home, edit):
    sql(corpus.path, edit)
    [problem] = corpus.check()
    assert (problem.part, problem.path) == ("database", str(home / "sounds/drums/kick loop.wav"))
    corpus.remove(problem.path)
    assert corpus.check() == []


def test_orphaned_rows_are_found_and_a_merge_leaves_them_behind(corpus, tmp_path):
    sql(corpus.path, "DELETE FROM sources WHERE id = 1")  # plain SQLite has foreign keys off
    assert {"corpusdb merge" in problem.remedy for problem in corpus.check()} == {True}
    with Corpus(tmp_path / "new.db") as new:
        assert new.merge(corpus.path).added == 5
        assert new.check() == []


@pytest.mark.parametrize("damage", ["overwritten", "truncated"])
def test_a_damaged_file_is_reported_with_a_remedy(home, run, damage):
    with open(home / "lib.db", "r+b") as file:
        file.seek(-3 * 16384, os.SEEK_END)
        file.write(b"\xff" * 16384) if damage == "overwritten" else file.truncate()
    result = run("check", home / "lib.db")
    assert result.status == 1
    assert "Restore a backup" in result.out + result.err
