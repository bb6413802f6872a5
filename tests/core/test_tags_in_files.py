import av

from corpusdb import Sound
from signals import RATE, tone


def test_tags_that_are_not_utf8_do_not_stop_a_decode(tmp_path):
    path = tmp_path / "old.m4a"
    with av.open(str(path), "w") as container:
        container.metadata["title"] = "Caf?"
        stream = container.add_stream("alac", RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone(440)[None], format="flt", layout="mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    assert path.read_bytes().count(b"Caf?") == 1
    path.write_bytes(path.read_bytes().replace(b"Caf?", b"Caf\xe9"))
    assert Sound.read(path).duration_s == 1
