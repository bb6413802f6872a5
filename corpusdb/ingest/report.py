"""What an ingest did."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class FileNote:
    path: str
    reason: str


@dataclass(frozen=True)
class IngestReport:
    """Counts of sources, and the files that need a word: each has a `path` and a `reason`."""

    added: int
    updated: int
    unchanged: int
    skipped: list[FileNote]
    """Files that are not sound."""
    failed: list[FileNote]
    """Sound files that could not be read."""
    warnings: list[FileNote]
    """Sources that were stored although something is wrong with them."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
