from pathlib import Path
from typing import Annotated

import typer

from corpusdb import Corpus
from corpusdb.quantities import parse_weights

from ..options import CorpusPath, Csv, Json, Where
from ..printing import print_rows
from ..sharding import Also, Scheduler
from .sieve import shown_fields

PANEL = "Find"


def command(
    corpus: CorpusPath,
    sounds: Annotated[
        list[Path] | None, typer.Argument(metavar="SOUND", help="The examples.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="START..END", help="Use this time range of each sound, like 1:30..1:32."
        ),
    ] = None,
    ids: Annotated[
        list[int] | None,
        typer.Option("--id", metavar="ID", help="Use a stored unit, by the id in --json or --csv."),
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--values", metavar="VALUES", help="Use descriptor values, like 'pitch:A3 rms_db:-20'."
        ),
    ] = None,
    k: Annotated[
        int | None,
        typer.Option("-k", "--limit", metavar="N", help="Hits for each query (10 by default)."),
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="DISTANCE", help="All the hits within this distance.")
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(
            metavar="SET",
            help="files (the default), events, frames or your own; with --id, its set.",
        ),
    ] = None,
    where: Where = None,
    weight: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=W",
            help="Weigh timbre, pitch, loudness, dynamics, duration or any descriptor.",
        ),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Compare with every unit.")] = False,
    merge: Annotated[
        bool, typer.Option(help="Merge hits that overlap in one source into the best of them.")
    ] = True,
    also: Also = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List the units that sound most like each example.

    An example is a sound file, a time range of one, a stored unit or a set of descriptor values.
    Unless you weigh them, level and length do not count.
    """
    weights = parse_weights(weight or ())
    with Corpus(corpus) as library:
        found = library.similar(
            *(sounds or ()),
            at=list(at or ()),
            ids=ids or (),
            values=values or (),
            k=k,
            radius=radius,
            units=units,
            where=where,
            weights=weights,
            exact=exact,
            merge=merge,
            also=also or (),
            scheduler=scheduler,
        )
        n_queries = len(sounds or ()) * len(at or [0]) + len(ids or ()) + len(values or ())
        asked = [*(values or ()), *(f"{name}:" for name in weights)]
        shown = ["query"] * (n_queries > 1) + ["distance", "start_s", "duration_s"]
        print_rows(
            found,
            found.fields,
            as_json=as_json,
            as_csv=as_csv,
            shown=shown_fields(found.fields, shown, asked),
        )
