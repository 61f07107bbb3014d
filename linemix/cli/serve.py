"""``linemix serve``: the live page."""

import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from linemix.cli.frame import command
from linemix.outputs.signals import BUSY

OptionalPlan = Annotated[
    Path | None,
    typer.Argument(metavar="[PLAN]", help="The plan to open. Without one, start from a demo or from dropped files."),
]
Port = Annotated[
    int, typer.Option(min=0, max=65535, metavar="N", help="The port. By default, any that is free.", show_default=False)
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Print the address, and do not open it.")]
#: Windows has no SIGHUP, and only Windows has SIGBREAK.
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def serve(plan_file: OptionalPlan = None, port: Port = 0, no_browser: NoBrowser = False) -> None:
    """Open a page on this machine: change a limit, and watch the advice follow."""
    heard: list[int] = []
    with ExitStack() as stack:
        with command(as_json=False):
            import threading
            import webbrowser

            from linemix.web.server import Server

            # However the process is asked to end, it waits until the uploads are deleted.
            stack.enter_context(BUSY)
            for stop in _STOPS:
                # Under nohup, a hang-up is no request to stop.
                if stop.name == "SIGHUP" and signal.getsignal(stop) is signal.SIG_IGN:
                    continue
                stack.callback(signal.signal, stop, signal.signal(stop, lambda number, _: heard.append(number)))
            server = stack.enter_context(Server(plan_file, port))
        print(server.address, flush=True)
        print("The page is at that address, which holds its secret token. Press Ctrl-C to stop.", file=sys.stderr)
        if not no_browser:
            # A browser in the terminal would not return until it was closed.
            threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
        while not heard and server.is_running:
            time.sleep(0.1)
    code = 128 + heard[0] if heard else 1
    if not server.is_at_rest:
        # Python cannot shut down cleanly around a thread that is inside a solver.
        os._exit(code)
    raise typer.Exit(code)
