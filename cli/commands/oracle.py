from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from corpusdb import Corpus
from corpusdb.errors import UsageError
from corpusdb.quantities import format_time, parse_share
from corpusdb.text import printable

from ..delivery import Export, check_outputs, deliver
from ..options import CorpusFile, CorpusPath, Csv, Json, Limit, Output, Plot, Seed, Where
from ..printing import count, print_json, print_rows, progress_bar

PANEL = "Make sound"

command = typer.Typer(
    help="Learn where sounds repeat, and improvise along the repeats.", no_args_is_help=True
)

_REPEAT_FIELDS = ("duration_s", "states", "first_s", "again_s", "first_path", "again_path")
_LIST_FIELDS = ("name", "units", "sources", "duration_s", "states", "threshold", "stale")
_SHOWN_REPEATS = 10


def _setting(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Building an oracle")


Name = Annotated[str, typer.Argument(metavar="NAME", help="The oracle's name in the corpus.")]
OptionalName = Annotated[
    str | None,
    typer.Argument(metavar="NAME", help="A stored oracle. Without it, one is built on the fly."),
]
Units = Annotated[str | None, _setting("SET", "frames (the default), events or a set of your own.")]
Descriptors = Annotated[
    list[str] | None,
    _setting("LIST", "What is compared, like mfcc (the default) or mfcc,chroma=2."),
]
Distance = Annotated[str | None, _setting("NAME", "euclidean (the default), manhattan or cosine.")]
Threshold = Annotated[
    float | None, _setting("X", "Nearer units match. By default it is chosen by information rate.")
]


@command.command()
def build(
    corpus: CorpusFile,
    name: Name,
    where: Where = None,
    units: Units = None,
    descriptors: Descriptors = None,
    distance: Distance = None,
    threshold: Threshold = None,
    extend: Annotated[
        bool, typer.Option("--extend", help="Add the sources that the stored oracle lacks.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Build an existing oracle anew.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Build an oracle and store it in the corpus.

    The same command again adds only the sources that the oracle lacks. Other settings under the
    same name need --replace.
    """
    with Corpus(corpus) as library, progress_bar("Building") as progress:
        summary = library.oracle_build(
            name,
            where=where,
            units=units,
            descriptors=descriptors,
            distance=distance,
            threshold=threshold,
            extend=extend,
            replace=replace,
            progress=progress,
        )
    if as_json:
        print_json(summary)
    else:
        print(printable(f"'{name}' has {_in_words(summary)}"))


@command.command()
def show(
    corpus: CorpusPath,
    name: OptionalName = None,
    limit: Limit = None,
    plot: Plot = None,
    links: Annotated[
        bool, typer.Option("--links", help="With --json: add every state and its links.")
    ] = False,
    where: Where = None,
    units: Units = None,
    descriptors: Descriptors = None,
    distance: Distance = None,
    threshold: Threshold = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List the longest repeated passages, and draw the links and the information rate."""
    if links and not as_json:
        raise UsageError("--links adds to the JSON document. Give --json too.")
    if as_json and as_csv:
        raise UsageError("--json and --csv exclude each other. Give one.")
    check_outputs(None, plot)
    with Corpus(corpus) as library:
        document = library.oracle_show(
            name,
            limit=_SHOWN_REPEATS if limit is None and not (as_json or as_csv) else limit,
            links=links,
            plot=plot,
            where=where,
            units=units,
            descriptors=descriptors,
            distance=distance,
            threshold=threshold,
        )
    if as_json:
        print_json(document)
        return
    if not as_csv:
        print(printable(_in_words(document)), "The longest repeats:", sep="\n", flush=True)
    shown = _REPEAT_FIELDS if document["sources"] > 1 else _REPEAT_FIELDS[:-2]
    print_rows(document["repeats"], _REPEAT_FIELDS, as_json=False, as_csv=as_csv, shown=shown)


@command.command()
def generate(
    corpus: CorpusPath,
    output: Output,
    name: OptionalName = None,
    duration: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Like 90, 2:37 or 1:00:00. By default the guide's length."
        ),
    ] = None,
    guide: Annotated[
        Path | None, typer.Option(metavar="TARGET", help="Follow this sound along the links.")
    ] = None,
    continuation: Annotated[
        str | None,
        typer.Option(
            metavar="Q",
            help="The probability of playing on after each unit; 1 reproduces the source. "
            "By default a jump is tried about once a second.",
        ),
    ] = None,
    min_context: Annotated[
        int | None,
        typer.Option(metavar="N", help="Units that a jump's two sides share. By default, 0.1 s."),
    ] = None,
    hops: Annotated[int, typer.Option(metavar="N", help="Most suffix links in one jump.")] = 3,
    avoid: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Keep away from the last N landings (32), and prefer what was played least. "
            "0 does neither.",
        ),
    ] = None,
    seed: Seed = 0,
    where: Where = None,
    units: Units = None,
    descriptors: Descriptors = None,
    distance: Distance = None,
    threshold: Threshold = None,
    export: Export = None,
    as_json: Json = False,
) -> None:
    """Make sound of any length by jumping between places that sound alike."""
    check_outputs(output, exports=export)
    chance = None if continuation is None else parse_share("--continuation", continuation)
    with Corpus(corpus) as library:
        arrangement = library.oracle_generate(
            name,
            duration=duration,
            guide=guide,
            continuation=chance,
            min_context=min_context,
            hops=hops,
            avoid=avoid,
            seed=seed,
            where=where,
            units=units,
            descriptors=descriptors,
            distance=distance,
            threshold=threshold,
        )
    deliver(arrangement, output, exports=export, as_json=as_json)


@command.command("list")
def list_oracles(corpus: CorpusFile, as_json: Json = False, as_csv: Csv = False) -> None:
    """List the stored oracles, and how many of their sources are stale."""
    with Corpus(corpus) as library:
        summaries = library.oracle_list()
    rows = summaries if as_json else [{**row, "stale": len(row["stale"])} for row in summaries]
    print_rows(rows, _LIST_FIELDS, as_json=as_json, as_csv=as_csv)


@command.command()
def remove(corpus: CorpusFile, name: Name, as_json: Json = False) -> None:
    """Delete a stored oracle. Its sources stay."""
    with Corpus(corpus) as library:
        library.oracle_remove(name)
    if as_json:
        print_json({"removed": name})
    else:
        print(f"Removed '{name}'")


def _in_words(summary: Mapping[str, Any]) -> str:
    return (
        f"{count(summary['states'], 'state')} of '{summary['units']}' from "
        f"{count(summary['sources'], 'source')} ({format_time(summary['duration_s'])}), "
        f"{count(summary['forward_links'], 'forward link')}, {summary['distance']} threshold "
        f"{summary['threshold']:.3g}, {summary['information_rate']:.2f} bits per unit."
    )
