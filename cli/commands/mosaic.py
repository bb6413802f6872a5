from pathlib import Path
from typing import Annotated

import typer

from corpusdb import Corpus

from ..delivery import check_outputs, deliver
from ..options import CorpusPath, Json, Output, Plot, Where

PANEL = "Make sound"


def command(
    corpus: CorpusPath,
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="The sound to imitate.")],
    output: Output,
    where: Where = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Rebuild a target sound from the units of a corpus."""
    check_outputs(output, plot)
    with Corpus(corpus) as library:
        arrangement = library.mosaic(target, where=where)
    deliver(arrangement, output, as_json=as_json)
    if plot:
        from corpusdb import Sound
        from corpusdb.arrangement.picture import plot_sounds

        sounds = {"target": Sound.read(target), "mosaic": Sound.read(output)}
        plot_sounds(plot, sounds, arrangement.protected)
