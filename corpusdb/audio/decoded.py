"""A file whose samples are at hand, so that one command need not decode it twice."""

from dataclasses import dataclass, field

from ..arrays import Samples
from .source import Source


@dataclass(frozen=True)
class DecodedSource(Source):
    """An ordinary file in every way, but excerpts of it come from `samples`."""

    samples: Samples = field(kw_only=True, repr=False, compare=False)
