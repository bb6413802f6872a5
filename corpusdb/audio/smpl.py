"""Loop points in a WAV file's ``smpl`` chunk, which samplers and game engines read."""

import os
import struct
from typing import BinaryIO

_MIDDLE_C = 60
_FORWARD, _FOREVER = 0, 0


def add_loop(file: BinaryIO, sample_rate: int, start: int, stop: int) -> None:
    """Mark samples `start` up to `stop` of a finished WAV file as its loop."""
    period_ns = round(1e9 / sample_rate)
    sampler = struct.pack("<9I", 0, 0, period_ns, _MIDDLE_C, 0, 0, 0, 1, 0)
    loop = struct.pack("<6I", 0, _FORWARD, start, stop - 1, 0, _FOREVER)  # its end is inclusive
    file.write(bytes(file.seek(0, os.SEEK_END) % 2))  # chunks start on even bytes
    file.write(b"smpl" + struct.pack("<I", len(sampler + loop)) + sampler + loop)
    size = file.tell() - 8
    file.seek(4)
    file.write(struct.pack("<I", size))
