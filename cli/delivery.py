"""What every synthesis command does with its arrangement."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from corpusdb.outputs import check_output
from corpusdb.quantities import format_time

from .printing import count, print_json, tell

if TYPE_CHECKING:
    from corpusdb import Arrangement


def check_outputs(output: Path, *others: Path | None) -> None:
    """Refuse outputs that cannot be written before the work starts, not after it."""
    from corpusdb.audio.write import output_format

    output_format(output)
    for path in (output, *others):
        if path:
            check_output(path)


def deliver(arrangement: Arrangement, output: Path, *, as_json: bool) -> None:
    arrangement.write(output)
    if as_json:
        print_json(arrangement.to_dict())
    sources = count(len(arrangement.sources), "source")
    tell(f"Wrote {output}: {format_time(arrangement.duration_s)} from {sources}.")
