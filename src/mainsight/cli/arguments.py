"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mainsight.notices import marked

Pipes = Annotated[Path, Argument(metavar="PIPES", help=marked("The file of pipes."))]
Breaks = Annotated[
    Path,
    Argument(
        metavar="BREAKS",
        help=marked(
            "The file of breaks. Several are stacked: list them, or give a folder or a pattern."
            " For example: breaks_*.csv"
        ),
    ),
]
