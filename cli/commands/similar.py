from pathlib import Path
from typing import Annotated

import typer

from corpusdb import Corpus

from ..options import CorpusPath, Csv, Json, UnitSetName, Where
from ..printing import print_rows

PANEL = "Find"


def command(
    corpus: CorpusPath,
    sounds: Annotated[list[Path], typer.Argument(metavar="SOUND...", help="The examples.")],
    k: Annotated[int, typer.Option("-k", metavar="N", help="Hits for each example.")] = 10,
    units: UnitSetName = "files",
    where: Where = None,
    exact: Annotated[bool, typer.Option("--exact", help="Compare with every unit.")] = False,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List the units that sound most like each example."""
    with Corpus(corpus) as library:
        found = library.similar(*sounds, k=k, units=units, where=where, exact=exact)
        shown = [
            *(["query"] if len(sounds) > 1 else []),
            "distance",
            "start_s",
            "duration_s",
            "path",
        ]
        print_rows(found, found.fields, as_json=as_json, as_csv=as_csv, shown=shown)
