"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CorpusPath = Annotated[
    Path, typer.Argument(metavar="CORPUS", help="A corpus, a sound file or a folder.")
]
CorpusFile = Annotated[Path, typer.Argument(metavar="CORPUS", help="A corpus file, like lib.db.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
UnitSetName = Annotated[
    str, typer.Option("--units", metavar="SET", help="frames, events, files or a set of your own.")
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="TERMS", help="Use only units that pass these sieve terms."),
]
MoreTerms = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="TERMS", help="More terms, as other commands take them."),
]
Limit = Annotated[
    int | None,
    typer.Option(min=0, metavar="N", help="At most N rows. Without it, only a table is cut short."),
]
Output = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="OUT", help="A .wav, .flac, .aiff, .ogg or .mp3 file."),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Also draw a picture.")]
Seed = Annotated[
    int, typer.Option(min=0, metavar="N", help="The same seed gives the same samples.")
]
Duration = Annotated[
    str, typer.Option(metavar="TIME", help="Length of the output, like 90, 2:37 or 1:00:00.")
]
