import shutil

import numpy as np
from inspection import contents, sql

from corpusdb import Corpus
from signals import noise, write


def _paths(path):
    with Corpus(path) as corpus:
        return [source.path for source in corpus.sources()]


def test_relink_finds_renamed_files_by_content_and_keeps_their_units(corpus, home, tmp_path, run):
    before, new = contents(corpus.path), tmp_path / "elsewhere"
    (home / "sounds").rename(new)
    (new / "drums/kick loop.wav").rename(new / "renamed.bin")
    write(new / "noise.wav", np.column_stack([noise(seed=8), noise(seed=9)]))  # same name and size

    result = run("relink", corpus.path, new, "--json")
    assert (result.status, result.json["missing"]) == (3, [str(home / "sounds/noise.wav")])
    assert len(result.json["moved"]) == 5
    assert contents(corpus.path)["units"] == before["units"]
    assert {unit["path"] for unit in corpus.sieve("tag:drums")} == {str(new / "renamed.bin")}


def test_copies_of_one_sound_each_go_to_their_own_new_place(corpus, home):
    for kit in ("a", "b"):
        shutil.copytree(home / "sounds/drums", home / "kits" / kit)
        corpus.ingest(home / "kits" / kit, tags=kit)
    (home / "kits").rename(home / "moved")
    shutil.copytree(home / "sounds/drums", home / "moved/0 decoy")
    assert corpus.relink().missing == []
    for kit in ("a", "b"):
        [unit] = corpus.sieve(f"tag:{kit}", units="files")
        assert unit["path"] == str(home / "moved" / kit / "kick loop.wav")


def test_a_corpus_moved_with_its_sounds_just_works(home, tmp_path):
    new = tmp_path / "deep/er"
    new.parent.mkdir()
    home.rename(new)
    with Corpus(new / "lib.db") as corpus:
        assert corpus.check(deep=True) == []
        made = corpus.mosaic(new / "sounds/tones/a3.wav")
        made.write(tmp_path / "out.wav")
        assert corpus.ingest(new / "sounds").unchanged == 6
    stored = [path for (path,) in sql(new / "lib.db", "SELECT path FROM sources ORDER BY path")]
    assert stored == _paths(new / "lib.db")
    assert all(path.startswith(str(new)) for path in stored)


def test_a_copy_of_both_uses_its_own_sounds_unless_they_are_others(home, tmp_path):
    copy = shutil.copytree(home, tmp_path / "copy", copy_function=shutil.copy)
    write(copy / "sounds/noise.wav", np.column_stack([noise(seed=8), noise(seed=9)]))
    outside = [path for path in _paths(copy / "lib.db") if not path.startswith(str(copy))]
    assert outside == [str(home / "sounds/noise.wav")]


def test_a_corpus_moved_alone_keeps_its_sounds(home, tmp_path):
    before = _paths(home / "lib.db")
    (home / "lib.db").rename(tmp_path / "alone.db")
    assert _paths(tmp_path / "alone.db") == before
