"""The ``breakline`` command."""

import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from detectors.errors import InputError
from monitor.cli.groups import expand_groups
from monitor.cli.logs import set_up_logging
from offline.core.wording import printable

COMMANDS = ("demo", "run", "replay", "date", "test", "fit", "effect", "send", "check-config")
_WITHOUT_STATISTICS = ("send", "check-config")
FAILED, BAD_INPUT = 1, 2


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"breakline {version('breakline')}")
        raise typer.Exit


def _start(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Find, confirm and date structural breaks in live Kafka feeds and in files."""
    is_daemon = context.invoked_subcommand == "run"
    set_up_logging(timestamps=is_daemon)
    if context.obj["computes"]:
        from monitor.cli.compiling import attending_compiler  # loads Numba

        # The daemon's terminal is its log, and its probe for readiness tells of the compiler.
        context.with_resource(attending_compiler(shows_progress=not is_daemon))


def build_app(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """The application with the named commands, each from its module's ``command``."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_start)
    for name in names:
        module = importlib.import_module(f"monitor.cli.{name.replace('-', '_')}")
        app.command(name)(expand_groups(module.command))
    return app


def invoke(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    arguments = list(arguments) or ["--help"]
    name = arguments[0]
    app = build_app([name] if name in COMMANDS else COMMANDS)
    computes = name not in _WITHOUT_STATISTICS and not {"--help", "-h"} & set(arguments)
    try:
        status = app(
            arguments, prog_name="breakline", standalone_mode=False, obj={"computes": computes}
        )
    except InputError as error:
        return _refuse(str(error))
    except typer.TyperException as error:
        return _refuse(" ".join(error.format_message().split()))
    return status if isinstance(status, int) else 0


def _refuse(cause: str) -> int:
    print(f"breakline: {printable(cause)}", file=sys.stderr)
    return BAD_INPUT


def main() -> None:
    """The console script."""
    # Imports and the compiler make millions of objects, which are slow to search for garbage.
    gc.set_threshold(50_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # JSON is UTF-8 whatever the locale, and no name may be unprintable on a terminal.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        status = invoke(sys.argv[1:])
        print(end="", flush=True)
    except OSError as error:
        # Such as a full disk. What is still buffered would fail again, with a traceback, at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        if not isinstance(error, BrokenPipeError):
            _refuse(str(error))
        status = FAILED
    sys.exit(status)


if __name__ == "__main__":
    main()
