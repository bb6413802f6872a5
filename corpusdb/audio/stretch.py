"""Changing a sound's length without changing its pitch."""

import av
import av.filter
import numpy as np

from ..arrays import Samples


def stretch(samples: Samples, n_samples: int, sample_rate: int) -> Samples:
    """``(n, channels)`` samples made `n_samples` long by FFmpeg's waveform-similarity method."""
    if len(samples) == n_samples:
        return samples
    channels = samples.shape[1]
    tempo = len(samples) / n_samples
    layout = f"{channels}c"
    graph = av.filter.Graph()
    nodes = [
        graph.add("abuffer", f"sample_rate={sample_rate}:sample_fmt=flt:channel_layout={layout}")
    ]
    n_stages = max(1, int(np.ceil(abs(np.log2(tempo)))))  # one stage is good for a factor of two
    nodes += [graph.add("atempo", f"{tempo ** (1 / n_stages):.12f}") for _ in range(n_stages)]
    graph.link_nodes(*nodes, graph.add("abuffersink")).configure()

    padded = np.pad(samples, ((0, sample_rate // 4), (0, 0)))  # pushes the end through the filter
    frame = av.AudioFrame.from_ndarray(padded.reshape(1, -1), format="flt", layout=layout)
    frame.sample_rate = sample_rate
    graph.push(frame)
    graph.push(None)
    parts = []
    while True:
        try:
            pulled = graph.pull()
        except av.EOFError:
            break
        parts.append(pulled.to_ndarray().reshape(-1, channels))
    stretched = np.concatenate(parts, dtype=np.float32)[:n_samples]
    return np.pad(stretched, ((0, n_samples - len(stretched)), (0, 0)))
