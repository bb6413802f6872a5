"""Random access to sources, sample for sample as a decode from the start would give them."""

import math
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Self

import numpy as np

from ..arrays import Samples
from .convert import resample
from .decode import naming, open_stream
from .held import HeldSource
from .sndfile import SndfileStream
from .source import Source
from .stream import UnreadableError

PAGE_SAMPLES = 1 << 13
_OPEN_FILES = 16
_RESAMPLER_MARGIN = 256  # samples at the lower rate that cover the resampling filter's reach


class _Cursor:
    """Reads pages of one source, by seeking where that is exact and by decoding on otherwise."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._resources = ExitStack()
        self._rewind()

    def _rewind(self) -> None:
        self._resources.close()
        source = self._source
        self._stream = self._resources.enter_context(open_stream(source.path, source.decoder))
        self._blocks = self._stream.blocks()
        self._pending = np.zeros((0, source.channels), np.float32)
        self._next_page = 0

    def pages_to(self, page: int) -> Iterator[tuple[int, Samples]]:
        """The wanted page, after those that had to be decoded to reach it."""
        stream = self._stream
        if isinstance(stream, SndfileStream) and stream.seeks_exactly:
            stream.seek(page * PAGE_SAMPLES)
            yield page, stream.read(PAGE_SAMPLES)
            return
        if page < self._next_page:
            self._rewind()
        while self._next_page <= page:
            while len(self._pending) < PAGE_SAMPLES:
                if (block := next(self._blocks, None)) is None:
                    break
                self._pending = np.concatenate([self._pending, block])
            samples, self._pending = np.split(self._pending, [PAGE_SAMPLES])
            self._next_page += 1
            yield self._next_page - 1, samples.copy()

    def close(self) -> None:
        self._resources.close()


class ExcerptReader:
    """Excerpts of any sources, through a bounded cache of decoded pages.

    Compressed sources decode forward only, so ask for excerpts grouped by source and in order.
    """

    def __init__(self, cache_bytes: int = 128 << 20) -> None:
        self._room = cache_bytes
        self._pages: OrderedDict[tuple[str, int], Samples] = OrderedDict()
        self._cursors: OrderedDict[str, _Cursor] = OrderedDict()

    def read(self, source: Source, start: int, n_samples: int, rate: int | None = None) -> Samples:
        """``(n_samples, source.channels)`` from sample `start`, with silence outside the source.

        Both count samples at `rate` (by default the source's own), as if the whole source had
        been resampled to it.
        """
        if rate is None or rate == source.sample_rate:
            return self._read_native(source, start, n_samples)
        # Start on a sample that both rates share, so that the excerpt keeps the whole's phase.
        common = math.gcd(rate, source.sample_rate)
        step, native_step = rate // common, source.sample_rate // common
        margin = math.ceil(_RESAMPLER_MARGIN * max(1, rate / source.sample_rate))
        first = (start - margin) // step
        skip = start - first * step
        n_native = math.ceil((skip + n_samples + margin) * native_step / step)
        native = self._read_native(source, first * native_step, n_native)
        return resample(native, source.sample_rate, rate)[skip : skip + n_samples]

    def read_many(
        self, excerpts: Sequence[tuple[Source, int, int]], rate: int | None = None
    ) -> list[Samples]:
        """`read` for each ``(source, start, n_samples)``."""
        order = sorted(range(len(excerpts)), key=lambda n: (excerpts[n][0].path, excerpts[n][1]))
        found = {n: self.read(*excerpts[n], rate) for n in order}
        return [found[n] for n in range(len(excerpts))]

    def _read_native(self, source: Source, start: int, n_samples: int) -> Samples:
        excerpt = np.zeros((n_samples, source.channels), np.float32)
        position, stop = max(start, 0), min(start + n_samples, source.n_samples)
        while position < stop:
            page, offset = divmod(position, PAGE_SAMPLES)
            part = self._page(source, page)[offset : offset + stop - position]
            excerpt[position - start : position - start + len(part)] = part
            position += len(part)
        return excerpt

    def _page(self, source: Source, page: int) -> Samples:
        if isinstance(source, HeldSource):
            return source.samples[page * PAGE_SAMPLES :][:PAGE_SAMPLES]
        key = (source.path, page)
        if key in self._pages:
            self._pages.move_to_end(key)
            return self._pages[key]
        with naming(source.path):
            for number, samples in self._cursor(source).pages_to(page):
                self._keep((source.path, number), samples)
            if len(samples) < min(PAGE_SAMPLES, source.n_samples - page * PAGE_SAMPLES):
                raise UnreadableError("it ends earlier than when it was analysed")
        return samples

    def _keep(self, key: tuple[str, int], samples: Samples) -> None:
        if key not in self._pages:
            self._pages[key] = samples
            self._room -= samples.nbytes
        while self._room < 0:
            self._room += self._pages.popitem(last=False)[1].nbytes

    def _cursor(self, source: Source) -> _Cursor:
        cursor = self._cursors.pop(source.path, None) or _Cursor(source)
        self._cursors[source.path] = cursor
        if len(self._cursors) > _OPEN_FILES:
            self._cursors.popitem(last=False)[1].close()
        return cursor

    def close(self) -> None:
        while self._cursors:
            self._cursors.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
