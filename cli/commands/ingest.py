from pathlib import Path
from typing import Annotated

import typer

from corpusdb import Corpus

from ..options import CorpusFile, Json
from ..printing import count, print_json, progress_bar, tell

PANEL = "Build"
_SKIPS_LISTED = 10


def command(
    corpus: CorpusFile,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help="Files and folders.")],
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes; by default one per core.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option(metavar="T", help="Tag every source found. May be repeated.")
    ] = None,
    prune: Annotated[
        bool, typer.Option("--prune", help="Also remove sources below PATH that were deleted.")
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Analyse on this Dask cluster, which sees the files."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Analyse sound files into a corpus, which is created if it does not exist.

    Folders are searched recursively. Unchanged files are skipped, moved ones followed and changed
    ones replaced, so an interrupted ingest goes on where it stopped. The exit status is 3 if
    some files failed.
    """
    with Corpus(corpus) as library, progress_bar("Analysing") as progress:
        report = library.ingest(
            *paths, jobs=jobs, tags=tag or (), prune=prune, scheduler=scheduler, progress=progress
        )
    if as_json:
        print_json(report.to_dict())
    else:
        for note in report.skipped[:_SKIPS_LISTED]:
            tell(f"Skipped {note.path}: {note.reason}")
        if (more := len(report.skipped) - _SKIPS_LISTED) > 0:
            tell(f"Skipped {more:,} more, which --json lists.")
        print(
            f"{report.added:,} added, {report.updated:,} updated, {report.unchanged:,} unchanged, "
            f"{len(report.skipped):,} skipped, {len(report.failed):,} failed"
        )
        if report.moved:
            print(f"Found {count(report.moved, 'moved source')} again.")
        if report.removed:
            print(f"Removed {count(report.removed, 'deleted source')}.")
    for note in report.warnings:
        tell(f"Warning: {note.path}: {note.reason}")
    for note in report.failed:
        tell(f"Failed {note.path}: {note.reason}")
    if report.failed:
        tell("Repair or convert the failed files and ingest again; the rest is stored.")
        raise typer.Exit(3)
