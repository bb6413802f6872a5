from pathlib import Path
from typing import Annotated, Any

import typer

from corpusdb import Corpus, UsageError
from corpusdb.text import printable

from ..options import CorpusFile, Csv, Json
from ..printing import count, print_json, print_rows, progress_bar, tell

PANEL = "Build"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Settings of the methods")


def command(
    corpus: CorpusFile,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The unit set. Without it, list them all.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="fixed, onset, beat, silence, markers or score."),
    ] = None,
    window: Annotated[str | None, _option("TIME", "fixed: 2ms to 10s; by default 100ms.")] = None,
    hop: Annotated[str | None, _option("TIME", "fixed: by default the window.")] = None,
    sensitivity: Annotated[
        float | None, _option("S", "onset: from 0 (few onsets) to 1 (many); by default 0.5.")
    ] = None,
    min_length: Annotated[
        str | None,
        _option("TIME", "onset: the least time between onsets. silence: drop shorter units."),
    ] = None,
    bpm: Annotated[float | None, _option("N", "beat: the tempo, if it is known.")] = None,
    threshold: Annotated[
        str | None, _option("DB", "silence: its level; by default just above the noise floor.")
    ] = None,
    min_silence: Annotated[
        str | None, _option("TIME", "silence: the shortest pause; by default 200ms.")
    ] = None,
    markers: Annotated[
        Path | None, _option("PATH", "markers: Audacity labels, Reaper CSV, or a folder of them.")
    ] = None,
    score: Annotated[
        Path | None, _option("PATH", "score: a MIDI file, or a folder of them.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="TERMS", help="Cut only the sources that pass these sieve terms."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Cut an existing set anew. Your descriptors of it go.")
    ] = False,
    remove: Annotated[
        bool, typer.Option("--remove", help="Delete the set and your descriptors of it.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes; by default one per core.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Cut the sources into a further unit set, for use with --units.

    Sources that are ingested later are cut too. Unless --markers or --score names them, markers
    come from take.txt or take.csv beside take.wav, or from its cue points, and a score from
    take.mid. The exit status is 3 if some sources could not be cut.
    """
    options: dict[str, Any] = {
        "window": window,
        "hop": hop,
        "sensitivity": sensitivity,
        "bpm": bpm,
        "min_length": min_length,
        "threshold": threshold,
        "min_silence": min_silence,
        "markers": markers,
        "score": score,
        "where": where,
        "jobs": jobs,
    }
    cuts = by is not None or replace or any(value is not None for value in options.values())
    if as_csv and name is not None:
        raise UsageError("--csv is for listing the sets. Drop it, or the set's name.")
    with Corpus(corpus) as library:
        if name is None:
            if cuts or remove:
                raise UsageError("The unit set has no name. Give one after the corpus.")
            _print_sets(library.unit_sets(), as_json, as_csv)
        elif remove:
            if cuts:
                raise UsageError("--remove takes only the set's name. To cut anew, use --replace.")
            library.remove_unit_set(name)
            if as_json:
                print_json({"removed": name})
            else:
                print(f"Removed '{name}'")
        elif by is None:
            raise UsageError("--by is missing. Give fixed, onset, beat, silence, markers or score.")
        else:
            with progress_bar("Cutting") as progress:
                report = library.segment(name, by=by, replace=replace, progress=progress, **options)
            _print_report(report.to_dict(), as_json)


def _print_sets(unit_sets: list[dict[str, Any]], as_json: bool, as_csv: bool) -> None:
    def setting(name: str, value: Any) -> str:
        if name == "files":
            return count(len(value), "named file")
        return f"{name}={' '.join(value)}" if name == "where" else f"{name}={value:.6g}"

    if not as_json:
        for row in unit_sets:
            settings = row["settings"].items()
            row["settings"] = ", ".join(setting(*item) for item in settings if item[1] is not None)
    fields = ["name", "method", "sources", "units", "settings"]
    print_rows(unit_sets, fields, as_json=as_json, as_csv=as_csv)


def _print_report(report: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(report)
    else:
        units, sources = count(report["units"], "unit"), count(report["sources"], "source")
        print(printable(f"'{report['name']}' has {units} of {sources}"))
    for note in report["warnings"]:
        tell(f"Warning: {note['path']}: {note['reason']}")
    for note in report["failed"]:
        tell(f"Failed {note['path']}: {note['reason']}")
    if report["failed"]:
        tell("Put those right and run the same command again; the rest is stored.")
        raise typer.Exit(3)
