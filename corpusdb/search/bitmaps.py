"""Range-encoded bitmaps (Chan and Ioannidis), which answer a narrow sieve without a scan.

Each value gets one of 256 codes, by quantile. For each of the code's two hexadecimal digits and
each threshold, a bitmap marks the rows whose digit reaches it. A range then reads six bits per
row, and the few rows that remain are tested on their true values. Making the bitmaps costs about
ten scans, so they are made in memory, for a column that a process sieves more than once.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .table import UnitTable

MIN_ROWS = 1 << 17

_SAMPLE_ROWS = 1 << 14
_BLOCK_ROWS = 1 << 16
_MOST_WORDS = 0.4  # with rows left in a larger share of the words, a scan is quicker


class _Bitmaps:
    def __init__(self, column: Array) -> None:
        sample = np.sort(column[:: len(column) // _SAMPLE_ROWS + 1])
        sample = sample[np.isfinite(sample)]
        edges = sample[np.arange(254) * len(sample) // 254] if len(sample) else sample
        leading = (np.arange(1 << 16, dtype=np.uint32) << 16).view(np.float32)
        with np.errstate(invalid="ignore"):
            codes = np.where(np.isnan(leading), 255, np.searchsorted(edges, leading, "right"))
        self._codes = codes.astype(np.uint8)
        self._planes = np.zeros((2, 17, 2 * -(-len(column) // 16)), np.uint8)
        thresholds = np.arange(16, dtype=np.uint8)[:, None]
        for start in range(0, len(column), _BLOCK_ROWS):
            codes = self._encode(column[start : start + _BLOCK_ROWS])
            for planes, digits in zip(self._planes, (codes >> 4, codes & 15), strict=True):
                packed = np.packbits(digits >= thresholds, axis=1)
                planes[:16, start // 8 :][:, : packed.shape[1]] = packed

    def _encode(self, values: Array) -> Array:
        """Looked up by the leading 16 bits of the float. A larger value never has a lower code."""
        with np.errstate(over="ignore"):
            return self._codes.take(values.astype(np.float32, copy=False).view(np.uint32) >> 16)

    def _at_least(self, code: int) -> Array:
        (coarse, fine), (high, low) = self._planes, divmod(code, 16)
        bits = coarse[high] & fine[low]
        bits |= coarse[high + 1]
        return bits

    def around(self, low: float, high: float) -> Array:
        """A bit for each row. It is set for all those in the range, and for a few just outside."""
        first, last = self._encode(np.array([low, high])).tolist()
        bits = self._at_least(first)
        bits ^= self._at_least(last + 1)
        return bits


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
