import numpy as np
import pytest

from corpusdb.audio.stretch import stretch
from signals import RATE, dominant_hz, hits, noise, snr_db, tone


@pytest.mark.parametrize("before", [1, 7, 63, 64, 130, 1000, 2048, 50_000])
@pytest.mark.parametrize("factor", [0.07, 0.5, 0.999, 1.02, 2, 5.3])
def test_the_length_is_exact(before, factor):
    after = max(1, round(before * factor))
    stretched = stretch(noise(2)[:before, None], after, RATE)
    assert stretched.shape == (after, 1)
    assert stretched.dtype == np.float32
    assert np.isfinite(stretched).all()


@pytest.mark.parametrize("extra", [-3000, -1, 1, 37, 3000, 80_000])
def test_both_ends_are_the_sources_and_the_level_never_dips(extra):
    source = tone(110, 4, 0.3, partials=5)[:, None]
    stretched = stretch(source, len(source) + extra, RATE)
    assert np.array_equal(stretched[:32], source[:32])
    assert np.array_equal(stretched[-2000:], source[-2000:])
    assert dominant_hz(stretched) == pytest.approx(110, abs=0.5)
    levels = stretched[: len(stretched) // 401 * 401].reshape(-1, 401).std(axis=1)
    assert levels.min() > 0.95 * source.std()


@pytest.mark.parametrize("before", [512, 2048, 8192])
@pytest.mark.parametrize("factor", [0.5, 0.8, 1.5, 4])
def test_a_short_grain_keeps_its_pitch_and_sounds_to_its_end(before, factor):
    stretched = stretch(tone(882)[:before, None], round(before * factor), RATE)[:, 0]
    assert dominant_hz(np.pad(stretched, 8192)) == pytest.approx(882, rel=0.02)
    levels = stretched[len(stretched) % 50 :].reshape(-1, 50).std(axis=1)
    assert levels.min() > 0.8 * tone(882).std()


def test_hits_keep_their_places():
    starts_s = np.arange(0.25, 5.8, 0.5)
    source = hits(starts_s, 6)[:, None] + tone(220, 6, 0.01)[:, None]
    loud = np.flatnonzero(np.abs(stretch(source, round(6.12 * RATE), RATE)) > 0.1)
    onsets_s = loud[np.diff(loud, prepend=-RATE) > RATE // 5] / RATE
    assert onsets_s == pytest.approx(starts_s * 1.02, abs=0.015)


@pytest.mark.parametrize("channels", [1, 2, 3, 6, 9, 16, 70])
def test_channels_stay_apart_and_in_step(channels):
    gains = np.linspace(1, 0.2, channels, dtype=np.float32)
    stretched = stretch(tone(330, 0.3, partials=3)[:, None] * gains, 16000, RATE)
    assert snr_db(stretched[:, :1] * gains, stretched) > 40


def test_silence_stays_silent():
    assert not stretch(np.zeros((2 * RATE, 2), np.float32), 3 * RATE, RATE).any()
