import subprocess
import sys

import numpy as np
import pytest
from bars import BAR, song
from playing import idle, level_db

from corpusdb import Corpus, CorpusError, Sound
from corpusdb.audio.convert import resample
from corpusdb.live.addresses import obey
from corpusdb.live.voices import MAX_VOICES
from signals import RATE, dominant_hz, snr_db, write


@pytest.mark.parametrize("units", ["events", "frames"])
def test_an_id_plays_that_unit_once(engine, library, units):
    live, unit = engine(), library.sieve("tag:drums", units=units)[1]
    live.trigger(unit["id"], 0.5)
    start, length = (round(unit[name] * RATE) for name in ("start_s", "duration_s"))
    wanted = 0.5 * Sound.read(unit["path"]).samples[start : start + length - 256, 0]
    output = idle(live, 1)[512 + 44 :]  # two ticks, and the fade before the unit
    assert snr_db(wanted, output[: len(wanted)]) > 60
    assert not output[length:].any()


@pytest.mark.parametrize(("pitch", "source_hz"), [(57, 220), (60, 220), (66.5, 329.63), (84, 880)])
def test_a_note_is_the_nearest_unit_in_tune(engine, pitch, source_hz):
    live, hz = engine(), 440 * 2 ** ((pitch - 69) / 12)
    live.note(pitch)
    output = idle(live, 2)
    assert dominant_hz(output) == pytest.approx(hz, rel=0.005)
    assert np.flatnonzero(output)[-1] / RATE == pytest.approx(source_hz / hz, abs=0.03)


def test_velocity_sets_the_level_and_zero_releases_only_its_note(engine):
    loud, soft = engine(), engine()
    loud.note(57, 127)
    soft.note(57, 64)
    assert level_db(idle(loud, 0.2)) - level_db(idle(soft, 0.2)) == pytest.approx(11.9, abs=0.1)
    soft.note(64, 30)
    soft.note(57, 0)
    assert dominant_hz(idle(soft, 0.4)[3000:]) == pytest.approx(329.63, rel=0.02)
    loud.release()
    assert not idle(loud, 0.2)[3000:].any()


def test_notes_obey_the_sieve_and_play_unpitched_units_too(engine):
    live = engine()
    live.sieve("tag:drums duration:..600ms")
    live.note(57)
    output = idle(live, 0.8)
    assert level_db(output[:4000]) > level_db(output[10_000:]) + 40
    live.sieve("duration:5..")
    with pytest.raises(CorpusError, match="No unit of 'events' passes"):
        live.note(57)


def test_a_flood_of_triggers_is_bounded(engine):
    live = engine()
    for _ in range(100):
        live.trigger("pitch:A3")
        assert np.abs(live.process(np.zeros(64))).max() <= 1
        assert len(live._mixer.voices._playing) <= 2 * MAX_VOICES
    idle(live, 0.1)
    assert len(live._mixer.voices._playing) == MAX_VOICES


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    with Corpus(write(tmp_path_factory.mktemp("music") / "song.wav", song(12))) as corpus:
        yield corpus


def test_the_endless_stream_is_mixed_in_at_the_engines_rate(music):
    stream = music.endless()
    wanted = resample(stream.arrangement(5).render(), RATE, 48000)[:90_000]
    with music.live(endless=stream, sample_rate=48000) as live:
        output = live.process(np.zeros(96_000))[2 * 279 :]
    assert snr_db(wanted, output[: len(wanted)]) > 60


def test_osc_steers_the_endless_stream(music):
    bar_s = BAR / RATE
    stream = music.endless(regions=[(bar_s, 7 * bar_s, "a b"), (7 * bar_s, 13 * bar_s, "chorus")])

    def hiss_db(*label):
        obey(live, stream, "/steer", label)
        return level_db(np.diff(idle(live, 20)[-4 * RATE :], 4))

    with music.live(endless=stream) as live:
        assert hiss_db("chorus") > hiss_db("a", "b") + 2
        obey(live, stream, "/steer", [])
        assert stream.wanted is None


def test_the_command_plays_the_endless_stream(music):
    options = ["--raw", "--endless", "--run=5", "--duration=0.3", "--format=f32le"]
    command = [sys.executable, "-m", "corpusdb", "live", music.path, *options]
    output = np.frombuffer(subprocess.run(command, capture_output=True).stdout, "<f4")
    wanted = Sound.read(music.path).samples[:12_000]
    assert len(output) == 2 * round(0.3 * RATE)
    assert snr_db(wanted, output.reshape(-1, 2)[512:][:12_000]) > 60


def test_the_sound_goes_on_when_the_endless_stream_fails(engine):
    class Failing:
        sample_rate = RATE

        def blocks(self):
            yield np.full((RATE, 1), 0.1, np.float32)
            raise OSError("unplugged")

    with pytest.warns(UserWarning, match="unplugged"):
        output = idle(engine(endless=Failing(), target="pitch:A3"), 1.5)
    assert dominant_hz(output[-10_000:]) == pytest.approx(220, rel=0.02)
