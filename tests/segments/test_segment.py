import os
import shutil

import numpy as np
import pytest

from corpusdb import Corpus, CorpusError
from signals import RATE, hits, noise, silence, tone, write


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("segment")
    ramp = np.linspace(0.1, 1, 2 * RATE, dtype=np.float32)
    write(folder / "s/ramp.wav", noise(2) * ramp, subtype="FLOAT")
    write(folder / "s/loop.wav", hits(np.arange(8) / 2, 4))
    notes = [tone(220, 0.5, rate=48000), silence(0.5, 48000), tone(660, 1, rate=48000)]
    write(folder / "s/notes.flac", np.concatenate(notes), 48000)
    with Corpus(folder / "lib.db") as corpus:
        corpus.ingest(folder / "s", jobs=1)
    (folder / "s").rename(folder / "gone")  # so that each copy of the corpus relinks to its own
    return folder


@pytest.fixture
def corpus(original, tmp_path, monkeypatch):
    """A corpus of three sounds in the current folder, which a test may change."""
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    os.rename("gone", "s")
    with Corpus("lib.db") as corpus:
        corpus.relink("s")
        yield corpus


def spans(corpus, units, *terms):
    found = corpus.sieve(*terms, units=units)
    return np.column_stack([found["start_s"], found["duration_s"]]).round(2).tolist()


@pytest.mark.parametrize(
    ("window", "hop", "n_window", "n_hop"),
    [("3ms", None, 132, 132), ("20ms", "0.31", 882, 13671), (1.5, "250ms", 66150, 11025)],
)
def test_fixed_units_describe_exactly_their_window(corpus, window, hop, n_window, n_hop):
    report = corpus.segment("mine", by="fixed", window=window, hop=hop, jobs=1)
    assert report.settings == {"window_s": n_window / RATE, "hop_s": n_hop / RATE}
    signal = noise(2) * np.linspace(0.1, 1, 2 * RATE, dtype=np.float32)
    found = corpus.sieve("path:ramp", units="mine")
    parts = [signal[start : start + n_window] for start in np.arange(len(found)) * n_hop]
    assert found["start_s"] * RATE == pytest.approx(np.arange(len(found)) * n_hop)
    assert (len(found) - 1) * n_hop + max(n_window, n_hop) >= len(signal)
    assert found["duration_s"] * RATE == pytest.approx(list(map(len, parts)))
    assert found["rms"] == pytest.approx([np.sqrt(np.mean(p**2)) for p in parts], rel=1e-4)
    crossings = [np.count_nonzero(np.diff(part < 0)) for part in parts]
    assert found["zcr"] * found["duration_s"] == pytest.approx(crossings, rel=1e-4)


@pytest.mark.usefixtures("real_workers")
def test_onset_beat_and_silence(corpus, run):
    for method in ("onset", "beat", "silence"):
        assert run("segment", "lib.db", method, "--by", method, "--jobs", 1).status == 0
    assert spans(corpus, "onset") == spans(corpus, "events")
    assert spans(corpus, "beat", "path:loop")[:7] == [[n / 2, 0.5] for n in range(7)]
    assert spans(corpus, "silence", "path:notes") == [[0, 0.5], [1, 1]]
    listed = run("segment", "lib.db", "--json").json
    assert [row["name"] for row in listed[3:]] == ["onset", "beat", "silence"]
    assert "min_silence_s=0.2" in run("segment", "lib.db").out


def test_new_and_changed_sources_get_their_units(corpus, tmp_path):
    corpus.segment("all", by="fixed", window=1, jobs=1)
    corpus.segment("some", by="silence", where="path:*note*", min_length="300ms", jobs=1)
    write(tmp_path / "s/ramp.wav", noise(3))
    write(tmp_path / "s/more notes.wav", np.concatenate([tone(330, 0.1), silence(), tone(330)]))
    assert not corpus.ingest("s", jobs=1).warnings
    assert spans(corpus, "all", "path:ramp") == [[0, 1], [1, 1], [2, 1]]
    assert spans(corpus, "some", "path:more") == [[1.1, 1]]
    assert [row["sources"] for row in corpus.unit_sets()[3:]] == [4, 2]


def test_a_set_is_kept_replaced_and_removed_only_when_asked(corpus, run):
    corpus.segment("mine", by="fixed", window=1, jobs=1)
    ids = corpus.sieve(units="mine")["id"]
    corpus.segment("mine", by="fixed", window="1s")
    refused = run("segment", "lib.db", "mine", "--by", "fixed", "--window", 2)
    assert (refused.status, "--replace" in refused.err) == (1, True)
    with pytest.raises(CorpusError, match="No source has markers"):
        corpus.segment("mine", by="markers", replace=True)
    assert np.array_equal(corpus.sieve(units="mine")["id"], ids)

    assert corpus.segment("mine", by="fixed", window=2, replace=True, jobs=1).units == 4
    assert corpus.sieve(units="mine")["id"].min() > ids.max()
    assert run("segment", "lib.db", "mine", "--remove").status == 0
    assert "no unit set 'mine'" in run("sieve", "lib.db", "--units", "mine").err
    assert sorted(name for name in os.listdir("lib.db.index") if name.isdigit()) == ["1", "2", "3"]


def test_a_missing_source_costs_no_other_and_is_cut_when_it_is_back(corpus, run):
    os.rename("s/loop.wav", "away.wav")
    command = ("segment", "lib.db", "mine", "--by", "fixed", "--jobs", 1, "--json")
    result = run(*command)
    assert (result.status, result.json["sources"]) == (3, 2)
    assert result.json["failed"][0]["path"].endswith("loop.wav")
    os.rename("away.wav", "s/loop.wav")
    assert run(*command).json["sources"] == 3


