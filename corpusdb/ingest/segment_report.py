"""What a segmentation did."""

from dataclasses import asdict, dataclass
from typing import Any

from .report import FileNote


@dataclass(frozen=True)
class SegmentReport:
    """A unit set as it now is, and the sources that need a word, each with `path` and `reason`."""

    name: str
    method: str
    settings: dict[str, Any]
    sources: int
    """How many sources have units in the set."""
    units: int
    failed: list[FileNote]
    """Sources that could not be cut."""
    warnings: list[FileNote]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
