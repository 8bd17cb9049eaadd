"""The command that starts the workbench."""

import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument

from mainsight.cli.terminal import tell, warn
from mainsight.notices import Notice, marked, phrase, say
from mainsight.settings.tools import ServeSettings


def serve_command(
    chosen: ServeSettings,
    project: Annotated[
        Path | None,
        Argument(
            metavar="[PROJECT]", help=marked("A project, or the folder in which to keep new ones.")
        ),
    ] = None,
) -> None:
    from mainsight.web import server

    def ready(link: str) -> None:
        print(say("The workbench is at {link}", link=link), flush=True)  # never wrapped
        tell(phrase("Leave this window open while you work. Ctrl-C stops it."))
        if chosen.browser and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()

    if chosen.host not in ("127.0.0.1", "localhost", "::1"):
        exposed = Notice.warning(
            "workbench-exposed",
            "Others on the network can connect. The link's key and your data travel unencrypted.",
        )
        warn([exposed])
    with suppress(KeyboardInterrupt):
        server.serve(project, chosen.host, chosen.port, ready)
