import csv
import os
import socket
import struct
import warnings

import numpy as np
import pytest
from media import encode

from corpusdb import Corpus, Sound
from corpusdb.audio.excerpts import ExcerptReader
from signals import noise, tone, write

A3 = tone(220, 3, level=0.3, partials=4) + noise(3, 0.003)
BY_SNDFILE = {
    "pcm.wav": {},
    "float.wav": {"subtype": "FLOAT"},
    "big-endian.wav": {"endian": "BIG"},
    "long.rf64": {},
    "a.w64": {},
    "a.aiff": {},
    "a.au": {},
    "a.caf": {},
    "a.flac": {},
    "a.ogg": {},
    "aiff-in-truth.wav": {"format": "AIFF"},
    "no suffix": {"format": "FLAC"},
}
BY_FFMPEG = {
    "a.mp3": ("libmp3lame", {}),
    "no-xing.mp3": ("libmp3lame", {"write_xing": "0"}),
    "a.opus": ("libopus", {}),
    "a.m4a": ("aac", {"movflags": "frag_keyframe+empty_moov", "frag_duration": "500000"}),
    "alac.m4a": ("alac", {}),
    "a.aac": ("aac", {}),
    "a.wma": ("wmav2", {}),
    "a.wv": ("wavpack", {}),
    "film.mp4": ("aac", {"video_s": 3}),
    "film.avi": ("libmp3lame", {"video_s": 3}),
    "longer picture.mkv": ("aac", {"video_s": 5}),
}
WHOLE = [*BY_SNDFILE, *BY_FFMPEG]
INDEX_AT_THE_END = ["alac.m4a", "film.mp4"]


def _make_whole(folder):
    for name, options in BY_SNDFILE.items():
        write(folder / name, A3, **options)
    for name, (codec, options) in BY_FFMPEG.items():
        samples, rate = (tone(220, 3, 0.3, 48000, 4), 48000) if "opus" in name else (A3, 44100)
        encode(folder / name, samples, codec, rate=rate, **options)


