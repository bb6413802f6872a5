from typing import Annotated

import typer

from corpusdb import Corpus
from corpusdb.quantities import parse_share

from ..delivery import Export, check_outputs, deliver
from ..options import CorpusPath, Duration, Json, Output, Seed, UnitSetName, Where

PANEL = "Make sound"


def command(
    corpus: CorpusPath,
    output: Output,
    duration: Duration,
    method: Annotated[str, typer.Option(metavar="NAME", help="quilt or chaos.")] = "quilt",
    where: Where = None,
    units: UnitSetName = "files",
    chunk: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Length of a piece. By default it suits the sound."),
    ] = None,
    overlap: Annotated[
        str, typer.Option(metavar="SHARE", help="The share of a piece that is crossfaded.")
    ] = "15%",
    loop: Annotated[
        bool,
        typer.Option("--loop", help="Make the end join the start. A .wav file gets loop points."),
    ] = False,
    seed: Seed = 0,
    export: Export = None,
    as_json: Json = False,
) -> None:
    """Make any length of rain, fire, crowd or surf from a short recording."""
    check_outputs(output, exports=export)
    with Corpus(corpus) as library:
        arrangement = library.texture(
            duration,
            method=method,
            where=where,
            units=units,
            chunk=chunk,
            overlap=parse_share("--overlap", overlap),
            loop=loop,
            seed=seed,
        )
    deliver(arrangement, output, exports=export, as_json=as_json)
