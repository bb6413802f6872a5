"""Sound and video files in the formats that only FFmpeg writes."""

import av
import numpy as np


def encode(path, samples, codec, *, rate=44100, video_s=0, container=None, **options):
    """Write `samples` (None for no soundtrack), with `video_s` seconds of black picture."""
    with open(path, "wb") as file, av.open(file, "w", container, options) as output:
        if video_s:
            picture = output.add_stream("mpeg4", 5, width=32, height=32)
        if samples is not None:
            layout = "mono" if samples.ndim == 1 else "stereo"
            sound = output.add_stream(codec, rate, layout=layout, bit_rate=96000)
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts = rate, 0
            output.mux([*sound.encode(frame), *sound.encode(None)])
        if video_s:
            black = np.zeros((32, 32, 3), np.uint8)
            for _ in range(round(5 * video_s)):
                output.mux(picture.encode(av.VideoFrame.from_ndarray(black)))
            output.mux(picture.encode(None))
    return path