def test_markers_beside_sources_keep_their_names_and_follow_edits(corpus, tmp_path):
    (tmp_path / "s/notes.txt").write_text("0\t0.5\tlow\n1.000021\t1.000021\t'); DROP TABLE x\n")
    (tmp_path / "s/loop.CSV").write_text("#,Name,Start,End\nR1,bar,0:00,0:02\nM1,late,0:09,\n")
    (tmp_path / "s/ramp.txt").write_text("Public domain.")
    report = corpus.segment("marks", by="markers", jobs=1)
    assert ["outside" in report.warnings[0].reason, len(report.warnings)] == [True, 2]
    found = corpus.sieve(units="marks")
    assert found["label"].tolist() == ["bar", "low", "'); DROP TABLE x"]
    assert found["start_s"].tolist() == [0, 0, 1.000021]
    assert found["pitch"][1:] == pytest.approx([220, 660], rel=0.01)

    (tmp_path / "s/loop.CSV").write_text("#,Name,Start,End\nR1,half,0:01,0:02\n")
    corpus.segment("marks", by="markers", jobs=1)
    assert spans(corpus, "marks", "label:half") == [[1, 1]]
    assert corpus.sieve("path:notes", units="marks")["id"].tolist() == found["id"][1:].tolist()


def test_named_marker_files_outlast_a_move_and_a_change(corpus, tmp_path):
    (tmp_path / "a.txt").write_text("0.5\t1\tfirst\n")
    (tmp_path / "ramp.txt").write_text("1\t2\tsecond\n")
    with pytest.raises(CorpusError, match="which of the 3 sources"):
        corpus.segment("marks", by="markers", markers="a.txt")
    corpus.segment("marks", by="markers", markers="a.txt", where="path:loop")
    assert corpus.segment("marks", by="markers", markers=tmp_path).sources == 2
    os.rename("s", "moved")
    corpus.relink("moved")
    write(tmp_path / "moved/loop.wav", noise(1.5))
    corpus.ingest("moved", jobs=1)
    assert sorted(corpus.sieve(units="marks")["label"]) == ["first", "second"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("mine --by onsets", 2, "Did you mean 'onset'"),
        ("mine", 2, "--by is missing"),
        ("--by beat", 2, "no name"),
        ("mine --by beat --window 1", 2, "--window has no meaning"),
        ("mine --by fixed --window 100", 2, "2ms to 10s"),
        ("mine --by fixed --hop 0", 2, "--hop is 0"),
        ("mine --by onset --sensitivity nan", 2, "nan"),
        ("mine --by silence --threshold 40", 2, "-120"),
        ("mine --by fixed --where path:nothing", 1, "path:nothing"),
        ("mine --by score", 1, "No source has a score"),
        ("mine --by markers --markers gone.txt", 1, "no file or folder"),
        ("frames --by fixed --replace", 1, "cannot be replaced"),
        ("events --remove", 1, "cannot be replaced or removed"),
        ("mine --remove", 2, "no unit set"),
    ],
)
def test_wrong_requests_are_explained_and_change_nothing(library, run, arguments, status, message):
    result = run("segment", library.path, *arguments.split())
    assert (result.status, message in result.err) == (status, True)
    assert len(library.unit_sets()) == 3


def test_tags_are_added_listed_and_removed_by_sieve(corpus, run):
    assert corpus.tag("pitch:200..700", add=["Tonal", "=x"])["added"] == 2
    assert corpus.tag("start:3..", units="events", add="tonal")["sources"] == 1
    assert corpus.tag()["tags"] == {"=x": 1, "Tonal": 2}
    assert len(corpus.sieve("tag:tonal", units="files")) == 2
    result = run("tag", "lib.db", "path:loop", "--remove", "TONAL", "--add", "drums", "--json")
    assert result.json == {"sources": 1, "added": 1, "removed": 1, "tags": {"drums": 1}}
    assert run("tag", "lib.db", "path:notes").out.split() == [
        "tag",
        "sources",
        "=x",
        "1",
        "Tonal",
        "1",
    ]
    assert "Did you mean 'drums'" in run("tag", "lib.db", "--remove", "drum").err
    assert run("tag", "lib.db", "--add", "drums", "--remove", "drums").status == 2
    assert run("tag", "lib.db", "path:none", "--add", "y", "--json").json["sources"] == 0
    assert corpus.tag()["tags"] == {"=x": 1, "Tonal": 1, "drums": 1}


def test_sound_between_marked_regions_is_never_played(tmp_path):
    write(tmp_path / "take.wav", noise(6))
    (tmp_path / "take.txt").write_text("0\t1.5\train\n4\t6\train\n")
    with Corpus(tmp_path / "lib.db") as corpus:
        corpus.ingest(tmp_path / "take.wav")
        corpus.segment("parts", by="markers")
        for make in (corpus.texture, corpus.oracle_generate):
            for each in make(duration=10, units="parts").placements:
                assert each.source_start_s + each.duration_s < 1.52 or each.source_start_s > 3.98


def test_descriptors_that_go_with_a_set_are_named(corpus):
    n_units = corpus.segment("mine", by="fixed", window=1).units
    corpus.describe(np.ones(n_units), name="stars", units="mine")
    with pytest.warns(UserWarning, match="old units of 'mine': stars"):
        corpus.segment("mine", by="fixed", window=2, replace=True)
