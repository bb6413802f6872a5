"""Reading pages of one source, by the quickest way that is sure of its position."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import soundfile

from ..arrays import Samples
from .decode import open_stream
from .ogg import last_granules
from .sndfile import SndfileStream
from .source import Source
from .stream import MAX_AMPLITUDE, Stream, UnreadableError

if TYPE_CHECKING:
    from .packets import PacketMap

_NEAR_SAMPLES = 1 << 14  # decoding this much costs about as much as a jump
_VORBIS_BLOCK = 8192
_SHORT_S = 30  # decoding this much of an AAC file costs about as much as listing a song's packets
_UNSETTLED = ("opus", "aac")  # they never quite forget where they started, so each page starts anew


def page_samples(source: Source) -> int:
    """FFmpeg's codecs have to run in before each page, so theirs are longer."""
    return 1 << 13 if source.decoder == "pyav" else 1 << 12


@lru_cache(maxsize=16)
def has_exact_pages(source: Source) -> bool:
    """Whether its pages are a decode from the start bit for bit, so that one may stand for them."""
    if source.decoder != "pyav":
        return True
    from .packets import codec_of

    return codec_of(source) not in _UNSETTLED or _packet_map(source) is None


@lru_cache(maxsize=256)
def _packet_map(source: Source) -> "PacketMap | None":
    from .packets import map_packets

    with open(source.path, "rb") as file:
        is_ogg = file.read(4) == b"OggS"
    return map_packets(source) if is_ogg or source.duration_s > _SHORT_S else None


@lru_cache(maxsize=1 << 14)
def _last_vorbis_landing(source: Source) -> int | None:
    """The latest sample to which libsndfile can jump in `source`; None if it is not sound Vorbis.

    It counts back from the granule position that ends a page, and that of the last page is cut
    to the sound's length. Granule positions that do not end at the decoded length are not used.
    """
    with open(source.path, "rb", buffering=0) as file:
        head = file.read(64)
        if not head.startswith(b"OggS") or b"\1vorbis" not in head:
            return None
        granules, origin = last_granules(file), 0
        if source.n_samples not in granules:
            file.seek(0)
            if not granules or soundfile.info(file).frames != source.n_samples:
                return None
            origin = granules[-1] - source.n_samples  # the stream was cut from a longer one
    before_end = [granule - origin for granule in granules if granule - origin < source.n_samples]
    return max(max(before_end, default=0) - _VORBIS_BLOCK, 0)


class Cursor:
    """An open source. One thread at a time may use it."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._size = page_samples(source)
        self._resources = ExitStack()
        self._stream: Stream | None = None
        self._map = _packet_map(source) if source.decoder == "pyav" else None
        self._may_jump = True
        if self._map is not None:
            self._file = self._resources.enter_context(open(source.path, "rb"))  # noqa: SIM115

    def pages(self, first: int, stop: int) -> Iterator[tuple[int, Samples]]:
        """Pages `first` to `stop` by number, after any that had to be decoded to reach them."""
        if self._map is not None:
            first = yield from self._mapped_pages(self._map, first, stop)
            if first == stop:
                return
        self._approach(first * self._size)
        while (page := self._position // self._size) < stop:
            length = self._length(page)
            yield page, self._take(length, (stop - page) * self._size)
            self._position += self._size

    def _length(self, page: int) -> int:
        return min(self._size, self._source.n_samples - page * self._size)

    def _mapped_pages(
        self, packets: "PacketMap", first: int, stop: int
    ) -> Generator[tuple[int, Samples], None, int]:
        """Returns the page at which the map failed, or `stop`."""
        from .packets import LostError

        at_once = 1 if packets.codec in _UNSETTLED else 64
        for page in range(first, stop, at_once):
            start = page * self._size
            end = min(min(page + at_once, stop) * self._size, self._source.n_samples)
            try:
                samples = packets.read(self._file, self._source, start, end - start)
            except LostError:
                self._map = None
                return page
            samples[~(np.abs(samples) <= MAX_AMPLITUDE)] = 0  # as `Stream.finite` does
            for offset in range(0, end - start, self._size):
                yield page + offset // self._size, samples[offset : offset + self._size].copy()
        return stop

    def _open(self) -> Stream:
        self._resources.close()
        source = self._source
        stream = self._resources.enter_context(open_stream(source.path, source.decoder))
        if (stream.sample_rate, stream.channels) != (source.sample_rate, source.channels):
            raise UnreadableError("its sample rate or channels are not those that were analysed")
        self._stream, self._blocks = stream, stream.blocks()
        self._pending = np.zeros((0, source.channels), np.float32)
        self._position = 0
        self._landing = None
        if isinstance(stream, SndfileStream) and self._may_jump:
            is_exact = stream.seeks_exactly
            self._landing = source.n_samples if is_exact else _last_vorbis_landing(source)
        return stream

    def _approach(self, start: int) -> None:
        """Go to the page that begins at `start`, or to an earlier one."""
        stream = self._stream or self._open()
        if start == self._position:
            return
        if isinstance(stream, SndfileStream) and self._landing is not None:
            try:
                self._jump(stream, min(start, self._landing // self._size * self._size), start)
            except UnreadableError:  # FLAC with no length in its header, for one
                self._may_jump = False
                self._open()
        if start < self._position:
            self._open()

    def _jump(self, stream: SndfileStream, landing: int, start: int) -> None:
        if not stream.seeks_exactly:
            if landing - _NEAR_SAMPLES <= self._position <= start:
                return
            stream.seek(0)  # or packets left over from the last place put the jump off
        stream.seek(landing)
        self._position, self._pending = landing, self._pending[:0]

    def _take(self, length: int, wanted: int) -> Samples:
        """The next `length` samples, of about `wanted` that are going to be asked for."""
        while len(self._pending) < length:
            if isinstance(self._stream, SndfileStream) and self._landing is not None:
                left = self._source.n_samples - self._position - len(self._pending)
                block = self._stream.read(min(wanted, left, 16 * self._size))
            else:  # in the blocks that analysis read: what damage gives depends on their size
                block = next(self._blocks, self._pending[:0])
            if not len(block):
                raise UnreadableError("it ends earlier than when it was analysed")
            self._pending = np.concatenate([self._pending, block])
        page, self._pending = self._pending[:length].copy(), self._pending[length:]
        return page

    def close(self) -> None:
        self._resources.close()
