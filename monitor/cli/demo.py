"""``breakline demo``."""

import signal
import threading
from contextlib import ExitStack
from typing import Annotated

import typer


def command(
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Where to serve the dashboard and metrics.",
            show_default="127.0.0.1:9733, or a free port if that is taken",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="N", min=0, help="How long to play.", show_default="until Ctrl-C"),
    ] = None,
) -> None:
    """Watch simulated feeds and one real series. Needs no broker."""
    from rich.console import Console

    from monitor.config.loading import load_settings
    from monitor.demo.player import play
    from monitor.demo.playlist import NOTE
    from monitor.metrics.telemetry import Telemetry
    from monitor.web.server import ListenError, serve

    web = load_settings(None, {"web": {"listen": listen}} if listen else {}).web
    telemetry = Telemetry(note=NOTE)
    stop = threading.Event()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        try:
            url = stack.enter_context(serve(web, telemetry))
        except ListenError:
            if "listen" in web.model_fields_set:
                raise
            anywhere = web.model_copy(update={"listen": "127.0.0.1:0"})
            url = stack.enter_context(serve(anywhere, telemetry))
        console = Console(markup=False, highlight=False)
        console.print(f"{NOTE}\n")
        console.print(f"Dashboard {url}/\nMetrics   {url}/metrics\nCtrl-C stops.\n", soft_wrap=True)
        play(telemetry, console, seconds=seconds, stop=stop)