def _make_odd(folder, whole, port):
    def put(name, data):
        (folder / name).write_bytes(data)

    wav, flac, ogg = ((whole / name).read_bytes() for name in ("pcm.wav", "a.flac", "a.ogg"))
    for name in WHOLE:
        data = (whole / name).read_bytes()
        put(f"cut {name}", data[: len(data) * 7 // 10 + 1])
    for name in ("a.flac", "a.opus", "a.mp3"):
        data = bytearray((whole / name).read_bytes())
        data[len(data) // 2 : len(data) // 2 + 1500] = bytes(1500)
        put(f"hole {name}", data)
    put("chained.ogg", ogg + ogg)
    put("wrapped.wav", wav[:20] + b"Og" + wav[22:40] + struct.pack("<I", len(ogg)) + ogg)
    put("unfinished.wav", wav[:4] + bytes(4) + wav[8:40] + bytes(4) + wav[44:])
    put("stale size.wav", wav[:40] + struct.pack("<I", 88200) + wav[44:])
    put("understated.flac", flac[:22] + struct.pack(">I", 44100) + flac[26:])
    put("tagged.wav", wav + b"ID3" + noise(0.1).tobytes())
    other = encode(folder / "mixed.mp3", np.column_stack([A3, A3]), "libmp3lame", rate=22050)
    put("mixed.mp3", (whole / "no-xing.mp3").read_bytes() + other.read_bytes())
    write(folder / "nan.wav", np.where(np.arange(len(A3)) % 999, A3, np.nan), subtype="FLOAT")
    write(folder / "cancelling.wav", np.column_stack([A3, -A3]), subtype="FLOAT")
    write(folder / "one sample.wav", A3[100:101], 96000)
    write(folder / "short.wav", A3[:300])
    write(folder / "twelve channels.wav", np.tile(A3[:20000, None], 12))

    write(folder / "no frames.wav", A3[:0])
    write(folder / "300 channels.wav", np.zeros((10, 300)))
    write(folder / "500 Hz.wav", A3[:500], 500)
    put("empty.wav", b"")
    put("header only.wav", wav[:30])
    put("header only, no suffix", wav[:30])
    put("random.mp3", np.random.default_rng(0).bytes(50_000))
    put("page.wav", b"<html>Not found</html>")

    put("._pcm.wav", b"\0\5\x16\7\0\2\0\0Mac OS X        " + bytes(4000))
    put("notes.txt", "Très bien\n".encode())
    put("pcm.wav.asd", np.random.default_rng(1).bytes(50_000))
    put("cover.png", b"\x89PNG\r\n\x1a\n" + (whole / "a.mp3").read_bytes())
    encode(folder / "silent film.mp4", None, None, video_s=1)
    if hasattr(os, "mkfifo"):
        os.mkfifo(folder / "pipe.wav")
    # The accents get these past the test for plain text, so that FFmpeg itself must refuse them.
    entries = f"#EXTINF:3,é\n{whole}/a.mp3\n#EXTINF:3,\nhttp://127.0.0.1:{port}/a.mp3\n"
    for name in ("list.m3u8", "list.mp3"):
        put(name, f"#EXTM3U\n#EXT-X-TARGETDURATION:3\n{entries}#EXT-X-ENDLIST\n".encode())
    put("list.ffconcat", "ffconcat version 1.0\n# é\nfile short.wav\n".encode())


class Ingested:
    def __init__(self, corpus, *folders):
        report = corpus.ingest(*folders)
        self.sources = {os.path.basename(s.path): s for s in corpus.sources()}
        self.skipped, self.failed, self.warned = (
            {os.path.basename(note.path): note.reason for note in reversed(notes)}
            for notes in (report.skipped, report.failed, report.warnings)
        )
        self.units = {os.path.basename(row["path"]): row for row in corpus.sieve(units="files")}


@pytest.fixture(scope="module")
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        yield listener


@pytest.fixture(scope="module")
def got(tmp_path_factory, server):
    whole, odd = tmp_path_factory.mktemp("whole"), tmp_path_factory.mktemp("odd")
    _make_whole(whole)
    _make_odd(odd, whole, server.getsockname()[1])
    with Corpus(tmp_path_factory.mktemp("formats") / "lib.db") as corpus:
        return Ingested(corpus, whole, odd)


@pytest.mark.parametrize("name", WHOLE)
def test_every_format_gives_the_same_note_without_a_warning(got, name):
    assert got.sources[name].duration_s == pytest.approx(3, abs=0.06)
    assert got.units[name]["pitch"] == pytest.approx(220, rel=0.01)
    assert got.units[name]["rms_db"] == pytest.approx(got.units["pcm.wav"]["rms_db"], abs=1)
    assert name not in got.warned


@pytest.mark.parametrize("name", [name for name in WHOLE if name not in INDEX_AT_THE_END])
def test_a_file_that_ends_early_is_kept_with_a_warning(got, name):
    assert 0.5 < got.sources[f"cut {name}"].duration_s < 2.95
    assert "ends early" in got.warned[f"cut {name}"]


@pytest.mark.parametrize("name", ["hole a.flac", "hole a.opus", "hole a.mp3"])
def test_the_sound_after_damage_is_read_and_the_loss_is_told(got, name):
    assert got.sources[name].duration_s > 1.9
    assert "damaged" in got.warned[name]


@pytest.mark.parametrize(
    ("name", "duration_s"),
    [
        ("chained.ogg", 6),
        ("wrapped.wav", 3),
        ("unfinished.wav", 3),
        ("understated.flac", 3),
        ("tagged.wav", 3),
        ("mixed.mp3", 9),
    ],
)
def test_an_irregular_file_is_read_whole(got, name, duration_s):
    assert got.sources[name].duration_s == pytest.approx(duration_s, abs=0.2)
    assert (name in got.warned) == (name == "mixed.mp3")


def test_sound_beyond_a_stale_header_is_not_dropped_silently(got):
    assert "176,400 bytes" in got.warned["stale size.wav"]


def test_nan_samples_and_cancelling_channels_leave_the_note_intact(got):
    for name, cause in (("nan.wav", "NaN"), ("cancelling.wav", "cancel")):
        assert cause in got.warned[name]
        assert got.units[name]["pitch"] == pytest.approx(220, rel=0.01)
        assert got.units[name]["rms"] == pytest.approx(got.units["pcm.wav"]["rms"], rel=0.01)


def test_tiny_and_wide_files_have_finite_units(got):
    assert got.sources["one sample.wav"].n_samples == 1
    assert got.sources["twelve channels.wav"].channels == 12
    for name in ("one sample.wav", "short.wav", "twelve channels.wav"):
        assert np.isfinite([got.units[name]["rms_db"], got.units[name]["centroid"]]).all()


def test_damaged_sound_fails_with_a_plain_cause(got):
    causes = {
        "no frames.wav": "no samples",
        "300 channels.wav": "the limit is 256",
        "500 Hz.wav": "500 Hz",
        "empty.wav": "it is empty",
        "header only.wav": "header is damaged",
        "header only, no suffix": "header is damaged",
        "random.mp3": "damaged",
        "page.wav": "text, not sound",
        "list.mp3": "not supported",
        **{f"cut {name}": "cut short" for name in INDEX_AT_THE_END},
    }
    assert got.failed.keys() == causes.keys()
    for name, cause in causes.items():
        assert cause in got.failed[name], name


def test_what_is_not_sound_is_skipped_and_listed(got):
    others = {"._pcm.wav", "notes.txt", "pcm.wav.asd", "cover.png", "silent film.mp4"}
    assert got.skipped.keys() - {"pipe.wav"} == others | {"list.m3u8", "list.ffconcat"}
    assert "no soundtrack" in got.skipped["silent film.mp4"]


def test_a_playlist_opens_no_file_and_no_address(got, server):
    assert not [name for name in got.sources if name.startswith("list")]
    with pytest.raises(BlockingIOError):
        server.accept()


def test_a_target_that_ends_early_warns_too(got):
    with pytest.warns(UserWarning, match="cut pcm.wav.*ends early"):
        Sound.read(got.sources["cut pcm.wav"].path)


def _assert_excerpts_are_the_analysed_audio(sources):
    for source in sources:
        with warnings.catch_warnings(action="ignore"), ExcerptReader() as reader:
            whole = Sound.read(source.path).samples
            assert len(whole) == source.n_samples, source.path
            start = max(0, len(whole) - 5000)
            excerpt = reader.read(source, start, len(whole) - start)
        np.testing.assert_allclose(excerpt, whole[start:], atol=2e-3, err_msg=source.path)


def test_the_end_of_even_an_odd_file_renders_as_it_was_analysed(got):
    _assert_excerpts_are_the_analysed_audio(got.sources.values())


def test_real_files_that_trip_decoders_have_the_expected_outcome(audio, tmp_path):
    with Corpus(tmp_path / "lib.db") as corpus:
        got = Ingested(corpus, audio / "formats")
    with open(audio / "formats/expected.csv", newline="") as file:
        expected = list(csv.DictReader(file))
    for row in expected:
        name = row["file"]
        if row["outcome"] == "read":
            assert got.sources[name].channels == int(row["channels"]), name
            assert got.sources[name].duration_s == pytest.approx(float(row["duration_s"]), abs=0.06)
        else:
            assert name in (got.failed if row["outcome"] == "reported" else got.warned)
