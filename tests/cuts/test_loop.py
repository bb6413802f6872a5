import numpy as np
import pytest
import soundfile
from bars import BAR
from wavinfo import WavInfoReader

from corpusdb import Corpus, Sound, UsageError
from signals import noise, write


def test_loops_are_whole_bars_within_the_limits(song_file):
    loops = Corpus(song_file).loop(shortest=5, longest="0:08", limit=3)
    assert len(loops) == 3
    assert {loop.end_sample - loop.start_sample for loop in loops} <= {3 * BAR, 4 * BAR}


def test_without_limits_a_loop_takes_much_of_its_source(album):
    loops = album.loop()
    assert {loop.path for loop in loops} == {source.path for source in album.sources()}
    assert all(loop.duration_s > 0.24 * loop.source.duration_s for loop in loops)


def test_impossible_limits(song_file):
    assert Corpus(song_file).loop(shortest="5:00") == []
    with pytest.raises(UsageError, match="at least 9 s"):
        Corpus(song_file).loop(shortest=9, longest=4)


def test_the_parts_join_without_a_click_even_where_the_sound_never_repeats(tmp_path):
    rumble = np.convolve(noise(8), np.hanning(400) / 10, "same")
    [loop] = Corpus(write(tmp_path / "rumble.wav", rumble, subtype="FLOAT")).loop(limit=1)
    intro, middle, outro = (part.render() for part in loop.parts().values())
    chained = np.concatenate([intro, middle, middle, outro])
    assert len(middle) == loop.end_sample - loop.start_sample
    assert np.abs(np.diff(chained, 2, axis=0)).max() < 1.5 * np.abs(np.diff(rumble, 2)).max()
    assert np.allclose(chained, loop.arrangement(repeats=2).render(), atol=1e-6)


def test_another_parser_reads_the_loop_points(run, song_file, samples, tmp_path):
    out = tmp_path / "loop.wav"
    best = run("loop", song_file, "--json").json[0]
    assert run("loop", song_file, "-o", out, "--parts", tmp_path / "part.flac").status == 0
    [points] = WavInfoReader(str(out)).smpl.sample_loops
    assert (points.start, points.end + 1) == (best["start_sample"], best["end_sample"])
    assert np.array_equal(Sound.read(out).samples[: points.start], samples[: points.start])
    lengths = [
        soundfile.info(tmp_path / f"part-{n}.flac").frames for n in ("intro", "loop", "outro")
    ]
    assert np.cumsum(lengths).tolist() == [points.start, points.end + 1, len(samples)]
    assert len(list(tmp_path.iterdir())) == 4


def test_loop_points_follow_an_odd_number_of_bytes(tmp_path):
    [loop] = Corpus(write(tmp_path / "odd.wav", noise(6)[:-1])).loop(limit=1)
    loop.write(tmp_path / "out.wav")
    [points] = WavInfoReader(str(tmp_path / "out.wav")).smpl.sample_loops
    assert points.start == loop.start_sample
    assert soundfile.info(tmp_path / "out.wav").frames == loop.source.n_samples
