"""The vector spaces in which units are compared. Distance is Euclidean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..analysis import filters
from ..analysis.profile import GROUPS
from ..arrays import Array
from ..descriptors import CHROMA, MFCC, PROFILE
from .table import UnitTable

_DEPTH_DB = 60.0
_DB_PER_UNIT = 60.0  # the length of a typical difference between two mel shapes
_SAMPLE_ROWS = 1 << 14


class Described(Protocol):
    """Anything that gives descriptor columns by name: records, or rows of a table."""

    def __getitem__(self, name: str, /) -> Array: ...


@dataclass(frozen=True)
class Rows:
    """Some rows of a table, as a `Described`."""

    table: UnitTable
    rows: Array | slice

    def __getitem__(self, name: str) -> Array:
        return self.table.take(name, self.rows)


@dataclass(frozen=True)
class Space:
    name: str
    """Names the stored index. Change it whenever `embed` changes."""
    size: int
    embed: Callable[[Described], Array]
    """``(units, size)`` float32 vectors."""


def _embed_frames(units: Described) -> Array:
    timbre = filters.mel_shape(units["mel"], _DEPTH_DB) @ filters.cosine_basis() / _DB_PER_UNIT
    return np.hstack([timbre, units["chroma"]], dtype=np.float32)


SHAPE = Space("shape-1", MFCC.size + CHROMA.size, _embed_frames)
"""Timbre and pitch content, whatever the level. It has fixed scales, so it suits any corpus."""


def _profile_space(table: UnitTable) -> Space:
    """Profiles standardised over the table, with each group weighing the same."""
    sample = table["profile"][:: len(table) // _SAMPLE_ROWS + 1].astype(np.float32)
    if not len(sample):
        sample = np.zeros((1, PROFILE.size), np.float32)
    centre, scale = sample.mean(axis=0), 1 / np.maximum(sample.std(axis=0), 0.05)
    for group in GROUPS.values():
        scale[group] /= np.sqrt(len(GROUPS) * (group.stop - group.start))
    return Space(
        f"profile-1-{len(table)}", PROFILE.size, lambda units: (units["profile"] - centre) * scale
    )


def default_space(table: UnitTable) -> Space:
    return SHAPE if table.unit_set.method == "fixed" else _profile_space(table)
