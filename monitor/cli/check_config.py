"""``breakline check-config``: find a config's mistakes before the daemon does."""

from pathlib import Path
from typing import Annotated

import typer

from offline.core.wording import printable


def command(path: Annotated[Path, typer.Argument(metavar="FILE", help="A TOML config.")]) -> None:
    """Check a config, with the BREAKLINE_ variables that are set. Connects to nothing."""
    from monitor.config.loading import load_settings

    messages = load_settings(path).messages
    for form in (messages, *messages.topics):
        if form.schema_file:
            from monitor.config.limits import LimitSettings
            from monitor.messages.avro import AvroReader

            AvroReader(form, LimitSettings())
    print(printable(f"{path} is valid."))
