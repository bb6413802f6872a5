"""Range-encoded bitmaps (Chan and Ioannidis), which answer a narrow sieve without a scan.

A column's values are cut into bins by quantile, and for each bin a bitmap marks the rows that
reach it. A range then reads two bits per row, and the few rows that remain are tested on their
true values. Making the bitmaps costs about ten scans, so they are made in memory, for a column
that a process sieves more than once.
"""

import struct
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .table import UnitTable

MIN_ROWS = 1 << 17

_SAMPLE_ROWS = 1 << 14
_BLOCK_ROWS = 1 << 13
_BITS_PER_COLUMN = 1 << 28
_LARGEST = 3e38
_MOST_WORDS = 0.4  # with rows left in a larger share of the words, a scan is quicker


class _Bitmaps:
    """A value's bin is looked up by the leading 16 bits of its float32, which keeps the order."""

    def __init__(self, column: Array) -> None:
        n_bins = min(max(_BITS_PER_COLUMN // len(column), 32), 128)
        sample = np.sort(column[:: len(column) // _SAMPLE_ROWS + 1])
        sample = sample[np.isfinite(sample)]
        edges = sample[np.arange(1, n_bins) * len(sample) // n_bins] if len(sample) else sample
        leading = (np.arange(1 << 16, dtype=np.uint32) << 16).view(np.float32)
        with np.errstate(invalid="ignore"):
            bins = np.where(np.isnan(leading), -1, np.searchsorted(edges, leading, "right"))
        self._bins = bins.astype(np.int8)
        self._planes = np.zeros((n_bins + 1, 2 * -(-len(column) // 16)), np.uint8)
        thresholds = np.arange(n_bins, dtype=np.int8)[:, None]
        for start in range(0, len(column), _BLOCK_ROWS):
            values = column[start : start + _BLOCK_ROWS].astype(np.float32, copy=False)
            packed = np.packbits(self._bins.take(values.view(np.uint32) >> 16) >= thresholds, 1)
            self._planes[:n_bins, start // 8 :][:, : packed.shape[1]] = packed

    def _bin_of(self, bound: float) -> int:
        packed = struct.pack(">f", min(max(bound, -_LARGEST), _LARGEST))
        return int(self._bins[int.from_bytes(packed[:2])])

    def around(self, low: float, high: float) -> Array:
        """A bit for each row. It is set for all those in the range, and for a few just outside."""
        return self._planes[self._bin_of(low)] ^ self._planes[self._bin_of(high) + 1]


def candidate_rows(table: UnitTable, ranges: Sequence[tuple[str, float, float]]) -> Array | None:
    """Ascending rows that include all those within `ranges`; None where a scan is quicker."""
    if len(table) < MIN_ROWS:
        return None
    bits = None
    for name, low, high in ranges:
        key = f"bitmaps of {name}"
        if table.cache.setdefault(key, ranges) is ranges:  # this is the first sieve to ask
            continue
        if not isinstance(table.cache[key], _Bitmaps):
            table.cache[key] = _Bitmaps(table[name])
        around = table.cache[key].around(low, high)
        bits = around if bits is None else np.bitwise_and(bits, around, out=bits)
    if bits is None:
        return None
    words = bits.view(np.uint16)
    filled = (words != 0).nonzero()[0]
    if len(filled) > _MOST_WORDS * len(words):
        return None
    # Only the words with a bit set are unpacked, and each bit is then moved past those left out.
    rows = np.unpackbits(words.take(filled).view(np.uint8)).view(bool).nonzero()[0]
    filled -= np.arange(len(filled))
    filled <<= 4
    rows += filled.take(rows >> 4)
    return rows
