"""Ingest of the hour, beside a plain librosa script."""

import sys

from data.libraries import the_hour

from ..harness import (
    CORPUSDB,
    PEERS,
    Command,
    delete_corpus,
    measure,
    report,
    scratch,
    side_by_side,
)


def run() -> None:
    hour, corpus = the_hour(), scratch("ingest.db")
    peer: Command = [sys.executable, PEERS / "librosa_ingest.py"]
    ours: Command = [*CORPUSDB, "ingest", corpus, hour]
    measure([*peer, min(hour.iterdir())])
    measure(ours)  # these two fill the file cache and numba's
    costs = side_by_side(
        {"librosa": [*peer, *sorted(hour.iterdir())], "corpusdb": ours},
        before=lambda: delete_corpus(corpus),
    )
    for name, cost in costs.items():
        print(f"{name}: {cost}")
    theirs, mine = costs.values()
    report("times as fast", theirs.wall_s / mine.wall_s, at_least=8)
    report("times as fast by CPU time", theirs.cpu_s / mine.cpu_s, at_least=6)
    report("peak memory of a process, MB", mine.peak_mb, at_most=500)
    print(f"again, unchanged: {measure(ours)}")
