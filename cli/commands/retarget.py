from typing import Annotated

import typer

from corpusdb import Corpus
from corpusdb.quantities import format_time

from ..cutting import CutWhere, Method
from ..delivery import Export, check_outputs, deliver
from ..options import CorpusPath, Duration, Json, Output, Plot
from ..printing import count, progress_bar, tell

PANEL = "Make sound"


def command(
    corpus: CorpusPath,
    output: Output,
    duration: Duration,
    key: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OUT_TIME=SOURCE_TIME",
            help="Play that moment of the source just then, like 0:30=0:56. May be repeated.",
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="START..END", help="Play this range whole. May be repeated."),
    ] = None,
    avoid: Annotated[
        list[str] | None,
        typer.Option(metavar="START..END", help="Never play this range. May be repeated."),
    ] = None,
    max_stretch: Annotated[
        str, typer.Option(metavar="SHARE", help="The most that the tempo may change.")
    ] = "2%",
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=W", help="Weigh cut (1), duration (1) or repetition (0.25)."),
    ] = None,
    where: CutWhere = None,
    method: Method = "index",
    plot: Plot = None,
    export: Export = None,
    as_json: Json = False,
) -> None:
    """Fit music to an exact length, with its own start and ending; or make a medley."""
    check_outputs(output, plot, exports=export)
    with Corpus(corpus) as library, progress_bar("Cuts") as progress:
        arrangement = library.retarget(
            duration,
            keys=key or (),
            keep=keep or (),
            avoid=avoid or (),
            max_stretch=max_stretch,
            weights=weight or (),
            where=where,
            method=method,
            plot=plot,
            progress=progress,
        )
    deliver(arrangement, output, exports=export, as_json=as_json)
    report = arrangement.report
    times = [format_time(cut["at_s"]) for cut in report["cuts"]]
    cuts = count(len(times), "cut") + (f" (at {', '.join(times)})" if 0 < len(times) <= 8 else "")
    stretch = "no stretch"
    if report["stretched_s"]:
        percent = 100 * (report["stretch"] - 1)
        stretch = f"a stretch of {percent:+.2g}% over {format_time(report['stretched_s'])}"
    tell(f"It has {cuts} and {stretch}.")
