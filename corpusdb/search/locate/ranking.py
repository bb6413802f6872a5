"""What `locate` returns: the finds of all corpora, less those that a better one explains."""

from collections.abc import Iterable
from dataclasses import dataclass

from .matching import Find

_RIVAL_SHARE = 0.9  # of the best likeness, for another place with the same sound to be listed


@dataclass(frozen=True)
class Match:
    """`duration_s` of `query`, from `query_start_s` on, is the source `path` from `start_s` on."""

    query: str
    """The query's file, or for a sound in memory its position among the queries."""
    path: str
    start_s: float
    duration_s: float
    score: float
    """From 0 to 1: the likeness of the two, times the share of the query that was found there."""
    query_start_s: float


def rank(name: str, duration_s: float, finds: Iterable[Find]) -> list[Match]:
    """The matches of one query, best first."""

    def score(find: Find) -> float:
        return min(find.likeness * find.duration_s / duration_s, 1.0)

    kept: list[Find] = []
    for find in sorted(finds, key=lambda find: (-score(find), find.path, find.start_s)):
        if not any(_explains(better, find) for better in kept):
            kept.append(find)
    return [
        Match(name, find.path, find.start_s, find.duration_s, score(find), find.query_start_s)
        for find in kept
    ]


def _explains(better: Find, find: Find) -> bool:
    """Whether `better` covers that part of the query, and is much closer or at the same place."""
    if _overlap(better.query_start_s, better, find.query_start_s, find) < find.duration_s / 2:
        return False
    is_same = better.path == find.path and _overlap(better.start_s, better, find.start_s, find) > 0
    return is_same or find.likeness < _RIVAL_SHARE * better.likeness


def _overlap(start_s: float, find: Find, other_start_s: float, other: Find) -> float:
    stop_s = min(start_s + find.duration_s, other_start_s + other.duration_s)
    return stop_s - max(start_s, other_start_s)
