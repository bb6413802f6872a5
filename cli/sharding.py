"""The options of the commands that search several corpora as one."""

from pathlib import Path
from typing import Annotated

import typer

Also = Annotated[
    list[Path] | None,
    typer.Option(
        "--also", metavar="CORPUS", help="Search this corpus too, as if they were merged."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Search each corpus on a worker of this Dask cluster.",
    ),
]
