"""What ``make demo`` runs: the main job, with each command shown as a user would type it."""

import shlex
import subprocess
import sys
import zlib
from pathlib import Path


def _run(*arguments: str | Path) -> None:
    words = [str(argument) for argument in arguments]
    print(f"\n$ corpusdb {shlex.join(words)}", flush=True)
    status = subprocess.run([sys.executable, "-m", "corpusdb", *words]).returncode
    if status not in (0, 3):  # 3: some files failed, and the rest were stored
        sys.exit(status)


def demo(sounds: Path, target: Path, folder: Path) -> None:
    # A corpus for each folder of sounds, so that the user's are not mixed with the generated ones.
    own = "" if sounds == folder / "sounds" else f"-{zlib.crc32(bytes(sounds.resolve())):08x}"
    corpus, mosaic = folder / f"lib{own}.db", folder / "mosaic.wav"
    picture = mosaic.with_suffix(".png")
    _run("ingest", corpus, sounds)
    _run("sieve", corpus, "pitch:A3..A4", "rms_db:-30..", "--units", "events", "--limit", "5")
    _run("similar", corpus, target, "-k", "5")
    _run("mosaic", corpus, target, "-o", mosaic, "--plot", picture)
    print(f"\nListen to {mosaic} beside {target}, and look at {picture}.")
    print(f"To go on: {Path(sys.executable).with_name('corpusdb')} --help")


if __name__ == "__main__":
    demo(*(Path(argument).expanduser() for argument in sys.argv[1:4]))
