"""The pages of an Ogg file (RFC 3533), which say where in time its packets lie."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ..arrays import Array

_HEADER = struct.Struct("<4sBBqIIIB")
_PAGE_START = re.compile(rb"OggS\0.(.{8})(.{4})", re.DOTALL)  # granule position, serial number
_CONTINUED = 1
_LARGEST_PAGE = _HEADER.size + 255 + 255 * 255


@dataclass(frozen=True, eq=False)
class OggPages:
    """The pages on which a packet ends."""

    offsets: Array
    granules: Array
    """The stream's position after the last packet that ends on each page."""
    first_packet: bytes


def scan_pages(file: BinaryIO) -> OggPages | None:
    """None unless the file is one stream, with no page missing and time never running back."""
    offsets, granules, expected = [], [], None
    offset, size = 0, file.seek(0, 2)
    while offset < size:
        file.seek(offset)
        head = file.read(_HEADER.size + 255)
        if len(head) < _HEADER.size or not head.startswith(b"OggS"):
            break  # a tag after the stream, or damage, which the stream's length will show
        *_, granule, serial, number, _, n_segments = _HEADER.unpack_from(head)
        if expected not in (None, (serial, number)):
            return None
        expected = (serial, number + 1)
        end = offset + _HEADER.size + n_segments + sum(head[_HEADER.size :][:n_segments])
        if granule >= 0 and end <= size:
            offsets.append(offset)
            granules.append(granule)
        offset = end
    if len(offsets) < 3 or granules != sorted(granules):
        return None
    return OggPages(np.array(offsets), np.array(granules), next(packets_from(file, 0), (0, b""))[1])


def last_granules(file: BinaryIO) -> list[int]:
    """The granule positions of those last pages that belong to the first stream, in order."""
    file.seek(0)
    head = file.read(_HEADER.size)
    file.seek(max(file.seek(0, 2) - 3 * _LARGEST_PAGE, 0))
    tail, granules = file.read(), []
    # Matching the serial number too keeps audio data from being taken for a page.
    for page in _PAGE_START.finditer(tail):
        if page[2] == head[14:18]:
            granules.append(int.from_bytes(page[1], "little", signed=True))
    return [granule for granule in granules if granule >= 0]


def packets_from(file: BinaryIO, offset: int) -> Iterator[tuple[int, bytes]]:
    """(offset of the page where it ends, data) of each packet that begins at `offset` or later."""
    pending: bytes | None = None
    while True:
        file.seek(offset)
        head = file.read(_HEADER.size)
        if len(head) < _HEADER.size or not head.startswith(b"OggS"):
            return
        _, _, flags, *_, n_segments = _HEADER.unpack(head)
        lacing = file.read(n_segments)
        body = file.read(sum(lacing))
        if not flags & _CONTINUED:
            pending = b""
        start = stop = 0
        for length in lacing:
            stop += length
            if length < 255:
                if pending is not None:
                    yield offset, pending + body[start:stop]
                pending, start = b"", stop
        if pending is not None:
            pending += body[start:]
        offset += _HEADER.size + n_segments + len(body)
