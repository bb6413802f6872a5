"""How ingest, disk and queries grow with the library.

CORPUSDB_SCALE chooses the sizes: hours of music and speech (``10h``), a number of short files
(``20000files``) or one long file (``3h-file``). In full, it needs 25 GB while it runs:

    CORPUSDB_SCALE=1h,10h,100h,20000files,3h-file make bench SUITES=scale
"""

import os
import re
import shutil
import time
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from corpusdb import Corpus

from ..harness import CORPUSDB, Command, Cost, delete_corpus, measure, report, scratch
from ..scaled_sounds import RATE, long_file, pieces, short_files

_DEFAULT = "0.2h,2h,1000files,1h-file"
_N_QUERIES = 100
_QUERY_RATE = 21600


class Ingested(NamedTuple):
    hours: float
    cost: Cost


def _sizes() -> dict[str, list[float]]:
    sizes: dict[str, list[float]] = {"h": [], "files": [], "h-file": []}
    for word in os.environ.get("CORPUSDB_SCALE", _DEFAULT).split(","):
        if not (match := re.fullmatch(r"(\d+\.?\d*)(h|files|h-file)", word.strip())):
            raise SystemExit(f"'{word}' is not a size. Set CORPUSDB_SCALE like {_DEFAULT}.")
        sizes[match[2]].append(float(match[1]))
    return sizes


def _ingest(label: str, corpus: Path, *sounds: Path) -> Ingested:
    delete_corpus(corpus)
    cost = measure([*CORPUSDB, "ingest", corpus, *sounds])
    with Corpus(corpus) as library:
        info = library.info()
    hours = info["duration_s"] / 3600
    print(
        f"\n{label} ({info['sources']:,} files, {hours:.2f} h, {info['units']['frames']:,} frames)"
    )
    print(f"ingest: {cost}")
    print(f"again, unchanged: {measure([*CORPUSDB, 'ingest', corpus, *sounds])}")
    report("peak memory of a process, MB", cost.peak_mb, at_most=500)
    disk_mb = (info["corpus_bytes"] + info["index_bytes"]) / 1e6
    report("corpus and index, MB per hour", disk_mb / hours, at_most=100)
    return Ingested(hours, cost)


def _write_query(path: Path, parts: list[Path]) -> None:
    """Half seconds that begin with sound, from many pieces, at a pitch that none of them has."""
    rng, snippets = np.random.default_rng(0), list[np.ndarray]()
    while len(snippets) < _N_QUERIES:
        part, start = parts[rng.integers(len(parts))], int(rng.integers(299 * RATE))
        snippet = soundfile.read(part, _QUERY_RATE // 2, start)[0]
        if snippet[: _QUERY_RATE // 20].std() > 0.003:
            snippets.append(snippet)
    soundfile.write(path, np.concatenate(snippets), _QUERY_RATE)


def _query(corpus: Path, sound: Path) -> None:
    similar: Command = [*CORPUSDB, "similar", corpus, sound, "--at", "0..0.05", "--units", "frames"]
    measure(similar)  # fills the file cache
    print(f"similar frames, whole command: {(cost := measure(similar))}")
    report("peak memory of a query, MB", cost.peak_mb, at_most=1000)
    sieve: Command = [*CORPUSDB, "sieve", corpus, "pitch:A3", "rms_db:-20..", "--limit", "10"]
    print(f"sieve, whole command: {measure(sieve)}")

    moments: list[Any] = [(0.5 * n, 0.5 * n + 0.05) for n in range(_N_QUERIES)]
    hits, times = {}, {}
    with Corpus(corpus) as library:
        for exact in (False, False, True):
            started = time.perf_counter()
            found = library.similar(sound, at=moments, units="frames", exact=exact, merge=False)
            times[exact], hits[exact] = time.perf_counter() - started, found["distance"]
    print(f"{_N_QUERIES} queries in one call: {times[False]:.2f} s, exact {times[True]:.2f} s")
    # By distance, since frames of silence are equally near and any of them is right.
    tenth = hits[True].reshape(-1, 10)[:, -1:]
    right = hits[False].reshape(-1, 10) <= tenth * (1 + 1e-5)
    report("recall of the 10 nearest", right.mean())


def _hours(sizes: list[float], made: dict[Path, float], folder: Path) -> None:
    query, corpus = folder / "query.wav", folder / "scale.db"
    _write_query(query, list(made))
    results = []
    for hours in sorted(sizes):
        starts = accumulate(made.values(), initial=0.0)
        chosen = [path for path, start in zip(made, starts, strict=False) if start < hours * 3600]
        results.append(_ingest(f"{hours:g} hours", corpus, *chosen))
        _query(corpus, query)
    for small, large in pairwise(results):
        print(f"\nfrom {small.hours:.3g} to {large.hours:.3g} hours")
        per_tenfold = 10 * small.hours / large.hours
        growth = large.cost.wall_s / small.cost.wall_s * per_tenfold
        report("growth of time per 10-fold of audio", growth, at_most=12)
        report("growth of peak memory", large.cost.peak_mb / small.cost.peak_mb)


def run() -> None:
    sizes, folder = _sizes(), scratch("scale")
    shutil.rmtree(folder, ignore_errors=True)
    corpus = folder / "scale.db"
    try:
        needed = max([*sizes["h"], *(1.2 * hours for hours in sizes["h-file"])], default=0)
        made = pieces(folder / "pieces", needed) if needed else {}
        if sizes["h"]:
            _hours(sizes["h"], made, folder)
            delete_corpus(corpus)
        for hours in sizes["h-file"]:
            _ingest("One long file", corpus, long_file(folder / "long.wav", list(made), hours))
        for n_files in map(int, sizes["files"]):
            sounds = short_files(folder / f"{n_files} files", n_files)
            report("files per second", n_files / _ingest("Short files", corpus, sounds).cost.wall_s)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
