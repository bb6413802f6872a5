import shutil
import unicodedata

import pytest
import soundfile
from inspection import contents, names, sql

from corpusdb import CorpusError
from signals import tone, write


def test_a_removed_source_leaves_every_query_and_can_come_back(corpus, home):
    a3 = home / "sounds/tones/a3.wav"
    last_id = sql(corpus.path, "SELECT max(id) FROM units")[0][0]
    assert corpus.similar(a3, k=1)[0]["path"] == str(a3)

    assert corpus.remove(a3).removed == [str(a3)]
    assert a3.exists()
    assert not len(corpus.sieve("path:a3.wav"))
    assert str(a3) not in [hit["path"] for hit in corpus.similar(a3)]
    assert corpus.check() == []

    assert corpus.ingest(a3).added == 1
    assert corpus.similar(a3, k=1)[0]["path"] == str(a3)
    assert sql(corpus.path, "SELECT min(id) FROM units WHERE source_id = 7") == [(last_id + 1,)]


def test_a_folder_is_removed_with_its_tags_even_after_it_is_gone(corpus, home):
    shutil.rmtree(home / "sounds/drums")
    assert len(corpus.remove(home / "sounds/drums").removed) == 1
    assert corpus.info()["tags"] == {}


def test_removing_everything_leaves_an_empty_corpus_that_works(corpus, home):
    assert len(corpus.remove(home).removed) == 6
    assert (len(corpus.sieve()), corpus.check(), corpus.duplicates()) == (0, [], [])


@pytest.mark.parametrize("wrong", ["sounds/ton", "sounds/%", ""])
def test_a_path_that_names_no_source_removes_nothing(corpus, home, wrong, monkeypatch):
    monkeypatch.chdir(home)
    with pytest.raises(CorpusError, match="nothing is removed"):
        corpus.remove("sounds/noise.wav", wrong)
    assert len(corpus.sources()) == 6


def test_accents_may_be_typed_in_either_form(corpus, home):
    (home / "sounds/noise.wav").rename(home / unicodedata.normalize("NFD", "sounds/é.wav"))
    corpus.relink()
    assert len(corpus.remove(home / unicodedata.normalize("NFC", "sounds/é.wav")).removed) == 1


def test_the_command_needs_something_to_remove_and_has_a_dry_run(home, run):
    before = contents(home / "lib.db")
    assert run("remove", home / "lib.db").status == 2
    result = run("remove", home / "lib.db", home / "sounds/tones", "--dry-run")
    assert "a3.wav" in result.out
    assert "3 sources would be removed" in result.out
    assert contents(home / "lib.db") == before


def test_pruning_removes_deleted_files_only_where_it_is_asked_to(corpus, home):
    for name in ("tones/a3.wav", "noise.wav"):
        (home / "sounds" / name).unlink()
    assert corpus.ingest(home / "sounds").removed == 0
    assert corpus.ingest(home / "sounds/tones", prune=True).removed == 1
    assert corpus.remove([], missing=True).removed == []
    assert corpus.remove(missing=True).removed == [str(home / "sounds/noise.wav")]
    assert corpus.check() == []


def test_pruning_follows_a_file_that_only_moved(corpus, home):
    (home / "sounds/noise.wav").rename(home / "sounds/drums/hiss.wav")
    report = corpus.ingest(home / "sounds", prune=True)
    assert (report.moved, report.removed, len(corpus.sources())) == (1, 0, 6)


@pytest.mark.parametrize("left", ["nothing", "an empty folder", "a stray file"])
def test_an_unplugged_drive_never_causes_deletion(corpus, home, tmp_path, left):
    drive, before = home / "sounds/tones", contents(corpus.path)
    drive.rename(tmp_path / "away")
    if left != "nothing":
        drive.mkdir()
    if left == "a stray file":
        (drive / ".DS_Store").touch()
    report = corpus.remove(missing=True)
    assert (report.removed, [note.path for note in report.kept]) == ([], [str(drive)])
    assert corpus.ingest(home / "sounds", prune=True, jobs=1).removed == 0
    assert len(corpus.relink().missing) == 3
    corpus.reindex()
    assert all("Connect its drive" in problem.remedy for problem in corpus.check())
    assert contents(corpus.path) == before


def test_duplicates_are_found_by_bytes_and_by_sound(corpus, home, run):
    a3 = home / "sounds/tones/a3.wav"
    shutil.copy(a3, home / "sounds/copy.wav")
    write(home / "sounds/packed.flac", soundfile.read(a3, dtype="int16")[0])
    write(home / "sounds/quieter.wav", tone(220, level=0.29, partials=8))
    corpus.ingest(home / "sounds", jobs=1)
    rows = run("duplicates", corpus.path, "--json").json
    assert [(row["group"], row["same"], row["path"]) for row in rows] == [
        (1, "bytes", str(home / "sounds/copy.wav")),
        (1, "sound", str(home / "sounds/packed.flac")),
        (1, "bytes", str(a3)),
    ]
    assert "quieter.wav" in names(corpus)
